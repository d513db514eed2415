"""The rules of thumb for adding up parts. Each takes the sampled probabilities, so its own error is all that shows."""

from collections.abc import Callable, Sequence
from functools import partial

from bnlevee.approximations import NotApplicableError
from bnlevee.approximations.rivals import Rival
from bnlevee.estimation.given_probabilities import independently
from bnlevee.estimation.results import Estimate, Probabilities
from bnlevee.model.declared import Model


def shortcuts(model: Model, sampled: Probabilities, a: float, b: float) -> dict[str, Rival]:
    """By title. `a` and `b` are those of the Dutch rule N = 1 + a L / b."""
    segments, mechanisms = list(sampled.segments.values()), list(sampled.mechanisms.values())
    length, rule = sum(each.length for each in model.segments.values()), partial(_pooled, model)
    found: dict[str, Rival] = {}
    if segments:
        sections, factor = [each.cross_section for each in segments], 1 + a * length / b
        found["No length effect: the worst cross section"] = partial(rule, sections, max)
        found[f"Dutch rule, N = 1 + {a:g} L / {b:g} m"] = partial(rule, sections, lambda pfs: factor * max(pfs))
    if len(segments) > 1:
        found["Independent segments"] = partial(rule, segments, independently)
    if len(mechanisms) > 1:
        found["Independent mechanisms"] = partial(rule, mechanisms, independently)
        found["Mechanisms, lower bound: the largest"] = partial(rule, mechanisms, max)
        found["Mechanisms, upper bound: their sum"] = partial(rule, mechanisms, sum)
    return found


def _pooled(model: Model, parts: Sequence[Estimate], pool: Callable[[list[float]], float]) -> Estimate:
    if model.cut_sets:
        raise NotApplicableError("it takes the system as a series, and this one has cut_sets")
    largest = max(parts, key=lambda part: part.pf)
    return Estimate(pf=min(pool([part.pf for part in parts]), 1), cov=largest.cov, ci95=None, converged=True)
