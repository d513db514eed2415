"""bnlevee run"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Separator, on_a_model
from bnlevee.cli.output import conclude


@on_a_model("year", "cov", "seed", "method", "max_time", "workers", "cluster")
def run(
    call: ModelCall,
    *,
    profile: Annotated[bool, typer.Option("--profile", help="Also print the profile along each segment.")] = False,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv, .xlsx or .geojson file."),
    ] = None,
    separator: Separator = "comma",
) -> None:
    """Give the failure probabilities before and after the observations."""
    with call.sampling() as sampling:
        network = call.network()
        for path in outputs or ():
            from bnlevee.views.export import export_format

            export_format(network, path, separator)
        result = bnlevee.run(network, **sampling)
    from bnlevee.model.declared import has_plan
    from bnlevee.views.text.results import profile_tables, result_footer

    writers = [partial(bnlevee.write_results, network, path=path, separator=separator) for path in outputs or ()]
    more, footer = profile_tables(result) if profile else (), result_footer(result)
    heading = result.model["name"]
    if has_plan(network.model):
        heading = f"{heading}, after the plan" if heading else "After the plan"
    conclude(result, call.as_json, heading=heading, more=more, footer=footer, writers=writers)
