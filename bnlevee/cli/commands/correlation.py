"""bnlevee correlation"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import NODE, Count, ModelCall, on_a_model
from bnlevee.cli.output import conclude


@on_a_model("year", "seed", "max_time")
def correlation(
    call: ModelCall,
    a: Annotated[str, typer.Argument(metavar="A", help=f"A node: {NODE}.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Another node.")],
    samples: Count = 10_000,
) -> None:
    """Give the rank correlation of two nodes, before and after the observations."""
    with call.sampling() as sampling:
        answer = bnlevee.correlation(call.model(), a, b, samples=samples, **sampling)
    conclude(answer, call.as_json)
