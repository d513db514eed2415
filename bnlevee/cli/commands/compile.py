"""bnlevee compile"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Separator, on_a_model
from bnlevee.cli.output import emit, reporting_mistakes, warn


@on_a_model()
def compile(
    call: ModelCall,
    correlation: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the labelled correlation matrix of the normal scores."),
    ] = None,
    separator: Separator = "comma",
) -> None:
    """Show what a model expands to."""
    from bnlevee.model.checks.warnings import input_warnings
    from bnlevee.network.compiler import levee_of

    with reporting_mistakes(call.as_json):
        network = bnlevee.compile(call.model())
        if correlation:
            network.write_correlation(correlation, separator=separator)
        summary, warnings = network.to_dict(), input_warnings(levee_of(network))
    if call.as_json:
        emit(summary | {"warnings": warnings})
    else:
        from bnlevee.views.text import models, terminal

        footer = f"Wrote {correlation}" if correlation else ""
        terminal.show(models.network_tables(summary), heading=network.model.name, footer=footer)
    warn(warnings)
