import numpy as np
import pytest
from scipy import integrate, stats

import bnlevee
from bnlevee.estimation import side
from bnlevee.inference.importance.narrowing import Narrowing, log_wide_density
from tests.support import agrees, parsed, tail


@pytest.mark.parametrize("length", [0, 2.5])
def test_draws_have_the_density_that_they_are_weighted_by(length):
    narrowing, random, count = Narrowing(0.9, 0.3), np.random.default_rng(0), 200_000
    grid = np.linspace(-8, 10, 3601)
    aim = np.array([[length]], dtype=float), grid[None], np.zeros((1, 1))
    terms = [narrowing.log_density(*aim), log_wide_density(*aim)]
    below = integrate.cumulative_trapezoid(np.exp(terms).sum(axis=0) * stats.norm.pdf(grid), grid, initial=0)
    assert below[-1] == pytest.approx(1)
    if length:
        scores = random.standard_normal(count)
        along = scores + narrowing.moves(np.full(count, length), scores, random.random(count))
        assert stats.kstest(along, lambda x: np.interp(x, grid, below)).pvalue > 0.001


def test_a_precise_run_is_right_with_fewer_draws(monkeypatch):
    """Two segments with a proof load, in two soils, at a probability of 1e-7."""
    model = parsed("""
    nodes:
      h: {distribution: {type: normal, mean: 0, sd: 0.3}, scope: system, time: varying}
      soil: {distribution: {type: categorical, probabilities: {1: 0.9, 2: 0.1}}, scope: segment}
      R: {distribution: {type: normal, mean: "choose(soil, 5, 4.5)", sd: 1}, scope: segment}
    failure: R < h
    segments: {A: {length: 100}, B: {length: 100}}
    observations:
      flood: {values: {h: 0.5}, survived: true}
    """)

    def above(level):
        return 0.9 * tail(level - 5) + 0.1 * tail(level - 4.5)

    def failing(h):
        return stats.norm.pdf(h, 0, 0.3) * (1 - (above(h) / above(0.5)) ** 2)

    narrow = bnlevee.run(model, cov=0.005)
    assert agrees(narrow.posterior.system, integrate.quad(failing, 0.5, 4, epsabs=0)[0])
    monkeypatch.setattr(side, "_PRECISE", 0)
    assert narrow.evaluations < 0.8 * bnlevee.run(model, cov=0.005).evaluations
