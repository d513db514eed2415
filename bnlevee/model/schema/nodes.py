"""The cross section as the user declares it: nodes, arcs and mechanisms."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from bnlevee.model.formulas.parser import as_name
from bnlevee.model.schema import base
from bnlevee.model.schema.base import Formula, Frozen, Label, Text, refuse
from bnlevee.model.schema.marginals import AnyMarginal
from bnlevee.model.schema.read_options import CurveFile, with_files
from bnlevee.model.schema.variation import Autocorrelation, Between, Persistence, Scope, Time
from bnlevee.probability.copula import from_rank


class Node(Frozen):
    """A quantity in the cross section: an input with a `distribution`, or a functional node with a `formula`."""

    main_key = "formula"
    _belongs_in: ClassVar[Mapping[str, str]] = {
        **{
            key: f"the kernel, as in `autocorrelation: {{type: gaussian, length: 200, {key}: {example}}}`"
            for key, example in (("across_segments", "true"), ("nugget", 0.1), ("residual", 0.3))
        },
        **dict.fromkeys(("length", "range", "scale_of_fluctuation"), "the kernel, under `autocorrelation`"),
        **dict.fromkeys(("type", "mean", "sd", "cv", "truncate", "clip", "file"), "its `distribution`"),
    }
    description: Text = ""
    """What it is, in words. It is shown in the drawing."""
    unit: Text = ""
    """Its unit. Columns of tables are converted to it, and it is checked against the unit that is needed."""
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

    @model_validator(mode="before")
    @classmethod
    def _file_in_its_unit(cls, data: Any) -> Any:
        """For a node that is built on its own. In a model's file it has been told already."""
        if not (isinstance(data, Mapping) and "distribution" in data):
            return data

        def in_unit(file: str) -> str:
            return file if isinstance(file, CurveFile) else CurveFile(file, str(data.get("unit") or ""))

        return {**data, "distribution": with_files(data["distribution"], in_unit)}

    @model_validator(mode="after")
    def _input_or_functional(self) -> Self:
        base.exactly_one(self.given(), ("distribution", "formula"), "a node")
        if self.formula is not None:
            varies = [key for key in ("scope", "between_segments", "autocorrelation") if getattr(self, key) is not None]
            if self.time != "fixed":
                varies.append("time")
            if varies:
                refuse(((varies[0],), f"a node with a formula varies as its inputs do; remove {varies[0]}"))
        if self.scope and self.autocorrelation:
            refuse((("scope",), "an input has a scope or an autocorrelation, not both; keep one"))
        if self.between_segments is not None and self.scope != "segment":
            refuse((("between_segments",), "between_segments goes with `scope: segment`; write that, or remove it"))
        return self

    @property
    def persistence(self) -> float:
        """The correlation of its scores in two events."""
        if isinstance(self.time, Persistence):
            return self.time.correlation
        return 1.0 if self.time == "fixed" else 0.0


class ConstantNote(Frozen):
    """What is said of a constant besides its value."""

    description: Text = ""
    """What it is, in words."""
    unit: Text = ""
    """Its unit. It is checked like that of a node."""
    source: Text = ""
    """Where its value comes from."""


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


class Mechanism(Frozen):
    """One way in which a cross section can fail."""

    condition: Formula | None = None
    """When it fails, such as `Z < 0`."""
    probability: Formula | None = None
    """In place of `condition`: that of each segment in one event, as it was computed elsewhere."""
    description: Text = ""
    """What it is, in words."""

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        base.exactly_one(self.given(), ("condition", "probability"), "a mechanism")
        return self


STANDARD_NORMAL = {"type": "normal", "mean": 0, "sd": 1}


def score_name(mechanism: str) -> str:
    """That of the standard normal input which decides whether a mechanism with a `probability` fails."""
    return f"score_of_{as_name(mechanism)}"


def condition_of(name: str, way: str | Mechanism) -> str:
    if isinstance(way, str):
        return way
    return way.condition or f"{score_name(name)} < norm_ppf({way.probability})"
