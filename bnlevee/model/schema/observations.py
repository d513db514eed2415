"""What was seen, and where, as the user declares it."""

from typing import Self

from pydantic import (
    Field,
    model_validator,
)

from bnlevee.model.schema import base
from bnlevee.model.schema.base import Formula, Frozen, FrozenDict, Label, Map, NotNegative, Number, Text, refuse
from bnlevee.model.schema.changes import Changes
from bnlevee.model.schema.years import Year, Years


class Place(Frozen):
    """A segment, a stretch of it, or a point in it. Distances are in metres from the start of the segment."""

    main_key = "segment"
    segment: Label
    """The name of the segment."""
    from_: NotNegative | None = Field(default=None, alias="from")
    """Where the stretch begins."""
    to: NotNegative | None = None
    """Where the stretch ends."""
    at: NotNegative | None = None
    """The point. It may lie between sections."""

    @model_validator(mode="after")
    def _point_or_stretch(self) -> Self:
        if self.at is not None and (self.from_, self.to) != (None, None):
            refuse((("at",), "a place is a point (at) or a stretch (from, to), not both; keep one"))
        if self.to is not None and self.to <= (self.from_ or 0):
            refuse((("to",), "to must lie beyond from; for a single point, write at"))
        return self


class Observation(Frozen):
    """Something that was seen in a past event."""

    description: Text = ""
    """What was seen, in words."""
    event: Label | None = None
    """Observations that name the same event share the draws of all that varies in time. Default: its own name."""
    year: Year | None = None
    """The year of its event. It is needed where what was seen depends on `year`."""
    years: Years | None = None
    """In place of one event: `survived` or `everywhere` held in each of these years, at loads that nobody recorded."""
    set: Changes = Field(default_factory=FrozenDict)
    """How the levee differed in that event, written as for a segment. The scores stay the same."""
    where: Place | None = None
    """Where it was seen. Default: the whole levee."""
    values: Map[Label, Number] = Field(default_factory=FrozenDict)
    """Nodes that had these values."""
    error: Map[Label, base.Positive] = Field(default_factory=FrozenDict)
    """The standard deviation of the normal error on each of those values. One without it is exact."""
    survived: bool | None = None
    """`true`: no section there failed. `false`: at least one did."""
    everywhere: Formula | None = None
    """A condition that held in all sections there."""
    somewhere: Formula | None = None
    """A condition that held in at least one section there."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.values or has_statement(self)):
            raise ValueError("an observation says what was seen; add values, survived, everywhere or somewhere")
        for node in self.error:
            if node not in self.values:
                refuse((("error", node), f"{node} has an error but no value; add it to values, or remove its error"))
        return self

    @model_validator(mode="after")
    def _of_each_year(self) -> Self:
        if self.years is None:
            return self
        for key in ("year", "event", "values", "somewhere"):
            if getattr(self, key) not in (None, {}):
                message = f"{key} is about one event, and `years` are many; move {key} to an observation of its own"
                refuse(((key,), message))
        if self.survived is False:
            refuse((("survived",), "`years` lists years that were survived; give the failure its own `year`"))
        return self


def has_statement(observation: Observation) -> bool:
    """Whether it says that something held, besides any values."""
    return (observation.survived, observation.everywhere, observation.somewhere) != (None, None, None)
