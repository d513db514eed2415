"""The model as the user declares it. The rules that tie its parts together are in `checks`."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from bnlevee.errors import InputError, Problem
from bnlevee.files import recording
from bnlevee.model.formulas.plugins import External, Functions, externals
from bnlevee.model.origin import Origin
from bnlevee.model.schema import base
from bnlevee.model.schema.base import Frozen, FrozenDict, Label, Map, Number, Text
from bnlevee.model.schema.decisions import Consequence, Economics, Investigation, Measure
from bnlevee.model.schema.includes import Includes
from bnlevee.model.schema.nodes import Arc, ConstantNote, Mechanism, Node
from bnlevee.model.schema.observations import Observation
from bnlevee.model.schema.segments import Segment
from bnlevee.model.schema.tables import Tables
from bnlevee.model.schema.years import Years
from bnlevee.model.sources.constant_notes import has_notes, split_constants
from bnlevee.model.sources.distribution_files import entries, state_units
from bnlevee.model.sources.given_probabilities import add_scores, given_mechanisms
from bnlevee.model.sources.includes import expand
from bnlevee.model.sources.own_curves import CurveReader, names_a_file, write_out_curves
from bnlevee.model.sources.tables.expansion import write_out_tables
from bnlevee.model.sources.yaml_document import Document

FORMAT = 1
MOST = {
    **{"nodes": 5000, "constants": 5000, "arcs": 20_000, "segments": 20_000, "observations": 20_000},
    **{"consequences": 50, "measures": 20_000, "investigations": 100},
}


def _mechanism(value: Any) -> Any:
    return Mechanism.model_validate(value) if isinstance(value, Mapping | Mechanism) else base.formula(value)


_Mechanisms = Map[Label, Annotated[str | Mechanism, BeforeValidator(_mechanism)]]


def _standard(value: Any) -> float:
    """From a number, or from text such as 1/3000 or 1:3000."""
    if isinstance(value, str) and re.search("[/:]", value):
        one, _, period = value.replace(":", "/").partition("/")
        if re.fullmatch(r"\s*\d{1,3}(\.\d{3})+\s*", period):
            raise ValueError(f"write {value} with nothing between the thousands")
        found = base.number(one) / (base.number(period) or 1)
    else:
        found = base.number(value)
    if found >= 1:
        raise ValueError(f"the standard is a probability, such as 1/3000 or 3e-4, not {value}")
    return found


_Standard = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_standard, json_schema_input_type=float | str)]


def _cut_sets(value: Any) -> Any:
    if value and not (
        isinstance(value, list | tuple) and all(isinstance(each, list | tuple) and each for each in value)
    ):
        raise ValueError("cut_sets is a list of lists of segments, such as [[A], [B, C]]")
    return value or ()


_Chosen = Annotated[Label | None, BeforeValidator(lambda name: None if name in ("", "null", "~") else name)]


class Model(Frozen):
    """One cross section of a levee, the segments along which it is repeated, and what was seen there."""

    bnlevee: Annotated[int, BeforeValidator(base.number)] = FORMAT
    """The version of the format."""
    name: Text = ""
    """A title."""
    description: Text = ""
    """What the model is for, and where its numbers come from."""
    author: Text = ""
    """Who made it, for the report."""
    date: Text = ""
    """When, for the report."""
    reference: Text = ""
    """The number of the project or the document, for the report."""
    standard: _Standard | None = None
    """The largest failure probability that is allowed for the system, such as 1/3000."""
    signal: _Standard | None = None
    """The Dutch signal value, at or below the standard. With it a result has classes and a category."""
    years: Years | None = None
    """The future years, `from` the first `to` the last. Formulas and parameters may then use `year`."""
    include: Includes = ()
    """Mechanisms from the library, and files of your own. Their content becomes part of the model."""
    tables: Tables = ()
    """Files whose rows are segments, scenarios or observations. Their content becomes part of the model."""
    constants: Map[Label, Number] = Field(default_factory=FrozenDict)
    """Name to number, or to a `value` with a `description`, a `unit` and a `source`."""
    constant_notes: Map[Label, ConstantNote] = Field(default_factory=FrozenDict)
    """What is said of constants besides their values. It is filled from `constants`."""
    nodes: Map[Label, Node]
    """Name to node, in any order."""
    arcs: Annotated[tuple[Arc, ...], BeforeValidator(lambda arcs: arcs or ())] = ()
    """Correlations between inputs."""
    failure: str | _Mechanisms | None = None
    """The condition under which a cross section fails, or named mechanisms with a condition each."""
    segments: Map[Label, Segment] = Field(default_factory=FrozenDict)
    """Name to segment, in order along the levee. Without them the model is one cross section."""
    cut_sets: Annotated[tuple[tuple[Label, ...], ...], BeforeValidator(_cut_sets)] = ()
    """Lists of segments: the system fails when all of any one list do. By default any one segment is enough."""
    observations: Map[Label, Observation] = Field(default_factory=FrozenDict)
    """Name to something that was seen."""
    consequences: Map[Label, Consequence] = Field(default_factory=FrozenDict)
    """Name to a quantity that is lost when a segment fails."""
    economics: Economics | None = None
    """How risk is priced."""
    measures: Map[Label, Measure] = Field(default_factory=FrozenDict)
    """Name to a change that a segment can get."""
    plan: Map[Label, _Chosen] = Field(default_factory=FrozenDict)
    """Segment to the measure that it gets. A model without segments writes `cross_section`."""
    investigations: Map[Label, Investigation] = Field(default_factory=FrozenDict)
    """Name to an observation that has not been made yet."""

    _origin: Origin = PrivateAttr(default_factory=Origin)
    _functions: dict[str, External] = PrivateAttr(default_factory=dict)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        copy._functions = self._functions
        if update:
            old, new = self._origin, copy._origin
            new.record.files[:0], new.record.notes[:0], new.needs[:0] = old.record.files, old.notes, old.needs
            new.column_units.update(old.column_units)
        return copy

    @model_validator(mode="wrap")
    @classmethod
    def _written_out(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        """For a model that is built in code. A file's includes and tables are merged as it is read."""
        if not isinstance(data, Mapping):
            return handler(data)
        with recording() as record:
            document = Document(dict(data), Origin(record=record), [])
            document.data.update({key: dict(value) for key, value in data.items() if isinstance(value, Mapping)})
            if _has_sources(document.data) and (problems := merge_sources(document, Path("model.yaml"))):
                raise InputError(problems)
            model = handler(document.data)
        model._origin = document.origin
        return model

    @field_validator(*MOST, mode="before")
    @classmethod
    def _within_limit(cls, value: Any, info: ValidationInfo) -> Any:
        most = MOST[str(info.field_name)]
        if isinstance(value, Mapping | list | tuple) and len(value) > most:
            raise ValueError(f"{len(value):,} {info.field_name} pass the limit of {most:,}; split the model")
        return value

    @field_validator("signal")
    @classmethod
    def _below_standard(cls, signal: float | None, info: ValidationInfo) -> float | None:
        if signal is not None and "standard" in info.data and not signal <= (info.data["standard"] or 0):
            raise ValueError("the signal value goes with a `standard` that is at least as large; add or correct that")
        return signal

    @field_validator("bnlevee")
    @classmethod
    def _known_format(cls, version: int) -> int:
        if version > FORMAT:
            raise ValueError(f"this model is in format {version}, and this program reads {FORMAT}; upgrade bnlevee")
        if version < 1:
            raise ValueError(f"there is no format {version}; write `bnlevee: {FORMAT}`")
        return version

    @field_validator("failure", mode="before")
    @classmethod
    def _condition_or_mechanisms(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and value:
            return TypeAdapter(_Mechanisms).validate_python(value)
        if isinstance(value, list | tuple):
            raise ValueError(
                "failure is not a list; give each condition a name, as `piping: Z < 0`, or join them with or"
            )
        return None if value is None else base.formula(value)


def fingerprint(model: Model) -> str:
    """A hash of what the model says. Comments, layout and the spelling of numbers do not change it."""
    content = model.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a model file, for completion and checks in an editor."""
    schema = Model.model_json_schema()
    note = schema["$defs"]["ConstantNote"]
    noted = note | {"properties": {"value": {"type": "number"}, **note["properties"]}, "required": ["value"]}
    constants = schema["properties"]["constants"]
    constants["additionalProperties"] = {"anyOf": [constants["additionalProperties"], noted]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "bnlevee model",
        "required": ["bnlevee", *schema["required"]],
    }


def as_yaml(model: Model) -> str:
    """A file that loads as this model, with its includes and tables written out."""
    content = {"bnlevee": FORMAT} | model.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)


def with_functions(model: Model, functions: Functions) -> Model:
    """A copy whose formulas may call these as well."""
    copy = model.model_copy()
    copy._functions = model._functions | externals(functions)
    return copy


def merge_sources(document: Document, path: Path) -> list[Problem]:
    """Write out what the document at `path` includes, and its tables. Their mistakes are returned."""
    if missing := expand(document, path) or split_constants(document):
        return missing
    state_units(document)
    add_scores(document)
    curves = CurveReader(document, path.parent)
    return write_out_tables(document, path.parent, curves) or write_out_curves(document, curves)


def _has_sources(data: Mapping[str, Any]) -> bool:
    owners = (each for part in ("segments", "observations", "measures") for each in entries(data.get(part)).values())
    changes = (change for owner in owners for change in entries(entries(owner).get("set")).values())
    has_curves = any(map(names_a_file, changes))
    has_others = data.get("include") or data.get("tables") or given_mechanisms(data.get("failure"))
    return bool(has_others) or has_curves or has_notes(data.get("constants"))


def has_plan(model: Model) -> bool:
    """Whether any segment gets a measure."""
    return any(model.plan.values())


def files_of(model: Model) -> list[str]:
    """All that it was read from."""
    return model._origin.files
