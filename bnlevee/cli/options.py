"""The arguments and options that commands share, each declared once."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

import bnlevee
from bnlevee.cli.output import progress_bar, reporting_mistakes

NODE = "k, k@13a (in one segment) or k@13a:350 (at 350 m)"
ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="The model, a YAML file.", show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Run this Python file, so that formulas can call its functions."),
]
Plot = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also plot it: .svg, .png or .pdf.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Also write a table (.csv, .xlsx) or a plot (.svg, .png, .pdf)."
    ),
]
Posterior = Annotated[bool, typer.Option("--posterior", help="Add the model's observations.")]
Cov = Annotated[float, typer.Option(help="The coefficient of variation to reach.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same answer.")]
Method = Annotated[
    str,
    typer.Option(
        help="auto, importance, subset, monte-carlo or directional. For run also the approximations form, outcrossing, "
        "outcrossing-deltares and level-crossing."
    ),
]
MaxTime = Annotated[float, typer.Option(metavar="SECONDS", help="Then give the estimates so far.")]
VALUES = "3,4,5, or FROM:TO:COUNT as in 3:5:21."
Count = Annotated[int, typer.Option("--samples", "-n", help="The number of samples.")]
_MOST_STEPS = 10_000
Year = Annotated[int | None, typer.Option(help="In a model with years: the one to answer for. Default: the first.")]
Workers = Annotated[int, typer.Option(help="The number of local processes to sample in.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Sample on this Dask scheduler.")]
_SAMPLING = {
    "year": (Year, None),
    "cov": (Cov, 0.02),
    "seed": (Seed, 1),
    "method": (Method, "auto"),
    "max_time": (MaxTime, 600),
    "workers": (Workers, 1),
    "cluster": (Cluster, None),
}
"""Each with its default. They are passed on to the public function under the same names."""
Separator = Annotated[str, typer.Option(help="Of a .csv file: comma, or semicolon with decimal commas.")]


@dataclass(frozen=True)
class ModelCall:
    """What a command on a model was given, besides its own arguments."""

    file: Path
    plugins: list[Path]
    as_json: bool
    options: dict[str, Any]

    def model(self) -> "bnlevee.Model":
        functions = {name: each for path in self.plugins for name, each in bnlevee.load_plugin(path).items()}
        return bnlevee.load(self.file, functions=functions)

    @contextmanager
    def sampling(self) -> Iterator[dict[str, Any]]:
        """Reports mistakes, and gives the sampling options with a progress bar."""
        with reporting_mistakes(self.as_json), progress_bar() as progress:
            yield self.options | {"progress": progress}

    def network(self) -> "bnlevee.Network":
        return bnlevee.compile(self.model())


def on_a_model(*sampling: str, **defaults: float) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Makes a command of a function whose first argument is a `ModelCall`.

    The command takes MODEL, the function's other arguments, the `sampling` options, the function's keyword-only
    arguments, --plugin and --json.
    """

    def parameter(name: str, annotation: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        def command(model: Path, plugins: list[Path] | None, as_json: bool, **given: Any) -> None:
            options = {name: given.pop(name) for name in sampling}
            function(ModelCall(model, plugins or [], as_json, options), **given)

        _, *own = inspect.signature(function).parameters.values()
        first = [parameter(p.name, p.annotation, p.default) for p in own if p.kind != p.KEYWORD_ONLY]
        shared = [parameter(name, kind, defaults.get(name, usual)) for name, (kind, usual) in _SAMPLING.items()]
        parameters = [
            parameter("model", ModelFile),
            *first,
            *(each for each in shared if each.name in sampling),
            *(each for each in own if each.kind == each.KEYWORD_ONLY),
            parameter("plugins", Plugins, None),
            parameter("as_json", Json, False),
        ]
        declare(command, parameters)
        command.__name__, command.__doc__ = function.__name__, function.__doc__
        return command

    return decorate


def declare(command: Callable[..., None], parameters: list[inspect.Parameter]) -> None:
    """Some versions of Typer read the signature, and others the annotations."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}


def listed(texts: list[str] | None) -> list[str]:
    return [part.strip() for text in texts or () for part in text.split(",") if part.strip()]


def numbers(text: str, option: str) -> list[float]:
    try:
        if text.count(":") == 2:
            first, last, count = text.split(":")
            start, end = Fraction(first), Fraction(last)
            steps = min(max(int(count) - 1, 1), _MOST_STEPS)
            return [float(start + (end - start) * i / steps) for i in range(steps + 1)]
        return [float(part) for part in listed([text])]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise bnlevee.InputError(
            f"{option} takes numbers with commas between them, or FROM:TO:COUNT, not {text!r}"
        ) from None
