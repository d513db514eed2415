"""bnlevee compile"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import emit, reporting_mistakes


@on_a_model()
def compile(
    call: ModelCall,
    correlation: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the labelled correlation matrix of the normal scores."),
    ] = None,
) -> None:
    """Show what a model expands to."""
    with reporting_mistakes(call.as_json):
        network = bnlevee.compile(call.model())
        if correlation:
            network.write_correlation(call.output(correlation))
        summary = network.to_dict()
    if call.as_json:
        emit(summary)
    else:
        from bnlevee.views.text import models, terminal

        footer = f"Wrote {correlation}" if correlation else ""
        terminal.show(models.network_tables(summary), heading=network.model.name, footer=footer)
