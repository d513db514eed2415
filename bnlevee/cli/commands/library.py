"""bnlevee library"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import Json
from bnlevee.cli.output import emit, reporting_mistakes


def library(
    name: Annotated[str | None, typer.Argument(help="The one to show in full. Leave it out to list them.")] = None,
    as_json: Json = False,
) -> None:
    """List the mechanisms that a model can include, with their inputs."""
    with reporting_mistakes(as_json):
        found = bnlevee.library(name)
    if as_json:
        emit({"format": 1, "library": found})
    else:
        from bnlevee.views.text import models, terminal

        terminal.show(models.library_tables(found, in_full=name is not None), footer="Use one with: include: [NAME]")
