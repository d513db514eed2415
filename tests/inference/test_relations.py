"""Random levees at the probabilities of real standards. `tests/benchmarks/random_levees.py` does hundreds."""

import pytest

import bnlevee
from tests.random_levees import RandomLevee
from tests.relations import RELATIONS, Figure, distance
from tests.support import SIGMAS, agrees, stored

OPTIONS = {"cov": 0.08, "max_time": 120}
WITH_AN_ANSWER = [seed for seed in range(24) if RandomLevee(seed).has_answer]


@pytest.mark.parametrize("seed", WITH_AN_ANSWER)
def test_the_default_agrees_with_quadrature(seed):
    levee = RandomLevee(seed)
    result = bnlevee.run(levee.model(), **OPTIONS)
    assert result.converged
    assert agrees(result.prior.system, levee.answer(posterior=False), slack=0.002)
    assert result.posterior is None or agrees(result.posterior.system, levee.answer(posterior=True), slack=0.002)
    assert not any("very unlikely" in warning for warning in result.warnings)


@pytest.mark.parametrize("relation", RELATIONS, ids=str)
def test_a_relation_holds(relation):
    """On the first two levees that it applies to, from a start of its own."""
    distances = []
    for seed in range(100 + 20 * RELATIONS.index(relation), 400):
        levee = RandomLevee(seed)
        if len(levee.segments) <= 2 and relation.applies(levee.keys()):
            base = Figure.of(bnlevee.run(levee.model(), **OPTIONS))
            other = relation.figure(levee.keys(), base, OPTIONS | {"seed": 2})
            assert (base.converged, other.converged) == (True, True)
            distances.append(distance(other, base))
        if len(distances) == 2:
            break
    assert max(map(abs, distances)) < SIGMAS


def test_the_comparison_notices_soundings_that_are_left_out():
    result = bnlevee.run(stored("scenarios_a"), **OPTIONS)
    without = bnlevee.run(stored("scenarios_a", observations={}), **OPTIONS)
    assert distance(Figure.of(without), Figure.of(result)) > SIGMAS
