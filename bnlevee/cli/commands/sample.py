"""bnlevee sample"""

import math
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import NODE, Count, ModelCall, Posterior, Separator, listed, on_a_model
from bnlevee.cli.output import wrote


@on_a_model("year", "seed")
def sample(
    call: ModelCall,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="A row for each sample.")],
    n: Count = 1000,
    nodes: Annotated[list[str] | None, typer.Option(metavar="N1,N2", help=f"Only these: {NODE}.")] = None,
    posterior: Posterior = False,
    *,
    max_time: Annotated[float, typer.Option(metavar="SECONDS", help="Then stop, and write nothing.")] = math.inf,
    separator: Separator = "comma",
) -> None:
    """Write joint samples of the nodes."""
    with call.sampling() as sampling:
        warnings = bnlevee.write_samples(
            call.model(),
            n,
            output,
            nodes=listed(nodes),
            posterior=posterior,
            max_time=max_time,
            separator=separator,
            **sampling,
        )
    wrote(output, call.as_json, warnings)
