"""The search and its proof against full enumeration of the same tables, so that no sampling error comes between."""

import numpy as np
import pytest

from bnlevee.decisions.criteria import Criterion
from bnlevee.decisions.proof import front_is_proven, least_total
from bnlevee.decisions.search import Search
from tests.planned_levees import MEASURES, PRESENT_VALUE, PlannedLevee

CASES = 300


def search_on(levee):
    """With the costs, probabilities and totals of all plans."""
    random = np.random.default_rng(levee.seed)
    crest, piping = np.array([(0, 0), *MEASURES.values()]).T[:, :, None]
    scores, factor = random.normal(size=(2, levee.count, 1, CASES)), np.exp(0.1 * random.normal(size=CASES))
    critical = np.minimum(
        levee.crests[:, None, None] + 0.1 * scores[0] + crest,
        factor * (levee.resistances[:, None, None] + 0.5 * scores[1] + piping),
    )
    chances = np.exp(-(critical - 3) / 0.3).clip(max=1).astype(np.float32)
    losses = (PRESENT_VALUE * levee.losses[:, None, None] * chances).astype(np.float32)
    cases = np.arange(CASES), np.ones(CASES), np.full(CASES, 1 / CASES)
    failing, risk = (Criterion(list(each), np.maximum, *cases) for each in (chances, losses))
    pfs, risks = (each[np.arange(levee.count), levee.plans].max(axis=1).mean(axis=1) for each in (chances, losses))
    return Search(list(levee.costs), [failing], risk), pfs, levee.plan_costs + risks


def test_the_search_alone_finds_the_optimum_of_200_random_levees():
    missed = []
    for seed in range(200):
        levee = PlannedLevee(seed)
        search, pfs, totals = search_on(levee)
        standard = float(pfs.max() ** levee.between * pfs.min() ** (1 - levee.between))
        search.along_front()
        search.towards(standard)
        found = search.front.cost_of(standard), search.total(search.economic()[0])
        if found != pytest.approx((levee.plan_costs[pfs <= standard].min(), totals.min()), rel=1e-5):
            missed.append(seed)
    assert len(missed) <= 2, missed


@pytest.mark.parametrize("seed", range(5))
def test_the_proof_completes_the_front_from_a_poor_start(seed):
    levee = PlannedLevee(seed, count=6)
    search, pfs, totals = search_on(levee)
    assert front_is_proven(search)
    for standard in np.geomspace(1.01 * pfs.min(), 1.01 * pfs.max(), 25):
        assert search.front.cost_of(standard) == pytest.approx(levee.plan_costs[pfs <= standard].min())
    best, is_proven = least_total(search, (0,) * levee.count)
    assert is_proven
    assert search.total(best) == pytest.approx(totals.min(), rel=1e-5)
