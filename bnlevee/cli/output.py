"""Standard output, standard error and the exit status, alike for every command."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import typer

from bnlevee.errors import InputError

MISTAKE, NOT_CONVERGED = 2, 3


def say(text: str, *, error: bool = False) -> None:
    safe = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    print(safe, file=sys.stderr if error else sys.stdout)


def emit(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def reporting_mistakes(as_json: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        say(str(error), error=True)
        if as_json:
            emit({"format": 1, "ok": False, "errors": [asdict(problem) for problem in error.problems]})
        raise typer.Exit(MISTAKE) from None


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("Sampling", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda share: bar.update(task, completed=share)
