"""bnlevee sweep"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import VALUES, ModelCall, Plot, numbers, on_a_model
from bnlevee.cli.output import conclude, plotting


@on_a_model("cov", "seed", "max_time")
def sweep(
    call: ModelCall,
    parameter: Annotated[str, typer.Argument(help="berm, k.mean, k@13a.mean, 13a.length or flood.h.")],
    values: Annotated[str, typer.Option(help=VALUES)],
    future: Annotated[
        bool, typer.Option("--future", help="Change it only from now on, not in what was observed.")
    ] = False,
    output: Plot = None,
) -> None:
    """Give the system's failure probability as a parameter, a length or a survived level varies."""
    with call.sampling() as sampling:
        plot, listed = plotting(output), numbers(values, "--values")
        answer = plot(bnlevee.sweep(call.model(), parameter, listed, future_only=future, **sampling))
    conclude(answer, call.as_json)
