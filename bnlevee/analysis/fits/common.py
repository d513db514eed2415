"""What every fit has: its rows, its errors, and its piece of YAML."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml

from bnlevee.errors import InputError, suggest
from bnlevee.estimation.results import Answer
from bnlevee.fitting import NoFitError
from bnlevee.model.checks import RESERVED
from bnlevee.model.parser import as_name
from bnlevee.probability.arrays import Array
from bnlevee.tables.table import Table

_LARGEST = 1e100


@dataclass(frozen=True, kw_only=True)
class Fit(Answer):
    file: str
    rows: int
    """Those that were used."""
    notes: tuple[str, ...]
    """Which rows were left out, and why."""
    warnings: tuple[str, ...]
    yaml: str
    """To paste into a model."""


@contextmanager
def fitting(table: Table) -> Iterator[None]:
    """Where there is no fit, the rows that were left out may be why."""
    try:
        with np.errstate(all="ignore"):
            yield
    except NoFitError as error:
        raise table.error(" ".join([f"{error}.", *table.notes])) from None


def refuse_constant(table: Table, column: int, values: Array) -> None:
    if not len(values):
        raise table.error(" ".join(["it has no numbers; choose another column.", *table.notes]), column=column)
    if len(values) > 1 and np.ptp(values) == 0:
        raise table.error(f"it is constant, at {values[0]:g}, so there is nothing to fit; check it", column=column)
    if not 1 / _LARGEST < np.abs(values).max() < _LARGEST and values.any():
        raise table.error("its numbers are too large or too small to fit; use another unit", column=column)


def chosen(what: str, value: str, choices: Iterable[str]) -> str:
    if (word := str(value).strip().lower().replace("-", "_")) not in (known := list(choices)):
        raise InputError(f"there is no {what} {value}; {suggest(word, known)}")
    return word


def node_name(text: str) -> str:
    """A name that a formula can use."""
    name = as_name(re.sub(r"\s*[\[(].*", "", text) or text)
    return f"{name}_" if name.lower() in RESERVED else name


def rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


class Commented(dict[str, Any]):
    """A node that is written with a key on each line, and with comments after some."""

    def __init__(self, keys: Mapping[str, Any], **comments: str) -> None:
        super().__init__(keys)
        self.comments = comments


def piece(parts: Mapping[str, Any], indent: str = "") -> str:
    """YAML as a person would write it: the first two levels on lines of their own, and the rest in braces."""
    lines = []
    for key, value in parts.items():
        comment = getattr(parts, "comments", {}).get(key)
        if not indent and isinstance(value, list):
            lines += [f"{key}:", *(f"  - {_inline(each, '    ')}" for each in value)]
        elif not indent or isinstance(value, Commented):
            lines += [f"{indent}{_inline(key, indent)}:", piece(value, indent + "  ").rstrip()]
        else:
            lines.append(f"{indent}{key}: {_inline(value, indent)}" + f"  # {comment}" * bool(comment))
    return "\n".join(lines) + "\n"


def _inline(value: Any, indent: str) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=95)
    return re.sub(r"\n +", f"\n{indent}  ", text.strip()[1:-1])
