"""bnlevee fragility"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import VALUES, ModelCall, Plot, numbers, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("year", "cov", "seed", "max_time")
def fragility(
    call: ModelCall,
    load: Annotated[str, typer.Option(metavar="NODE", help="The input or constant that is the load.")],
    levels: Annotated[str, typer.Option(help=VALUES)],
    output: Plot = None,
) -> None:
    """Give the failure probability at each level of a load."""
    with call.sampling() as sampling:
        model = call.model()
        writers = plot_to(output, model)
        values = numbers(levels, "--levels")
        answer = bnlevee.fragility(model, load, values, **sampling)
    conclude(answer, call.as_json, writers=writers)
