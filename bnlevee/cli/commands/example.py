"""bnlevee example"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import Json
from bnlevee.cli.output import emit, reporting_mistakes, wrote


def example(
    name: Annotated[str | None, typer.Argument(help="The model to write. Leave it out to list them.")] = None,
    as_json: Json = False,
) -> None:
    """List the shipped models, or write one to the current folder."""
    if name is not None:
        with reporting_mistakes(as_json):
            path = bnlevee.write_example(name)
        wrote(path, as_json)
    elif as_json:
        emit({"format": 1, "examples": bnlevee.examples()})
    else:
        from bnlevee.views.text import cells, terminal

        listed = cells.TextTable("Shipped models", ("Name", "What it shows"), [*bnlevee.examples().items()], (), 2)
        terminal.show([listed], footer="Write one to the current folder with: bnlevee example NAME")
