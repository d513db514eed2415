"""How often the 95% interval holds the truth: python -m tests.benchmarks.coverage [--seeds 200] [NAME ...]"""

import argparse
import sys
import time

from tests.exact_cases import CASES, hits


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--cov", type=float, default=0.05)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--max-time", type=float, default=60)
    options = vars(parser.parse_args())
    names, seeds, worst = options.pop("names"), range(1, options.pop("seeds") + 1), 1.0
    print(
        f"{'Model':30}{'Side':11}{'Held':>6}{'Mean error':>12}{'Largest':>9}{'s a run':>9}  (errors in standard errors)"
    )
    for name in names:
        start = time.perf_counter()
        found = hits(name, seeds, **options)
        seconds = (time.perf_counter() - start) / len(seeds)
        sides = [side for side, truth in zip(("prior", "posterior"), CASES[name]()[1:], strict=False) if truth]
        for side, (held, errors) in zip(sides, found.transpose(1, 2, 0), strict=True):
            print(
                f"{name:30}{side:11}{held.mean():6.1%}{errors.mean():12.2f}{abs(errors).max():9.1f}{seconds:9.2f}",
                flush=True,
            )
            worst = min(worst, held.mean())
    if worst < 0.9:
        sys.exit(f"An interval held the truth only {worst:.0%} of the time.")


if __name__ == "__main__":
    main()
