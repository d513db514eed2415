"""bnlevee describe"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import NODE, Count, ModelCall, Plot, listed, numbers, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("year", "seed", "max_time")
def describe(
    call: ModelCall,
    nodes: Annotated[list[str] | None, typer.Argument(help=f"{NODE}. Default: all.", show_default=False)] = None,
    quantiles: Annotated[
        str, typer.Option(metavar="P1,P2", help="The probabilities of the quantiles.")
    ] = "0.05,0.5,0.95",
    samples: Count = 10_000,
    output: Plot = None,
) -> None:
    """Give the mean, spread and quantiles of nodes, before and after the observations."""
    with call.sampling() as sampling:
        shares = numbers(quantiles, "--quantiles")
        model = call.model()
        writers = plot_to(output, model)
        answer = bnlevee.describe(model, listed(nodes), quantiles=shares, samples=samples, **sampling)
    conclude(answer, call.as_json, writers=writers)
