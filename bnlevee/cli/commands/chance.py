"""bnlevee chance"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import conclude


@on_a_model("year", "cov", "seed", "method", "max_time")
def chance(
    call: ModelCall,
    condition: Annotated[str, typer.Argument(help='In quotes, such as "k > 1e-3".')],
    at: Annotated[
        str | None, typer.Option(metavar="PLACE", help="13a or 13a:350. Default: anywhere along the levee.")
    ] = None,
) -> None:
    """Give the probability of any condition, before and after the observations."""
    with call.sampling() as sampling:
        answer = bnlevee.chance(call.model(), condition, at=at, **sampling)
    conclude(answer, call.as_json)
