"""A result checks itself. Each test spoils one figure of a sampler, and the result must say so."""

from dataclasses import replace

import pytest

import bnlevee
from bnlevee.inference.importance.sampler import Importance
from tests.support import scoped, standard_normals

MODEL = bnlevee.Model(
    standard="1/100",
    nodes={"a": scoped("segment"), "b": scoped("segment"), "h": scoped("system", time="varying")},
    failure={"piping": "a + h > 5", "sliding": "b > 3.6"},
    segments={"A": {"length": 1}, "B": {"length": 1}},
    observations={"dry": {"where": {"segment": "A"}, "everywhere": "a < 2"}},
)


def spoilt(monkeypatch, **factors):
    """A run whose posterior has these figures multiplied."""
    batch = Importance.batch

    def wrong(self, random, **options):
        tally = batch(self, random, **options)
        if not self.space.seen:
            return tally
        ratios = {name: getattr(tally, name) for name in factors}
        return replace(tally, **{name: replace(r, peak=r.peak * factors[name]) for name, r in ratios.items()})

    monkeypatch.setattr(Importance, "batch", wrong)
    return bnlevee.run(MODEL, cov=0.05)


def test_an_honest_run_passes(monkeypatch):
    result = spoilt(monkeypatch)
    assert (result.converged, result.warnings, result.posterior.verdict) == (True, (), "met")


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"system": 0.2}, "safer than segment B, which alone fails it"),
        ({"system": [0.3, 1, 1]}, "safer than its mechanism sliding"),
        ({"system": 2.5}, "less safe than all its segments"),
        ({"system": [1, 0.3, 0.3]}, "less safe than all its mechanisms"),
        ({"system": 0.5, "segments": 0.5}, "does not depend on the observations"),
        ({"system": 3, "segments": 3}, "above the prior over the probability"),
    ],
)
def test_a_broken_relation_is_named_and_gives_no_verdict(monkeypatch, factors, words):
    result = spoilt(monkeypatch, **factors)
    assert (result.converged, result.posterior.system.converged) == (False, False)
    assert any(words in warning for warning in result.warnings)
    assert (result.prior.verdict, result.posterior.verdict) == ("too close to call", "too close to call")


def test_a_zero_that_is_not_proven_meets_no_standard():
    result = bnlevee.run(standard_normals("a * a - 2 * a + 2 < 0", standard="1/100"))
    assert (result.converged, result.prior.verdict) == (False, "too close to call")


def test_few_hits_give_no_lower_bound():
    def interrupt(_):
        raise KeyboardInterrupt

    system = bnlevee.run(standard_normals("a > 3.1"), method="monte-carlo", progress=interrupt).prior.system
    assert system.pf > system.ci95[0] == 0
