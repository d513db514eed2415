"""bnlevee sweep"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import VALUES, ModelCall, Plot, numbers, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("year", "cov", "seed", "max_time")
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
        model = call.model()
        writers = plot_to(output, model)
        listed = numbers(values, "--values")
        answer = bnlevee.sweep(model, parameter, listed, future_only=future, **sampling)
    conclude(answer, call.as_json, writers=writers)
