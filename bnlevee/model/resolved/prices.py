"""What measures cost, what a segment's failure typically costs, and what the years count for."""

import numpy as np

from bnlevee.model.declared import Model
from bnlevee.model.resolved.cross_section import Derived
from bnlevee.model.resolved.levee import Levee, ResolvedSegment
from bnlevee.model.resolved.state import at_medians
from bnlevee.model.schema.years import years_in
from bnlevee.probability.arrays import Array, floats

_KILOMETRE = 1000.0


def price_formulas(model: Model, measure: str) -> dict[str, Derived]:
    written = {key: getattr(model.measures[measure], key) for key in ("cost", "cost_per_km")}
    return {key: Derived(each, ("measures", measure, key)) for key, each in written.items() if each is not None}


def price_of(levee: Levee, segment: ResolvedSegment) -> float:
    """Of the measure that it has."""
    if segment.measure is None:
        return 0.0
    state, factors = at_medians(segment.section), {"cost": 1.0, "cost_per_km": segment.length / _KILOMETRE}
    with np.errstate(all="ignore"):
        formulas = price_formulas(levee.model, segment.measure)
        return sum(factors[key] * state.evaluate(each.expression).item() for key, each in formulas.items())


def discounts(model: Model) -> Array:
    """For each of the model's years. Without those, all years are alike, and this is their one sum."""
    assert model.economics
    count = len(years_in(model.years)) if model.years else model.economics.horizon or 0
    found = (1 + model.economics.discount_rate) ** -np.arange(count, dtype=float)
    return floats(found if model.years else [found.sum()])
