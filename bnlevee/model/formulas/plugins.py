"""Users' own Python functions in formulas. They come from the caller or from a plugin file, never from a model."""

import inspect
import os
import runpy
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bnlevee import clock
from bnlevee.errors import InputError, Problem, counted
from bnlevee.files import PathLike
from bnlevee.model.formulas.functions import FUNCTIONS
from bnlevee.probability.arrays import Array, floats

F = TypeVar("F", bound=Callable[..., Any])
Functions = Mapping[str, Callable[..., Any]]

_MARK = "bnlevee_vectorised"
_SAME_RESULT = 1e-4
"""A value on its own may differ by this share of a typical one from the same value among others, by rounding."""


def vectorised(function: F) -> F:
    """Mark a function that takes one-dimensional arrays of equal length, and gives one. Others get plain numbers."""
    setattr(function, _MARK, True)
    return function


@dataclass(frozen=True)
class External:
    """An exception becomes a value that is not a number, since a search may try inputs that never occur in truth.
    If it matters, `failure` says what happened."""

    name: str
    function: Callable[..., Any]

    def compute(self, *arguments: Array) -> Array:
        alike = np.broadcast_arrays(*arguments)
        if not any(np.isnan(each).any() for each in arguments):
            return self._of_numbers(alike).reshape(alike[0].shape)
        found, known = np.full(alike[0].shape, np.nan), ~np.isnan(alike).any(axis=0)
        found[known] = self._of_numbers([each[known] for each in alike])
        return found

    def failure(self, arguments: list[float]) -> str:
        """What went wrong for these arguments, if anything was raised."""
        try:
            self._single(arguments)
        except (Exception, SystemExit) as error:
            return _described(error)
        return ""

    def mismatch(self, count: int) -> str:
        """Why it cannot be called with this many arguments, if that can be told."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            return ""
        try:
            signature.bind(*range(count))
        except TypeError:
            return f"{self.name} takes ({', '.join(signature.parameters)}), not {counted(count, 'argument')}"
        return ""

    def _of_numbers(self, arguments: Sequence[Array]) -> Array:
        """The arguments have one shape. The result is flat."""
        if not (getattr(self.function, _MARK, False) and arguments[0].size):
            return floats(
                [self._one(list(row)) for row in zip(*(each.ravel().tolist() for each in arguments), strict=True)]
            )
        found = self._many(arguments)
        self._refuse_mixing(arguments, found)
        return found

    def _single(self, arguments: list[float]) -> float:
        if getattr(self.function, _MARK, False):
            return float(_real(self.function(*floats(arguments)[:, None])).reshape(1)[0])
        return float(_real(self.function(*arguments)).reshape(()))

    def _one(self, arguments: list[float]) -> float:
        clock.check()
        try:
            return self._single(arguments)
        except (Exception, SystemExit):
            return np.nan

    def _many(self, arguments: Sequence[Array]) -> Array:
        """The function may change what it gets, and use again what it gives."""
        clock.check()
        try:
            return _real(self.function(*(each.flatten() for each in arguments))).reshape(arguments[0].size).copy()
        except (Exception, SystemExit):
            if arguments[0].size == 1:
                return floats([np.nan])
        halves = zip(*(np.array_split(each.ravel(), 2) for each in arguments), strict=True)
        return np.concatenate([self._many(half) for half in halves])

    def _refuse_mixing(self, arguments: Sequence[Array], found: Array) -> None:
        """A slip such as `np.max` for `np.maximum` would give wrong numbers without any exception."""
        if len(found) == 1:
            return
        for i in {0, len(found) // 2, len(found) - 1}:
            row = [float(each.flat[i]) for each in arguments]
            alone = self._one(row)
            if alone == found[i] or not np.isfinite([alone, found[i]]).all():
                continue
            if abs(alone - found[i]) > _SAME_RESULT * np.nanmedian(np.abs(found)):
                call = f"{self.name}({', '.join(f'{value:.4g}' for value in row)})"
                raise InputError(
                    f"{call} is {alone:.6g} on its own, but {found[i]:.6g} among other values; a vectorised function "
                    "must treat each element alone, and draw no random numbers. Correct it, or leave the mark out"
                )


def _real(value: Any) -> Array:
    if np.asarray(value).dtype.kind not in "biuf":
        raise TypeError(f"it must return a real number, not {value!r:.60}")
    return floats(value)


def _described(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    theirs = [frame for frame in frames if not any(part in frame.filename for part in ("runpy", "site-packages"))]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


def externals(functions: Functions) -> dict[str, External]:
    if not isinstance(functions, Mapping):
        raise InputError("functions maps each name in the formulas to a Python function: functions={'name': name}")
    for name, function in functions.items():
        if str(name).lower() in FUNCTIONS or not callable(function):
            why = "is built in; give yours another name" if callable(function) else "is not a function"
            raise InputError(f"the function {name} {why}")
    return {name: External(name, function) for name, function in functions.items()}


def load_plugin(path: PathLike) -> dict[str, Callable[..., Any]]:
    """Run a Python file, and give the functions that it defines or, if it has `__all__`, those named there."""
    file, module = os.fspath(path), "bnlevee_plugin"
    try:
        found = runpy.run_path(file, run_name=module)
    except (Exception, SystemExit) as error:
        raise InputError([Problem(file=file, message=f"this plugin could not be run: {_described(error)}")]) from error
    own = [name for name, each in found.items() if name[0] != "_" and getattr(each, "__module__", None) == module]
    return {name: found[name] for name in found.get("__all__", own) if callable(found.get(name))}
