"""bnlevee dsep"""

from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.answers import Answer
from bnlevee.cli.options import NODE, ModelCall, Posterior, listed, on_a_model
from bnlevee.cli.output import conclude, reporting_mistakes, say


@on_a_model("year")
def dsep(
    call: ModelCall,
    a: Annotated[str | None, typer.Argument(metavar="A", help=f"Nodes, with commas between them: {NODE}.")] = None,
    b: Annotated[str | None, typer.Argument(metavar="B", help="Other nodes.")] = None,
    given: Annotated[list[str] | None, typer.Option(metavar="N1,N2", help="Nodes whose values are known.")] = None,
    posterior: Posterior = False,
    separator: Annotated[bool, typer.Option("--separator", help="Find a minimal set that separates them.")] = False,
    joined: Annotated[
        bool, typer.Option("--joined", help="In place of A and B: list what the observations joined.")
    ] = False,
    correlation: Annotated[bool, typer.Option("--correlation", help="Also give the size of the dependence.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Draw the open path.")] = None,
) -> None:
    """Say whether nodes are independent, and why."""
    with reporting_mistakes(call.as_json):
        if joined and (a or given or separator or output):
            raise bnlevee.InputError("--joined is about all pairs; leave out A, B, --given, --separator and -o")
        if correlation and (joined or separator):
            raise bnlevee.InputError("--correlation goes with two nodes; leave out --joined and --separator")
        if not joined and not (a and b):
            raise bnlevee.InputError("name two nodes, as in `bnlevee dsep MODEL R1 R2`, or ask for --joined")
        network, sides = bnlevee.compile(call.model(), **call.options), (listed([a or ""]), listed([b or ""]))
        if output:
            path = bnlevee.dsep(network, *sides, given=listed(given), posterior=posterior)
            say(f"Wrote {bnlevee.render(network, output, highlight=path)}", error=True)
        answer: Answer
        if joined:
            answer = bnlevee.joined(network)
        elif separator:
            answer = bnlevee.separator(network, *sides, given=listed(given), posterior=posterior)
        else:
            answer = bnlevee.dsep(network, *sides, given=listed(given), posterior=posterior, correlation=correlation)
    conclude(answer, call.as_json)
