"""The system's failure probability as one number in the model varies."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

from bnlevee.answers import AnswerForYear
from bnlevee.errors import InputError
from bnlevee.estimation.asking import Options, ask
from bnlevee.estimation.results import Estimate, verdict_on
from bnlevee.model.checks.mistakes import find_problems
from bnlevee.model.checks.units import unit_clashes
from bnlevee.model.checks.warnings import input_warnings
from bnlevee.model.declared import Model
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.variants import SweptParameter
from bnlevee.network.compiler import Network, as_network, levee_of
from bnlevee.network.grids import DEFAULT_COV
from bnlevee.network.question import Question

MAX_VALUES = 500


@dataclass(frozen=True, kw_only=True)
class Swept:
    value: float
    prior: Estimate
    posterior: Estimate | None
    verdict: str | None
    """On the posterior, or else the prior, where the model states a standard."""


@dataclass(frozen=True, kw_only=True)
class Sweep(AnswerForYear):
    parameter: str
    future_only: bool
    standard: float | None
    rows: tuple[Swept, ...]
    converged: bool
    warnings: tuple[str, ...]


def sweep(
    model: Model | Network,
    parameter: str,
    values: Sequence[float],
    *,
    future_only: bool = False,
    cov: float = DEFAULT_COV,
    seed: int = 1,
    max_time: float = 600.0,
    progress: Callable[[float], None] | None = None,
    year: int | None = None,
) -> Sweep:
    """Every value gets the same random numbers, so that differences are more accurate than the figures themselves.

    `parameter` is a constant (`berm`), a parameter of an input (`k.mean`, `k.autocorrelation.length`), one of those in
    one segment (`berm@13a`, `k@13a.mean`), a length (`13a.length`), or an observed value (`flood.h`). With
    `future_only` the levee stays as the model has it in all past events: the berm was not there during the flood.
    """
    options, levee = Options(cov, seed, max_time=max_time), levee_of(as_network(model, year))
    listed, deadline = list(values) if not isinstance(values, str | Real) else [], time.monotonic() + max_time
    if not (0 < len(listed) <= MAX_VALUES and all(isinstance(each, Real) and math.isfinite(each) for each in listed)):
        raise InputError(f"give 1 to {MAX_VALUES} values of {parameter}, as numbers")
    levee.require_failure()
    swept = SweptParameter.named(levee, str(parameter))
    if future_only and not swept.can_change_in_time:
        raise InputError(f"{parameter} cannot differ between the past and the future; leave that option out")
    variants = [
        Levee(swept.turned(float(value)), past=levee if future_only else None, year=levee.year) for value in listed
    ]
    for value, variant in zip(listed, variants, strict=True):
        if problems := find_problems(variant):
            raise InputError(
                replace(each, message=f"with {parameter} = {value:g}: {each.message}") for each in problems
            )
    observed, can_judge = bool(levee.model.observations), not unit_clashes(levee)
    rows: list[Swept] = []
    warnings = [_BOTH.format(parameter)] if observed and swept.can_change_in_time and not future_only else []
    for i, (value, variant) in enumerate(zip(listed, variants, strict=True)):
        asked = replace(options, max_time=max((deadline - time.monotonic()) / (len(listed) - i), 1e-9))
        same_prior = swept.observed and i > 0
        found = ask(variant, asked, Question(cut_sets=True), posterior=True if same_prior else None)
        last = found.sides[-1].overall()
        prior: Estimate = rows[0].prior if same_prior else found.sides[0].overall()
        rows.append(
            Swept(
                value=float(value),
                prior=prior,
                posterior=last if observed else None,
                verdict=verdict_on(last, levee.model.standard, converged=found.converged) if can_judge else None,
            )
        )
        warnings += [f"At {value:g}: {each}" for each in found.warnings]
        if found.interrupted:
            break
        if progress:
            progress((i + 1) / len(listed))
    converged = len(rows) == len(listed) and all(e.converged for row in rows for e in (row.prior, row.posterior) if e)
    return Sweep(
        year=levee.year,
        parameter=parameter,
        future_only=future_only,
        standard=levee.model.standard,
        rows=tuple(rows),
        converged=converged,
        warnings=(*warnings, *input_warnings(levee)),
    )


_BOTH = "{} was changed in the observed events too. For a change that is yet to be made, such as a berm, use --future."
