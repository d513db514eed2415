"""bnlevee run"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import conclude, say


@on_a_model("cov", "seed", "method", "max_time")
def run(
    call: ModelCall,
    *,
    workers: Annotated[int, typer.Option(help="The number of local processes to sample in.")] = 1,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Sample on this Dask scheduler.")] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Also print the profile along each segment.")] = False,
    outputs: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help="Also write a .csv or .geojson file.")
    ] = None,
) -> None:
    """Give the failure probabilities before and after the observations."""
    from bnlevee.views.export import export_format

    with call.sampling() as sampling:
        network = bnlevee.compile(call.model())
        for path in outputs or ():
            export_format(network, path)
        result = bnlevee.run(network, workers=workers, cluster=cluster, **sampling)
        for path in outputs or ():
            say(f"Wrote {bnlevee.write_results(network, result, path)}", error=True)
    from bnlevee.views.text import results

    more = results.profile_tables(result) if profile else ()
    conclude(result, call.as_json, heading=result.model["name"], more=more, footer=results.result_footer(result))
