"""The probability of any condition, before and after the observations."""

from collections.abc import Callable
from dataclasses import dataclass

from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError, Problem
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Estimate
from bnlevee.model.checks.names import unknown_names
from bnlevee.model.checks.warnings import input_warnings
from bnlevee.model.declared import Model
from bnlevee.model.formulas.parser import FormulaError
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.model.resolved.kinds import is_condition
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.addresses import place_of
from bnlevee.network.compiler import Network, as_network, grids_of, levee_of
from bnlevee.network.graph.copies import metres
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.question import Question


@dataclass(frozen=True, kw_only=True)
class Chance(AnswerForYear):
    condition: str
    at: str | None
    """The segment, or the cross section, in which it is to hold. None is anywhere along the levee."""
    prior: Estimate
    """Its `pf` is the probability of the condition."""
    posterior: Estimate | None
    converged: bool
    warnings: tuple[str, ...]


def chance(
    model: Model | Network,
    condition: str,
    *,
    at: str | None = None,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    method: str = "auto",
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Chance:
    """The probability that a condition holds in the future event: somewhere along the levee, somewhere in the
    segment `at="13a"`, or in the cross section `at="13a:350"`. The other options are those of `run`."""
    options, network = Options(cov, seed, method, max_time, progress), as_network(model, year)
    levee, places = levee_of(network), None
    if at is not None:
        segment, x = place_of(str(at), levee, grids_of(network), anywhere=True)
        places, at = {segment: x}, segment if x is None else f"{segment}:{metres(x)}"
    found = ask(levee, options, Question({"condition": _checked(levee, condition)}, places))
    prior, *posterior = (side.overall() for side in found.sides)
    return Chance(
        year=levee.year,
        condition=condition,
        at=at,
        prior=prior,
        posterior=posterior[0] if posterior else None,
        converged=found.converged,
        warnings=(*found.warnings, *input_warnings(levee)),
    )


def _checked(levee: Levee, text: str) -> Derived:
    condition = Derived(str(text), ())
    try:
        unknown = [Problem(message=each.message) for each in unknown_names(levee.section, condition.expression, ())]
    except FormulaError as error:
        advice = "; name the place apart from it, as in --at 13a:350" if "@" in text else ""
        raise InputError(f"the condition {text!r} cannot be read: {error}{advice}") from None
    if unknown:
        raise InputError(unknown)
    if not all(is_condition(segment.section, condition.expression) for segment in levee.segments.values()):
        raise InputError(f"{text} is a number, not a condition; compare it, as in `Z < 0`")
    return condition
