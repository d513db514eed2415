"""The parts of a model as the user declares them: nodes, arcs, segments, observations and mechanisms."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from bnlevee.model import base
from bnlevee.model.base import Formula, Frozen, FrozenDict, Label, Map, NotNegative, Number, Text, refuse
from bnlevee.model.marginals import AnyMarginal
from bnlevee.model.parser import MINUS_SIGNS
from bnlevee.model.variation import Autocorrelation, Between, Persistence, Scope, Time
from bnlevee.probability.copula import from_rank
from bnlevee.tables.features import LONGITUDE_LATITUDE

MAX_SECTIONS = 20_000
"""In one segment."""


class Node(Frozen):
    """A quantity in the cross section: an input with a `distribution`, or a functional node with a `formula`."""

    main_key = "formula"
    description: Text = ""
    """What it is, in words. It is shown in the drawing."""
    unit: Text = ""
    """Its unit. It is shown, never converted."""
    distribution: AnyMarginal | None = None
    """The distribution of an input."""
    formula: Formula | None = None
    """How a functional node follows from other nodes, constants and the distance `x`."""
    scope: Scope | None = None
    """`system`: one score for the whole levee. `segment`: one for each segment."""
    between_segments: Between | None = None
    """With `scope: segment`: the correlation of two segments, or a kernel over the distance between midpoints."""
    autocorrelation: Autocorrelation | None = None
    """In place of `scope`: the input is a random field along the levee."""
    time: Time = "fixed"
    """`fixed`: the same in every event. `varying`: drawn afresh for each. `{correlation: r}`: in between."""

    @model_validator(mode="after")
    def _input_or_functional(self) -> Self:
        base.exactly_one(self.given(), ("distribution", "formula"), "a node")
        if self.formula is not None:
            varies = [key for key in ("scope", "between_segments", "autocorrelation") if getattr(self, key) is not None]
            for key in varies + ["time"] * (self.time != "fixed"):
                refuse(((key,), f"a node with a formula varies as its inputs do; remove {key}"))
        if self.scope and self.autocorrelation:
            refuse((("scope",), "an input has a scope or an autocorrelation, not both; keep one"))
        if self.between_segments is not None and self.scope != "segment":
            refuse((("between_segments",), "between_segments goes with `scope: segment`; write that, or remove it"))
        return self

    @property
    def persistence(self) -> float:
        """The correlation of its scores in two events."""
        return self.time.correlation if isinstance(self.time, Persistence) else float(self.time == "fixed")


_Strength = Annotated[float, Field(ge=-1, le=1), BeforeValidator(base.number)]


class Arc(Frozen):
    """A correlation between two inputs within a cross section, given the parents that are listed before it."""

    from_: Label = Field(alias="from")
    """The parent."""
    to: Label
    """The child."""
    rank_correlation: _Strength | None = None
    """Spearman's rank correlation."""
    correlation: _Strength | None = None
    """In place of `rank_correlation`: the correlation of the normal scores."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        base.exactly_one(self.given(), ("rank_correlation", "correlation"), "an arc")
        return self

    @property
    def normal_correlation(self) -> float:
        return from_rank(self.rank_correlation or 0) if self.correlation is None else self.correlation


def _setting(value: Any) -> Any:
    if isinstance(value, Mapping):
        return FrozenDict({key: _setting(part) for key, part in value.items()})
    if isinstance(value, list | tuple):
        return tuple(map(_setting, value))
    value = value.translate(MINUS_SIGNS) if isinstance(value, str) else value
    return base.number(value) if base.is_number(value) else value


class Change(Frozen):
    """What is different about one node. Any other key is a parameter of its distribution, and replaces that alone."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, BeforeValidator(_setting)]]

    distribution: AnyMarginal | None = None
    """Replaces the whole distribution."""
    autocorrelation: Autocorrelation | None = None
    """Replaces the whole kernel."""
    formula: Formula | None = None
    """Makes it follow this formula."""

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        for key in ("distribution", "formula"):
            others = [other for other in self.given() if other != key and (key, other) != _GO_TOGETHER]
            if getattr(self, key) is not None and others:
                refuse(((others[0],), f"{key} replaces the whole definition; remove {others[0]}"))
        return self


_GO_TOGETHER = ("distribution", "autocorrelation")


def _change(value: Any) -> Any:
    return Change.model_validate(value) if isinstance(value, Mapping | Change) else base.number(value)


Changes = Map[Label, Annotated[float | Change, BeforeValidator(_change)]]


def _sections(value: Any) -> Any:
    if base.keyword(value) == "auto":
        return "auto"
    if not (base.is_number(value) and float(value).is_integer() and 1 <= float(value) <= MAX_SECTIONS):
        raise ValueError(f"sections must be auto, or a whole number of at least 1 and at most {MAX_SECTIONS:,}")
    return int(float(value))


Length = Annotated[float, Field(gt=0, le=1e7), BeforeValidator(base.number)]


class Geometry(Frozen):
    """Where a segment lies, for maps. A table in GeoJSON gives it."""

    crs: Label = LONGITUDE_LATITUDE
    """The coordinate system, such as EPSG:28992, or `metres`."""
    lines: Annotated[tuple[Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)], ...], Field(min_length=1)]
    """One or more lists of points, each as [x, y] or [longitude, latitude]."""


class Segment(Frozen):
    """A stretch of levee that is statistically alike from end to end."""

    main_key = "length"
    description: Text = ""
    """What it is, in words."""
    length: Length
    """In metres."""
    start: Number | None = None
    """Its chainage in metres. By default it begins where the last segment ended."""
    sections: Annotated[int | Literal["auto"], BeforeValidator(_sections)] = "auto"
    """Evaluate the midpoints of this many equal parts. `auto` stands for the continuous levee."""
    spacing: Length | None = None
    """In place of `sections`: the longest that a part may be, in metres."""
    set: Changes = Field(default_factory=FrozenDict)
    """Node or constant to what is different here: a number that pins it, or parameters that replace its own."""
    geometry: Geometry | None = None
    """Its line on a map."""

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.spacing and self.sections != "auto":
            refuse((("spacing",), "a segment has both sections and spacing; keep one"))
        if self.spacing and self.length / self.spacing > MAX_SECTIONS:
            least = self.length / MAX_SECTIONS
            refuse((("spacing",), f"a segment has at most {MAX_SECTIONS:,} sections; write {least:g} or more"))
        return self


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
        if not self.values and (self.survived, self.everywhere, self.somewhere) == (None, None, None):
            raise ValueError("an observation says what was seen; add values, survived, everywhere or somewhere")
        for node in self.error:
            if node not in self.values:
                refuse((("error", node), f"{node} has an error but no value; add it to values, or remove its error"))
        return self


class Mechanism(Frozen):
    """One way in which a cross section can fail."""

    condition: Formula
    """When it fails, such as `Z < 0`."""
    description: Text = ""
    """What it is, in words."""
