"""What every fit has, and the checks that all make of their data."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from bnlevee.answers import Answer
from bnlevee.errors import InputError, suggest
from bnlevee.fitting import NoFitError
from bnlevee.probability.arrays import Array
from bnlevee.tables.table import Table

_LARGEST = 1e100
"""Squares and products of larger numbers overflow."""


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
