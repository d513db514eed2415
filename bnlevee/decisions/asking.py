"""What the three questions have in common: the levee that they start from, and how they are put to it."""

from dataclasses import replace

import numpy as np

from bnlevee.decisions.criteria import Plan
from bnlevee.errors import InputError
from bnlevee.model.checks.units import unit_clashes
from bnlevee.model.declared import Model, has_plan
from bnlevee.model.formulas.expression import Expression
from bnlevee.model.resolved.levee import Levee
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.years import years_in
from bnlevee.network.question import Question
from bnlevee.network.space import StandardNormalSpace

REMEDY = "`run` has no such limit"
_LEAST_STAKE = 1e-6
"""Of the largest. A segment that typically costs nothing may still do so at a high load."""


def stakes_of(levee: Levee, consequences: tuple[str, ...]) -> dict[str, float]:
    """By segment: its largest share in any of the consequences, with all inputs at their medians."""
    with np.errstate(all="ignore"):
        states = [at_medians(each.section) for each in levee.segments.values()]
        formulas = [levee.consequences[name].expression for name in consequences]
        typical = np.array(
            [[state.evaluate(each).item() for state in states] for each in formulas] or [[0] * len(states)]
        )
        shares = np.nan_to_num(typical / typical.max(axis=1, keepdims=True), nan=1)
    return dict(zip(levee.segments, shares.max(axis=0).clip(min=_LEAST_STAKE).tolist(), strict=True))


def losses_of(levee: Levee, consequences: tuple[str, ...]) -> tuple[Expression, ...]:
    return tuple(levee.consequences[name].expression for name in consequences)


def priced(levee: Levee) -> tuple[str, ...]:
    """The consequence that is money, if there is one."""
    return (levee.model.economics.damage,) if levee.model.economics else ()


def unit_of_money(model: Model) -> str:
    return model.consequences[model.economics.damage].unit if model.economics else ""


def measures_of(plan: Plan, space: StandardNormalSpace) -> dict[str, str | None]:
    """By the names of the segments, as a model writes its plan."""
    options = (segment.options[option].resolved for segment, option in zip(space.segments, plan, strict=True))
    return {each.label: each.measure for each in options}


def as_it_stands(levee: Levee, command: str) -> tuple[Levee, list[str]]:
    """Without any plan, and in its first year, with a warning if there was a plan."""
    levee.require_failure()
    if levee.model.cut_sets:
        raise levee.origin.error(
            ("cut_sets",), f"{command} takes the system as a series; judge single plans with `plan` and `run`"
        )
    if clashes := list(unit_clashes(levee)):
        raise InputError([replace(each, message=f"{each.message}. {command} needs that mended") for each in clashes])
    warnings = [f"The model has a plan, which {command} leaves out: it starts from the levee as it stands."]
    return Levee((levee.but(plan={}) if has_plan(levee.model) else levee).model), warnings if has_plan(
        levee.model
    ) else []


def question_of_plans(levee: Levee) -> Question:
    """With the standard, a cheap segment matters as much as a dear one."""
    model = levee.model
    return Question(
        years=years_in(model.years) if model.years else None,
        measures=True,
        stakes=stakes_of(levee, () if model.standard else priced(levee)),
        losses=losses_of(levee, priced(levee)),
    )
