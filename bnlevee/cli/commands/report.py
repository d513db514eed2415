"""bnlevee report"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import NOT_CONVERGED, conclude, wrote


@on_a_model("year", "cov", "seed", "max_time")
def report(
    call: ModelCall,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.html", help="Default: MODEL.html here.")
    ] = None,
    load: Annotated[
        str | None, typer.Option(metavar="NODE", help="That of the fragility curves. Default: the main load.")
    ] = None,
) -> None:
    """Run a model, and write the document from which a reviewer can check it."""
    from bnlevee.outputs import NotWrittenError

    path, unwritten = output or Path(f"{call.file.stem}.html"), None
    with call.sampling() as sampling:
        try:
            result = bnlevee.report(call.model(), path, load=load, **sampling)
        except NotWrittenError as error:
            if not isinstance(error.answer, bnlevee.Result):
                raise
            result, unwritten = error.answer, error
    if unwritten:
        conclude(result, call.as_json, heading=result.model["name"], failures=[unwritten])
    wrote(path, call.as_json, result.warnings)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
