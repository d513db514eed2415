"""A fragility curve as it is written in a model, or read from a table or from D-Stability's JSON."""

import math
import re
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator
from scipy.special import ndtr

from bnlevee.errors import InputError, listing, mistake_in
from bnlevee.files import json_in, read_text
from bnlevee.model.schema.base import Frozen, Label, Map, Number, Parameter, Text, keyword, refuse
from bnlevee.model.schema.marginals.base import Marginal, Values, below, within
from bnlevee.model.schema.read_options import CurveFile, Read, filled_from_file, note_reading
from bnlevee.probability.arrays import Array, floats
from bnlevee.probability.distributions import Distribution
from bnlevee.probability.fragility import CERTAIN, Capacity, refined, scores_of
from bnlevee.tables.quantities import holds_numbers, shares
from bnlevee.tables.reading import MAX_JSON
from bnlevee.tables.stacks import several_curves
from bnlevee.tables.table import Table
from bnlevee.units import METRE, OtherQuantityError, conversion

MAX_POINTS = 100_000
MAX_GIVEN = 4
_DIP, _NOTHING = 0.1, 1e-12
"""A curve may fall by this share of its probability, or by any share below this probability: that is noise."""
_NAMES = {"beta": ("beta", "β", "reliability"), "probability": ("prob", "pf", "p_f", "faalkans")}
_SURVIVAL = re.compile(r"(?i)\b1 ?[-−–] ?p|surviv|overlev|n(o|on|iet)[-_ ]?fa")
_SURELY_BETA = re.compile(r"(?i)beta|β|index")


class Columns(Frozen):
    """The columns of a table that hold a fragility curve."""

    load: Label | None = None
    """That of the load in whose unit the capacity is."""
    loads: tuple[Label, ...] = ()
    """Those of the other loads, in their order."""
    probability: Label | None = None
    """That of the failure probability."""
    beta: Label | None = None
    """In place of `probability`: that of the reliability index."""
    survival: Label | None = None
    """In place of `probability`: that of one less the failure probability."""


class Fragility(Marginal):
    """The load at which a cross section fails, with the fragility curve as its distribution function."""

    sets = (("probabilities",), ("betas",), ("points", "holds"))
    type: Literal["fragility"]
    probabilities: Map[Number, Number] | None = None
    """Load to failure probability."""
    betas: Map[Number, Number] | None = None
    """Load to reliability index."""
    points: tuple[tuple[Number, ...], ...] | None = None
    """Rows of the load, each of the other `loads`, and the probability or beta. They must fill a grid."""
    holds: Annotated[Literal["probability", "beta"], BeforeValidator(keyword)] | None = None
    """What the last number of each of the `points` is."""
    loads: tuple[Parameter, ...] = ()
    """Other loads that the curve depends on: nodes or formulas."""
    file: Text | None = None
    """A table, or D-Stability's JSON, to take the points from."""
    columns: Columns | None = None
    """Which columns of that table to take, where their names do not tell."""
    read: Read | None = None
    """How to read that table."""

    def parameters(self) -> dict[str, float | str]:
        found = {key: value for key, value in super().parameters().items() if key not in ("holds", "file")}
        return found | within("loads", dict(enumerate(self.loads)))

    def plain(self, p: Values) -> Distribution:
        return Capacity(*self._grid, tuple(below("loads", p).values()))

    @property
    def _grid(self) -> tuple[Array, tuple[Array, ...], Array]:
        key = next(key for key in ("probabilities", "betas", "points") if getattr(self, key) is not None)
        rows = self.points if self.points is not None else tuple(getattr(self, key).items())
        try:
            return _grid_of(rows, self.holds == "beta" or key == "betas", len(self.loads))
        except _MalformedError as error:
            if error.row is None:
                refuse(((key,), str(error)))
            spot = error.row if key == "points" else repr(rows[error.row][0]).removesuffix(".0")
            refuse(((key, spot), str(error)))

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, data: Any) -> Any:
        def points(file: CurveFile) -> dict[str, Any]:
            columns, others = Columns.model_validate(data.get("columns") or {}), len(data.get("loads") or ())
            if file.lower().endswith(".json"):
                return _from_json(file, others)
            return _from_table(Read.of(data).table(file), file, columns, others)

        return filled_from_file(data, ("probabilities", "betas", "points", "holds"), points)

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        self.plain({})
        return self


class _MalformedError(Exception):
    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


_Rows = tuple[tuple[float, ...], ...]


@lru_cache(maxsize=2048)
def _grid_of(rows: _Rows, betas: bool, others: int) -> tuple[Array, tuple[Array, ...], Array]:
    if not 2 <= len(rows) <= MAX_POINTS or others > MAX_GIVEN:
        raise _MalformedError(f"a fragility curve has 2 to {MAX_POINTS:,} points, and at most {MAX_GIVEN} other loads")
    seen: dict[tuple[float, ...], int] = {}
    for i, row in enumerate(rows):
        if len(row) != others + 2 or not all(map(math.isfinite, row[:-1])) or math.isnan(row[-1]):
            raise _MalformedError(
                f"a point is {others + 2} numbers: the load, each of the other `loads`, and the result", i
            )
        if not betas and not 0 <= row[-1] <= 1:
            raise _MalformedError(f"a probability is from 0 to 1, not {row[-1]:g}; is this a beta, or a percentage?", i)
        if seen.setdefault(row[:-1], i) != i:
            raise _MalformedError(f"the load {listing(f'{value:g}' for value in row[:-1])} occurs twice; keep one", i)
    table = floats(rows)
    axes = [np.unique(column) for column in table.T[:-1]]
    if math.prod(map(len, axes)) != len(rows) or min(map(len, axes)) < 2:
        sizes = " × ".join(str(len(axis)) for axis in axes)
        raise _MalformedError(
            f"give every combination of two or more values of each load; {len(rows)} points do not fill {sizes}"
        )
    order = np.lexsort(table.T[-2::-1]).reshape([len(axis) for axis in axes])
    scores = ((-table[:, -1]).clip(-CERTAIN, CERTAIN) if betas else scores_of(table[:, -1]))[order]
    raised = np.maximum.accumulate(scores)
    if (dips := (ndtr(scores) < (1 - _DIP) * ndtr(raised)) & (ndtr(raised) > _NOTHING)).any():
        i, fall = int(order[dips][0]), f"from {ndtr(raised[dips][0]):.3g} to {ndtr(scores[dips][0]):.3g}"
        raise _MalformedError(
            f"the failure probability falls {fall} at {rows[i][0]:g}, but must rise with the load; correct it", i
        )
    if not others and raised[0] == raised[-1]:
        raise _MalformedError("this curve does not rise with the load; give its mechanism a `probability` instead")
    levels, scores = refined(axes[0], raised)
    return levels, tuple(axes[1:]), scores


def _from_table(table: Table, file: CurveFile, columns: Columns, others: int) -> dict[str, Any]:
    holds, column, (load, *more) = _columns(table, columns, others)
    if holds == "beta":
        values = table.numbers(column).clip(-CERTAIN, CERTAIN)
        if not (columns.beta or _SURELY_BETA.search(table.header[column])) and ((values >= 0) & (values <= 1)).all():
            name = table.header[column]
            advice = f"write columns: {{survival: {name}}} if it is 1 - pf, or columns: {{beta: {name}}}"
            raise table.error(f"it lies from 0 to 1, so it need not be a beta; {advice}", column=column)
    else:
        values = 1 - shares(table, column) if holds == "survival" else shares(table, column)
    rows = tuple(map(tuple, np.column_stack([file.levels(table, load), *map(table.numbers, more), values]).tolist()))
    try:
        _grid_of(rows, holds == "beta", others)
    except _MalformedError as error:
        raise table.error(several_curves(table, [column, load, *more]) or str(error), error.row) from None
    note_reading(table)
    return {"points": rows, "holds": "beta" if holds == "beta" else "probability"}


def _columns(table: Table, columns: Columns, others: int) -> tuple[str, int, list[int]]:
    """What the curve holds, its column, and those of the loads."""
    titled = [
        (holds, i)
        for holds, words in _NAMES.items()
        for i, title in enumerate(table.header)
        if (holds == "probability" and title.lower() == "p") or any(word in title.lower() for word in words)
    ]
    survival = [i for i, title in enumerate(table.header) if _SURVIVAL.search(title)]
    titled = [(holds, i) for holds, i in titled if i not in survival] or [("survival", i) for i in survival]
    named = [(holds, table.column(name)) for holds in (*_NAMES, "survival") if (name := getattr(columns, holds))]
    named = named or titled
    loads = [table.column(name) for name in filter(None, (columns.load, *columns.loads))]
    if not (loads or others):
        results = [*dict(named).values(), *survival]
        loads = [i for i in range(len(table.header)) if i not in results and holds_numbers(table, i)]
    if len(named) != 1 or len(loads) != others + 1:
        more = ", loads: [...]" if others else ""
        raise table.error(
            f"say which of the columns {listing(table.header)} to take: "
            f"columns: {{load: ...{more}, probability: ...}}, or beta",
        )
    return *named[0], loads


def _from_json(file: CurveFile, others: int) -> dict[str, Any]:
    """D-Stability's levels are in metres."""
    try:
        calculations = json_in(read_text(file, limit=MAX_JSON), file)["Calculations"]
        factor = conversion(METRE, file.unit) or 1.0
        rows = tuple((factor * float(each["WaterLevel"]), float(each["Beta"])) for each in calculations)
        _grid_of(rows, True, others)
    except InputError:
        raise
    except OtherQuantityError:
        raise mistake_in(file, f"its levels are in metres, and its node is in {file.unit}; correct the unit") from None
    except _MalformedError as error:
        raise mistake_in(file, str(error) if error.row is None else f"calculation {error.row + 1}: {error}") from None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        message = "a fragility curve from D-Stability has Calculations, each with a number for WaterLevel and Beta"
        raise mistake_in(file, message) from None
    return {"points": rows, "holds": "beta"}
