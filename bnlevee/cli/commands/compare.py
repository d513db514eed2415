"""bnlevee compare"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Plot, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("cov", "seed", "max_time", cov=0.01)
def compare(
    call: ModelCall,
    output: Plot = None,
    a: Annotated[float, typer.Option("--dutch-a", help="The share of the length in the Dutch rule 1 + a L / b.")] = 0.4,
    b: Annotated[float, typer.Option("--dutch-b", help="Its length b, in metres.")] = 300,
) -> None:
    """Put every method of practice that applies beside the sampled answer."""
    with call.sampling() as sampling:
        model = call.model()
        writers = plot_to(output, model)
        answer = bnlevee.compare(model, a=a, b=b, **sampling)
    conclude(answer, call.as_json, heading=answer.name, writers=writers)
