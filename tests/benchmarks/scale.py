"""Time and memory of whole commands on long levees: python -m tests.benchmarks.scale [NAME ...]

With the name `workers`, it compares one worker with two at the default accuracy. Nothing else should be running.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.exact_cases import ASSESSMENTS
from tests.support import ROOT, text_of


def zutphen_like(count):
    """Continuous segments of about 800 m that all differ, with the survival of 9.2 m."""
    random, text = np.random.default_rng(0), text_of("zutphen")
    rows = "".join(
        f"  s{i}: {{length: {random.integers(700, 900)}, set: {{D: {{mean: {random.uniform(1.2, 2):.2f}}}, "
        f"L: {{mean: {random.uniform(40, 55):.1f}}}, h_ls: {{mean: {random.uniform(6.4, 7):.2f}}}}}}}\n"
        for i in range(count)
    )
    return with_segments(text, rows)


def one_segment(name, *edits):
    return with_segments(text_of(name, *edits), "  A: {length: 50000}\n")


def with_segments(text, rows):
    return text.partition("\nsegments:")[0] + "\nsegments:\n" + rows + text[text.index("observations:") :]


def kept(name):
    return (ROOT / "tests" / "models" / f"{name}.yaml").read_text(encoding="utf-8")


RUNS = {
    "Zutphen": (lambda: text_of("zutphen"), 0.02),
    "Heerhugowaard": (lambda: text_of("heerhugowaard"), 0.05),
    "100 segments": (lambda: zutphen_like(100), 0.05),
    "1000 segments": (lambda: zutphen_like(1000), 0.05),
    "50 km, Zutphen": (lambda: one_segment("zutphen"), 0.05),
    "50 km, two resistances": (lambda: one_segment("length_effect", ("S: 4.38", "S: 3.5")), 0.05),
    "river_10": (lambda: kept("river_10"), 0.05),
    "river_50": (lambda: kept("river_50"), 0.05),
    "river_50, no observations": (lambda: kept("river_50").partition("observations:")[0], 0.05),
} | {name: (partial(kept, name), 0.03) for name in ASSESSMENTS}


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def measured(*arguments):
    """The JSON of a command, and its time and peak memory."""
    start, command = time.perf_counter(), [sys.executable, "-m", "bnlevee", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.load(process.stdout)
        memory = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    assert "errors" not in result, result
    return result, Cost(time.perf_counter() - start, memory)


def whole_command(name, model):
    make, cov = RUNS[name]
    model.write_text(make(), encoding="utf-8")
    result, cost = measured("run", model, "--cov", str(cov))
    figures = " and ".join(f"{result[side]['system']['pf']:.3g}" for side in ("prior", "posterior") if result.get(side))
    state = f"{result['evaluations']:,} samples{'' if result['converged'] else ', NOT CONVERGED'}"
    print(f"{name}, cov {cov}: {cost}; {figures}; {state}", flush=True)


def second_core(model):
    for name in ("river_50", "1000 segments"):
        model.write_text(RUNS[name][0](), encoding="utf-8")
        (alone, one), (shared, two) = (measured("run", model, "--workers", count) for count in "12")
        assert shared == alone
        ratio = one.seconds / two.seconds
        print(f"{name}: {one.seconds:.0f} s with one worker, {two.seconds:.0f} s with two; {ratio:.2f}", flush=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or [*RUNS, "workers"]:
            if name == "workers":
                second_core(Path(folder) / "model.yaml")
            else:
                whole_command(name, Path(folder) / "model.yaml")


if __name__ == "__main__":
    main()
