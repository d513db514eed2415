"""bnlevee render"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import reporting_mistakes, wrote


@on_a_model()
def render(
    call: ModelCall,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .svg, .png, .pdf or .dot file. Default: MODEL.svg here."
        ),
    ] = None,
    sections: Annotated[
        int | None, typer.Option(metavar="N", help="Draw N sections of each segment, in place of the compact view.")
    ] = None,
    mechanism: Annotated[str | None, typer.Option(metavar="NAME", help="Draw only what feeds this one.")] = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="With --sections: draw only this one.")] = None,
) -> None:
    """Draw the network."""
    with reporting_mistakes(call.as_json):
        path = output or Path(f"{call.file.stem}.svg")
        bnlevee.render(call.model(), path, sections=sections, mechanism=mechanism, segment=segment)
    wrote(path, call.as_json)
