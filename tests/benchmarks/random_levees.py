"""The default method on models that nobody chose: python -m tests.benchmarks.random_levees [--models 300]

Each model is run once. Its figures are compared with quadrature where that exists, and with one relation in turn.
"""

import argparse
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import bnlevee
from tests.random_levees import RandomLevee
from tests.relations import RELATIONS, Figure, distance

WRONG = 4.5
"""Standard errors. Among a thousand honest comparisons, one is this far off in fewer than 1% of the benchmarks."""


def comparisons(seed, relations, **options):
    """For each: its kind, the probability, its distance in standard errors, and whether both runs converged."""
    levee, start = RandomLevee(seed), time.perf_counter()
    result = bnlevee.run(levee.model(), seed=seed, **options)
    base, seconds, found = Figure.of(result), time.perf_counter() - start, []
    for side in filter(None, [result.prior, result.posterior]) if levee.has_answer else ():
        figure = Figure(side.system.pf, (side.system.cov or 0) * side.system.pf, result.converged)
        answer = Figure(levee.answer(posterior=side is result.posterior), 0, True)
        found.append(("quadrature", answer.pf, distance(figure, answer), result.converged))
    in_turn = (RELATIONS[(seed + i) % len(RELATIONS)] for i in range(len(RELATIONS)))
    for relation in [each for each in in_turn if each.applies(levee.keys())][:relations] if base.converged else ():
        other = relation.figure(levee.keys(), base, options | {"seed": seed + 100_000})
        found.append((str(relation), base.pf, distance(other, base), other.converged))
    return seed, base, seconds, result.method, found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--relations", type=int, default=1)
    parser.add_argument("--cov", type=float, default=0.05)
    parser.add_argument("--max-time", type=float, default=60)
    options = vars(parser.parse_args())
    first, distances, open_ended, runs = options.pop("first"), defaultdict(list), defaultdict(int), []
    with ProcessPoolExecutor() as pool:
        seeds = range(first, first + options.pop("models"))
        for seed, base, seconds, method, found in pool.map(partial(comparisons, **options), seeds):
            runs.append((base.pf, seconds, base.converged))
            if not base.converged or seconds > 10:
                print(
                    f"model {seed}: {method}, {seconds:.0f} s, {base.pf:.3g}, converged: {base.converged}", flush=True
                )
            for kind, pf, apart, converged in found:
                if converged:
                    distances[kind].append(apart)
                else:
                    open_ended[kind] += 1
                if not converged or abs(apart) > 3.5:
                    print(f"model {seed}, {kind}: {pf:.3g}, {apart:+.1f} errors, converged: {converged}", flush=True)
    pfs, seconds, converged = np.array(runs).T
    print(f"\n{len(runs)} models, {int((converged == 0).sum())} not converged.")
    print("Probabilities, 5% to 95%: {:.1e} to {:.1e}.".format(*np.nanquantile(pfs, [0.05, 0.95])))
    print(f"Seconds: median {np.median(seconds):.1f}, longest {seconds.max():.0f}.\n")
    print(f"{'Compared with':36}{'Converged':>10}{'Not':>5}{'Held':>8}{'Mean':>7}{'Largest':>9}")
    for kind, each in distances.items():
        held = np.mean(np.abs(each) < stats.norm.isf(0.025))
        print(f"{kind:36}{len(each):10}{open_ended[kind]:5}{held:8.1%}{np.mean(each):7.2f}{np.abs(each).max():9.1f}")
    if wrong := int((np.abs(np.concatenate(list(distances.values()))) > WRONG).sum()):
        sys.exit(f"{wrong} converged figures were more than {WRONG} standard errors off.")


if __name__ == "__main__":
    main()
