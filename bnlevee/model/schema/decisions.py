"""What is at stake, what can be built, and what can still be found out, as the user declares them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bnlevee.model.schema import base
from bnlevee.model.schema.base import (
    Formula,
    Frozen,
    FrozenDict,
    Label,
    Map,
    NotNegative,
    Number,
    Parameter,
    Text,
    refuse,
)
from bnlevee.model.schema.changes import Changes

CROSS_SECTION = "cross_section"
"""In a plan, it stands for the one segment of a model that has none."""
_MAX_HORIZON = 100_000


class Consequence(Frozen):
    """A quantity that is lost when a segment fails, such as money or lives."""

    main_key = "formula"
    formula: Formula
    """For one failed segment: a formula of constants, and of nodes that do not vary along it."""
    combine: Annotated[Literal["sum", "max", "first"], BeforeValidator(base.keyword)]
    """Of several breaches in one event: their `sum`, the `max`, or only the `first`, which fails at the lowest load."""
    unit: Text = ""
    """Its unit, for tables and plots."""
    description: Text = ""
    """What it is, in words."""


def _rate(value: Any) -> float:
    if not 0 <= (rate := base.number(value)) < 1:
        raise ValueError(f"the discount rate is a share from 0 to below 1, such as 0.03 for 3%, not {value}")
    return rate


class Economics(Frozen):
    """How risk is priced. A breach is repaired as it was, and investments are paid now."""

    damage: Label
    """The consequence that is money. Its unit is that of all costs."""
    discount_rate: Annotated[float, BeforeValidator(_rate)]
    """Year t counts (1 + rate)^-t, from t = 0."""
    horizon: Annotated[int, Field(ge=1, le=_MAX_HORIZON), BeforeValidator(base.number)] | None = None
    """The number of years that count. In a model with `years`, those are the horizon."""


class Measure(Frozen):
    """A change to the future levee that a segment can get. It never stands in a past event."""

    description: Text = ""
    """What it is, in words."""
    set: Changes
    """What it changes, written as for a segment. The scores stay the same."""
    cost: Parameter | None = None
    """For each segment: a number, or a formula of constants as they are with the measure."""
    cost_per_km: Parameter | None = None
    """The same, for each kilometre of the segment. It adds to `cost`."""
    segments: Annotated[tuple[Label, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] | None = None
    """Where it can be built. Default: in all."""

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if self.cost is None and self.cost_per_km is None:
            raise ValueError("a measure needs a price; add `cost`, `cost_per_km` or both")
        if not self.set:
            refuse((("set",), "this measure changes nothing; say what it changes, as in `set: {berm: 10}`"))
        return self


class Site(Frozen):
    """Where an investigation would be made. Distances are in metres from the start of the segment."""

    main_key = "segment"
    segment: Label | None = None
    """The name of the segment. With `every` it may be left out, for all segments."""
    at: NotNegative | None = None
    """One place."""
    every: base.Positive | None = None
    """In place of `at`: candidates in the middle of each stretch of this length."""

    @model_validator(mode="after")
    def _one_or_many(self) -> Self:
        if self.at is not None and self.every is not None:
            refuse((("every",), "a site is one place (at) or many candidates (every), not both; keep one"))
        if self.segment is None and self.every is None:
            raise ValueError("say in which `segment`, or give `every` for candidates along the whole levee")
        return self


class LoadTest(Frozen):
    """It shows only whether the levee holds. After a failure the levee is restored as it was."""

    cost_of_failure: NotNegative
    """What it costs if the levee does not hold."""


class Investigation(Frozen):
    """An observation that has not been made yet."""

    _belongs_in: ClassVar[Mapping[str, str]] = {"every": "`where`, as in `where: {segment: A, every: 50}`"}
    description: Text = ""
    """What it is, in words."""
    reads: Map[Label, NotNegative] = Field(default_factory=FrozenDict)
    """The nodes that would be measured, each with the standard deviation of its error."""
    values: Map[Label, Number] = Field(default_factory=FrozenDict)
    """What will be known in that event, such as the water level."""
    test: LoadTest | None = None
    """In place of `reads`: a test load under those `values`."""
    where: Site | None = None
    """Default: the whole levee."""
    cost: NotNegative | None = None
    """Its price."""

    @model_validator(mode="after")
    def _reads_or_tests(self) -> Self:
        if self.reads and self.test:
            refuse((("test",), "an investigation has `reads` or a `test`, not both; make it two"))
        if not (self.reads or self.test):
            raise ValueError("an investigation says what it would show; add `reads: {node: error}` or a `test`")
        if self.test and not self.values:
            refuse((("test",), "a test needs its load; add `values`, as in `values: {h: 4.5}`"))
        return self
