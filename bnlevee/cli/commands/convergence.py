"""bnlevee convergence"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Plot, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("year", "cov", "seed", "max_time", cov=0.01)
def convergence(
    call: ModelCall,
    segment: Annotated[str | None, typer.Option(help="The segment, if there are several.")] = None,
    output: Plot = None,
) -> None:
    """Give a segment's failure probability against its number of sections, with the papers' stopping rule."""
    with call.sampling() as sampling:
        model = call.model()
        writers = plot_to(output, model)
        answer = bnlevee.convergence(model, segment=segment, **sampling)
    conclude(answer, call.as_json, writers=writers)
