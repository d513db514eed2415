"""How often the 95% interval holds the truth: python -m tests.benchmarks.coverage [--seeds 200] [NAME ...]"""

import argparse
import math
import sys
import time

import numpy as np
from scipy import stats

from tests.exact_cases import CASES, hits

TOO_SELDOM = 0.0005
"""The chance that honest intervals hold the truth this seldom."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=math.inf, help="for each model; it then takes fewer seeds")
    parser.add_argument("--cov", type=float, default=0.05)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--max-time", type=float, default=60)
    options = vars(parser.parse_args())
    names, most, budget, lacking = options.pop("names"), options.pop("seeds"), options.pop("seconds"), []
    print(
        f"{'Model':30}{'Side':11}{'Seeds':>6}{'Held':>7}"
        f"{'Mean error':>12}{'Largest':>9}{'s a run':>9}  (errors in standard errors)"
    )
    for name in names:
        start = time.perf_counter()
        runs = []
        while len(runs) < most and time.perf_counter() - start < budget:
            runs.append(hits(name, [len(runs) + 1], **options))
        found, seconds = np.concatenate(runs), (time.perf_counter() - start) / len(runs)
        sides = [side for side, truth in zip(("prior", "posterior"), CASES[name]()[1:], strict=False) if truth]
        for side, (held, errors) in zip(sides, found.transpose(1, 2, 0), strict=True):
            print(
                f"{name:30}{side:11}{len(held):6}"
                f"{held.mean():7.1%}{errors.mean():12.2f}{abs(errors).max():9.1f}{seconds:9.2f}",
                flush=True,
            )
            if stats.binom.cdf(held.sum(), len(held), 0.95) < TOO_SELDOM:
                lacking.append(name)
    if lacking:
        sys.exit(f"The interval held the truth too seldom for: {', '.join(lacking)}")


if __name__ == "__main__":
    main()
