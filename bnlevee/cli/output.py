"""Standard output, standard error and the exit status, alike for every command."""

import json
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from bnlevee.errors import InputError

if TYPE_CHECKING:
    from bnlevee.answers import Answer
    from bnlevee.model.declared import Model
    from bnlevee.tables.table import Table
    from bnlevee.views.text.cells import TextTable

MISTAKE, NOT_CONVERGED = 2, 3
Writer = Callable[[Any], Path]
"""It writes an answer to a file."""


def say(text: str, *, error: bool = False) -> None:
    safe = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    print(safe, file=sys.stderr if error else sys.stdout)


def emit(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        text = f"Warning: {warning}"
        if sys.stderr.isatty():
            text = textwrap.fill(text, shutil.get_terminal_size().columns - 1, break_on_hyphens=False)
        say(text, error=True)


def wrote(path: Path, as_json: bool, warnings: Sequence[str] = ()) -> None:
    if as_json:
        emit({"format": 1, "file": str(path), "warnings": warnings})
    else:
        say(f"Wrote {path}")
    warn(warnings)


def conclude(
    answer: "Answer",
    as_json: bool,
    *,
    heading: str = "",
    more: Iterable["TextTable"] = (),
    footer: str = "",
    text: str = "",
    writers: Iterable[Writer] = (),
    failures: Iterable[InputError] = (),
) -> None:
    """Write its files, print an answer and its warnings, and end with the exit status that goes with it.

    A file that cannot be written does not keep the answer from being printed. `text` is never wrapped."""
    failures = list(failures)
    for write in writers:
        try:
            say(f"Wrote {write(answer)}", error=True)
        except InputError as error:
            failures.append(error)
    if as_json:
        emit(answer.to_dict())
    else:
        from bnlevee.views.text import answers, terminal

        if year := getattr(answer, "year", None):
            heading = f"{heading}, in {year}" if heading else f"In {year}"
        if tables := [*answers.answer_tables(answer), *more]:
            terminal.show(tables, heading=heading, footer=footer)
        else:
            say(str(answer))
        if text:
            say(text.rstrip())
    warn(getattr(answer, "warnings", ()))
    for failure in failures:
        say(str(failure), error=True)
    if failures:
        raise typer.Exit(MISTAKE)
    if not getattr(answer, "converged", True):
        raise typer.Exit(NOT_CONVERGED)


def plot_to(path: Path | None, source: "Model | Table") -> list[Writer]:
    """Checks the name before the work is done."""
    if path is None:
        return []
    from bnlevee.model.declared import Model, files_of
    from bnlevee.outputs import check_output
    from bnlevee.views.plots.answers import plot, plot_format

    plot_format(path)
    check_output(path, files_of(source) if isinstance(source, Model) else [source.file])
    return [partial(plot, path=path)]


def tables_and_plots(paths: list[Path], model: "Model", separator: str) -> list[Writer]:
    """The ending of each name says which it is. They are checked before the work is done."""
    from bnlevee.model.declared import files_of
    from bnlevee.outputs import check_output, check_separator, format_of
    from bnlevee.views.export import TABLE_FORMATS, write_table
    from bnlevee.views.plots.answers import PLOT_FORMATS

    check_separator(separator)
    writers: list[Writer] = []
    for path in paths:
        if format_of(path, (*TABLE_FORMATS, *PLOT_FORMATS)) in PLOT_FORMATS:
            writers += plot_to(path, model)
        else:
            check_output(path, files_of(model))
            writers.append(partial(write_table, path=path, separator=separator))
    return writers


@contextmanager
def reporting_mistakes(as_json: bool) -> Iterator[None]:
    try:
        # What a plugin prints must not end up in the answer.
        with redirect_stdout(sys.stderr):
            try:
                yield
            except MemoryError:
                raise InputError("the memory ran out; use fewer segments, sections or samples") from None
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
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn

    columns = (
        "Sampling",
        BarColumn(),
        TaskProgressColumn("{task.percentage:>4.1f}%"),
        TimeElapsedColumn(),
        "left:",
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda share: bar.update(task, completed=share)
