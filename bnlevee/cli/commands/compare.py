"""bnlevee compare"""

from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Plot, listed, on_a_model
from bnlevee.cli.output import conclude, plot_to


@on_a_model("year", "cov", "seed", "max_time", cov=0.01)
def compare(
    call: ModelCall,
    output: Plot = None,
    a: Annotated[float, typer.Option("--dutch-a", help="The share of the length in the Dutch rule 1 + a L / b.")] = 0.4,
    b: Annotated[float, typer.Option("--dutch-b", help="Its length b, in metres.")] = 300,
    n: Annotated[
        list[str] | None, typer.Option("--n", metavar="MECHANISM=N", help="Its N in the assembly rule P2.")
    ] = None,
) -> None:
    """Put every method of practice that applies beside the sampled answer."""
    with call.sampling() as sampling:
        model = call.model()
        writers = plot_to(output, model)
        answer = bnlevee.compare(model, a=a, b=b, n=_factors(n or []), **sampling)
    conclude(answer, call.as_json, heading=answer.name, writers=writers)


def _factors(texts: list[str]) -> dict[str, float]:
    try:
        return {name.strip(): float(factor) for name, factor in (each.rsplit("=", 1) for each in listed(texts))}
    except ValueError:
        raise bnlevee.InputError("--n takes a mechanism, = and its N, as in piping=2.2") from None
