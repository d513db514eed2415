"""Systems in which segments must fail together."""

import numpy as np
import pytest
from scipy.special import ndtr

import bnlevee
from tests.exact_cases import mean_of
from tests.support import SIGMAS, agrees, scoped, stored

NODES = {"w": scoped("system"), "a": scoped("segment"), "b": scoped("segment")}


def levee(beta, cut_sets, names="ABC"):
    failure = {"piping": f"0.8 * w + 0.6 * a > {beta}", "sliding": f"b > {beta}"}
    return bnlevee.Model(
        nodes=NODES, failure=failure, segments={name: {"length": 1} for name in names}, cut_sets=cut_sets
    )


def segment(w, beta, piping=True, sliding=True):
    first, second = ndtr((0.8 * w - beta) / 0.6) * piping, ndtr(-beta) * sliding
    return first + second - first * second


@pytest.mark.parametrize("count", [2, 5])
def test_a_parallel_system_at_a_small_probability(count):
    result = bnlevee.run(levee(4, [list("ABCDE"[:count])], "ABCDE"[:count]), cov=0.04)
    assert (result.prior.method, result.converged) == ("importance", True)
    assert agrees(result.prior.system, mean_of(lambda w: segment(w, 4) ** count))


@pytest.mark.parametrize(("method", "beta"), [("auto", 4), ("monte-carlo", 1.5), ("subset", 2)])
def test_sets_that_overlap_have_mechanisms_gains_and_influence(method, beta):
    def system(a=segment, b=segment, c=segment):
        return mean_of(lambda w: b(w, beta) * (a(w, beta) + c(w, beta) - a(w, beta) * c(w, beta)))

    def piping(w, beta):
        return segment(w, beta, sliding=False)

    def never(w, _):
        return 0 * w

    prior = bnlevee.run(levee(beta, [["A", "B"], ["B", "C"]]), method=method, cov=0.05).prior
    assert agrees(prior.system, system())
    assert agrees(prior.mechanisms["piping"], system(piping, piping, piping))
    gains = {(gain.segment, gain.mechanism): gain for gain in prior.gains}
    truths = {("B", None): 0, ("A", None): system(a=never), ("A", "sliding"): system(a=piping)}
    for key, left in (truths | {(None, "sliding"): system(piping, piping, piping)}).items():
        gain = gains[key]
        assert abs(gain.reduction - (system() - left)) <= SIGMAS / 2 * (gain.ci95[1] - gain.reduction)
    assert prior.gains[0].segment == "B"
    assert method == "subset" or prior.influence["w"] < -0.3


@pytest.mark.parametrize(("name", "truth"), [("cut_sets_modes", 7.488e-6), ("cut_sets_units", 5.396e-6)])
def test_populations_go_down_to_each_way_of_failing(name, truth):
    model = stored(name, cut_sets=[["A"]], segments={"A": {"length": 500}})
    assert agrees(bnlevee.run(model, method="subset", cov=0.1).prior.system, truth)


def test_bounds_hold_a_rare_parallel_system():
    found = bnlevee.bounds(levee(4, [["A", "B"]], "AB"), cov=0.02)
    assert np.mean(found.bimodal) == pytest.approx(mean_of(lambda w: segment(w, 4) ** 2), rel=SIGMAS * 0.02)
