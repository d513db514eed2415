"""What every fit has, and the checks that all make of their data."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bnlevee.answers import Answer
from bnlevee.errors import InputError, suggest
from bnlevee.files import PathLike
from bnlevee.fitting import NoFitError
from bnlevee.model.declared import FORMAT
from bnlevee.outputs import check_output, format_of, replacing
from bnlevee.probability.arrays import Array
from bnlevee.tables.quantities import unit_of
from bnlevee.tables.table import Table
from bnlevee.units import METRE, NO_UNIT, OtherQuantityError, conversion, is_per_cent, is_plainly_unit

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
    table.question_small_codes(column, values)


def chosen(what: str, value: str, choices: Iterable[str]) -> str:
    if (word := str(value).strip().lower().replace("-", "_")) not in (known := list(choices)):
        raise InputError(f"there is no {what} {value}; {suggest(word, known)}")
    return word


def unit_after(table: Table, column: int, factor: float = 1.0) -> str:
    """That of a column once it is multiplied, for the YAML, so that a model can check it. It may be empty."""
    unit = unit_of(table, column)
    if unit is None or unit.text == NO_UNIT or is_per_cent(unit.text) or not is_plainly_unit(unit.text):
        return ""
    if factor == 1:
        return unit.text
    with suppress(OtherQuantityError):
        if math.isclose(conversion(unit.text, METRE) or 0, factor, rel_tol=1e-3):
            return METRE
    return ""


def check_fit_file(path: PathLike, table_file: str) -> None:
    format_of(path, ("yaml", "yml"))
    check_output(path, [table_file])


def write_fit(fit: Fit, path: PathLike) -> Path:
    """Write the YAML of a fit as a file that a model can `include`."""
    check_fit_file(path, fit.file)
    comments = "".join(f"# Warning: {' '.join(warning.split())}\n" for warning in fit.warnings)
    with replacing(path) as stream:
        stream.write(f"bnlevee: {FORMAT}\n{comments}{fit.yaml}".encode())
    return Path(path)
