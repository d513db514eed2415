"""The frozen base of every part of a model, and the types of its fields.

A file hands over all its scalars as text. These types read them, and word what is wrong with them.
"""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    ValidationError,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from bnlevee.errors import Where, similar, suggest
from bnlevee.model.formulas.parser import MINUS_SIGNS, FormulaError, parse

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_OURS = "bnlevee"
_WORDING = {
    "greater_than": "must be greater than {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}",
    "less_than": "must be less than {lt:g}, not {input}",
    "less_than_equal": "must be at most {le:,.0f}, not {input}",
    "bool_parsing": "must be true or false, not {input!r}",
    "bool_type": "must be true or false",
    "string_type": "must be text; put it in quotes",
    "model_type": "must hold keys with values, written as {{key: value, ...}} or on indented lines",
    "dict_type": "must hold names with values, written as {{name: value, ...}} or on indented lines",
    "tuple_type": "must be a list, written as [a, b, ...] or on lines that begin with -",
}


def refuse(*problems: tuple[Where, str], offset: int | None = None) -> NoReturn:
    """Raise from a validator, with each message at its own keys below the thing being validated."""
    raise ValidationError.from_exception_data("model", [_detail(path, text, offset) for path, text in problems])


def _detail(path: Where, message: str, offset: int | None = None, *, on_key: bool = False) -> InitErrorDetails:
    context = {"offset": offset, "on_key": on_key, "message": message}
    return {"type": PydanticCustomError(_OURS, "{message}", context), "loc": path, "input": None}


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    main_key: ClassVar[str | None] = None
    """What is probably meant where a single value stands in its place."""
    _belongs_in: ClassVar[Mapping[str, str]] = {}
    """For keys that are often put here: where they belong."""

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        from bnlevee.model.schema.descriptions import add_descriptions

        schema = handler(core_schema)
        add_descriptions(cls, handler.resolve_ref_schema(schema).get("properties", {}))
        return schema

    @model_validator(mode="wrap")
    @classmethod
    def _in_plain_words(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(data)
        except ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            if cls.main_key and isinstance(data, str | Real) and data != "":
                refuse(((), f"this needs a key; write {{{cls.main_key}: {data}}}"))
            raise ValidationError.from_exception_data(
                cls.__name__, _reworded(error.errors(), keys, cls._belongs_in)
            ) from None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy with some keys replaced. Unlike pydantic's own, it checks them."""
        if not update:
            return super().model_copy(deep=deep)
        names = {field.alias or name: name for name, field in type(self).model_fields.items()}
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return self.model_validate(kept | {names.get(key, key): value for key, value in update.items()})

    def given(self) -> dict[str, Any]:
        """The fields that were written, by their keys in a file."""
        return self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)


def _reworded(errors: list[ErrorDetails], keys: list[str], belongs_in: Mapping[str, str]) -> list[InitErrorDetails]:
    misspelt = [similar(str(error["loc"][-1]), keys) for error in errors if error["type"] == "extra_forbidden"]
    details = []
    for error in errors:
        kind, path, context = error["type"], error["loc"], error.get("ctx", {})
        key = str(path[-1]) if path else ""
        if kind == _OURS:
            details.append(_detail(path, context["message"], context["offset"], on_key=context["on_key"]))
        elif kind == "extra_forbidden":
            advice = f"it belongs in {belongs_in[key]}" if key in belongs_in else suggest(str(key), keys)
            details.append(_detail(path, f"unknown key {key}; {advice}", on_key=True))
        elif kind == "missing":
            if [key] not in misspelt:
                details.append(_detail(path, f"{key} is missing; add `{key}: ...`"))
        elif kind == "value_error":
            details.append(_detail(path, str(context["error"])))
        elif kind == "literal_error":
            choices = re.findall(r"'([^']*)'", context["expected"])
            details.append(
                _detail(path, f"{key} cannot be {error['input']!r}; {suggest(str(error['input']), choices)}")
            )
        elif kind in _WORDING:
            value = f"{error['input']:.10g}" if isinstance(error["input"], float) else error["input"]
            details.append(_detail(path, f"{key} {_WORDING[kind].format(input=value, **context)}".lstrip()))
        else:
            details.append(_detail(path, error["msg"]))
    return details


K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a model cannot be changed; build a new one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def is_number(value: object) -> bool:
    return bool(_NUMBER.fullmatch(value.strip())) if isinstance(value, str) else isinstance(value, Real)


def number(value: Any) -> float:
    value = value.translate(MINUS_SIGNS) if isinstance(value, str) else value
    if is_number(value) and not isinstance(value, bool) and math.isfinite(float(value)):
        return float(value)
    if isinstance(value, str) and is_number(value.replace(",", ".")) and "," in value:
        raise ValueError(f"{value} has a comma; write a decimal point, and nothing between the thousands")
    if value in ("", None):
        found = "nothing"
    else:
        found = repr(value) if isinstance(value, str | Real) else "more than one value"
    raise ValueError(f"expected a number such as 2.5 or 1e-4, without a unit, but found {found}")


def formula(value: Any) -> str:
    if not isinstance(value, str | Real) or isinstance(value, bool):
        raise ValueError("expected a formula such as R - S; put it in quotes if it begins with a bracket")
    try:
        parse(str(value))
    except FormulaError as error:
        refuse(((), str(error)), offset=error.offset)
    return str(value)


def _parameter(value: Any) -> float | str:
    value = value.translate(MINUS_SIGNS) if isinstance(value, str) else value
    return formula(value) if isinstance(value, str) and value and not is_number(value) else number(value)


def keyword(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _label(value: Any) -> str:
    if not isinstance(value, str | int) or not str(value).strip() or not str(value).isprintable():
        raise ValueError("a name must be text on one line, and not empty")
    return str(value)


def _mapping(value: Any) -> Any:
    return {} if value in ("", None) else value


def exactly_one(given: Mapping[str, Any], keys: Iterable[str], owner: str) -> None:
    choices = list(keys)
    found = [key for key in given if key in choices]
    if len(found) > 1:
        refuse(((found[1],), f"{owner} has both {found[0]} and {found[1]}; keep one"))
    if not found:
        raise ValueError(f"{owner} needs one of {', '.join(choices)}")


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(number)]
NotNegative = Annotated[float, Field(ge=0), BeforeValidator(number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(number)]
Formula = Annotated[str, BeforeValidator(formula, json_schema_input_type=str | float)]
Parameter = Annotated[float | str, BeforeValidator(_parameter)]
"""A number, or a formula."""
Label = Annotated[str, BeforeValidator(_label, json_schema_input_type=str | float | bool)]
Text = Annotated[str, BeforeValidator(lambda v: "" if v is None else v, json_schema_input_type=str | float | None)]
Map = Annotated[Mapping[K, V], BeforeValidator(_mapping), AfterValidator(FrozenDict)]
