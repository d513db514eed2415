"""CPU time to 1%, beside OpenTURNS, on one thread: make bench

The error is taken from the scatter of repeats, and a time is scaled to 1% by its square. That of bnlevee is only ever
scaled up. The peer gets the best of its settings for each side. A time from n repeats has a standard error of
sqrt(2 / n), so 150 of them give a ratio that is good to about a quarter.
"""

import argparse
import time

import numpy as np

import bnlevee
from tests.benchmarks import peer
from tests.exact_cases import components
from tests.support import shipped

LEVEES = {
    "1000 m": ("length_effect", [], peer.two_resistances, "S", 4.38),
    "6000 m": (
        "length_effect",
        [("length: 1000, sections: 41", "length: 6000, sections: 111")],
        peer.two_resistances,
        "S",
        4.38,
    ),
    "Zutphen": (
        "zutphen",
        [
            (f"length: {length}\n", f"length: {length}\n    sections: {n}\n")
            for length, n in ((875, 19), (763, 43), (770, 35))
        ],
        peer.piping,
        "h",
        9.2,
    ),
}
_HOPELESS = 50
"""A setting that costs this many times the best in two repeats is not tried further."""


def ours(make, repeats):
    """From the text of the model to the result: the time, and each side's mean and scatter."""
    times, found = [], []
    for seed in range(1, repeats + 1):
        start = time.process_time()
        result = bnlevee.run(make(), cov=0.01, seed=seed)
        times.append(time.process_time() - start)
        found.append([side.system.pf for side in (result.prior, result.posterior) if side])
    mean, scatter = np.mean(found, axis=0), np.std(found, axis=0, ddof=1) / np.mean(found, axis=0)
    return np.mean(times) * max(1, (scatter.max() / 0.01) ** 2), mean, scatter


def theirs(levee, survived, repeats, truth):
    """A few repeats pick its two best settings, and the better of those in all repeats counts."""
    surviving = peer.chance_of_surviving(levee, survived) if np.isfinite(survived) else 1.0

    def cost(setting, seeds):
        try:
            found, times = np.transpose([peer.estimate(levee, *setting, survived, seed) for seed in seeds])
        except RuntimeError:
            return np.inf
        # A method that is far off in every repeat has a small scatter, so measure from the truth.
        error = np.sqrt(np.mean((found / surviving / truth - 1) ** 2))
        return times.mean() * (error / 0.01) ** 2 if error < 0.5 else np.inf

    tried = {setting: cost(setting, range(repeats, repeats + 2)) for setting in peer.SETTINGS}
    hopeful = [setting for setting, each in tried.items() if each < _HOPELESS * min(tried.values())]
    hopeful.sort(key=lambda setting: cost(setting, range(repeats, repeats + repeats // 10 + 2)))
    seconds, best = min((cost(setting, range(repeats)), setting) for setting in hopeful[:2])
    print(f"    OpenTURNS, {best[0]} at {best[1]}: {seconds:.1f} s to 1%", flush=True)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(LEVEES))
    parser.add_argument("--repeats", type=int, default=150)
    options = parser.parse_args()
    bnlevee.run(shipped("length_effect"), cov=0.1)
    for name in options.names:
        file, edits, critical, load, survived = LEVEES[name]
        seconds, mean, scatter = ours(lambda file=file, edits=edits: shipped(file, *edits), options.repeats)
        sides = " and ".join(f"{pf:.4g} ± {cov:.1%}" for pf, cov in zip(mean, scatter, strict=True))
        print(f"{name}\n    bnlevee: {sides}; {seconds:.3f} s to 1%")
        model = shipped(file, *edits)
        levee = peer.Levee(model, bnlevee.compile(model).sections, critical, load)
        cost = sum(
            theirs(levee, level, options.repeats, truth) for level, truth in zip((-np.inf, survived), mean, strict=True)
        )
        print(f"    OpenTURNS needs {cost:.1f} s, which is {cost / seconds:.0f} times as long", flush=True)
    for location in (3, -1):
        edits = ("location: 3", f"location: {location}")
        seconds, mean, _ = ours(
            lambda edits=edits: shipped("length_effect", edits).model_copy(update={"observations": {}}), options.repeats
        )
        print(f"1000 m, prior of {mean[0]:.1e}: {seconds:.3f} s to 1%")
    model = components(5)[0]
    print(f"250 components at beta 5: {ours(lambda: model, options.repeats)[0]:.2f} s to 1%")


if __name__ == "__main__":
    main()
