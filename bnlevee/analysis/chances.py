"""The probability of any condition, before and after the observations."""

from collections.abc import Callable
from dataclasses import dataclass

from bnlevee.errors import InputError, Problem
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Answer, Estimate
from bnlevee.model.checks import unknown_names
from bnlevee.model.cross_section import Derived
from bnlevee.model.kinds import is_condition
from bnlevee.model.levee import Levee
from bnlevee.model.parser import FormulaError
from bnlevee.model.schema import Model
from bnlevee.network.addresses import place_of
from bnlevee.network.compiler import Network, as_network
from bnlevee.network.copies import metres
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.space import Question


@dataclass(frozen=True, kw_only=True)
class Chance(Answer):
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
) -> Chance:
    """The probability that a condition holds in the future event: somewhere along the levee, somewhere in the
    segment `at="13a"`, or in the cross section `at="13a:350"`. The other options are those of `run`."""
    options, network = Options(cov, seed, method, max_time, progress), as_network(model)
    levee, places = network._levee, None
    if at is not None:
        segment, x = place_of(str(at), levee, network._grids, anywhere=True)
        places, at = {segment: x}, segment if x is None else f"{segment}:{metres(x)}"
    stages, warnings = ask(levee, options, Question({"condition": _checked(levee, condition)}, places))
    return Chance(
        condition=condition,
        at=at,
        prior=stages[0].overall(),
        posterior=stages[1].overall() if len(stages) > 1 else None,
        converged=all(stage.converged for stage in stages),
        warnings=warnings,
    )


def _checked(levee: Levee, condition: str) -> Derived:
    way = Derived(str(condition), ())
    try:
        unknown = [Problem(message=problem.message) for problem in unknown_names(levee.section, way.expression, ())]
    except FormulaError as error:
        advice = "; name the place apart from it, as in --at 13a:350" if "@" in condition else ""
        raise InputError(f"the condition {condition!r} cannot be read: {error}{advice}") from None
    if unknown:
        raise InputError(unknown)
    if not all(is_condition(reach.section, way.expression) for reach in levee.reaches.values()):
        raise InputError(f"{condition} is a number, not a condition; compare it, as in `Z < 0`")
    return way
