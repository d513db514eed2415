"""bnlevee optimise"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import bnlevee
from bnlevee.cli.options import ModelCall, Outputs, Separator, on_a_model
from bnlevee.cli.output import Writer, conclude, tables_and_plots


@on_a_model("cov", "seed", "max_time", "workers", "cluster")
def optimise(
    call: ModelCall,
    *,
    standard_plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE.yaml", help="Write the model with the cheapest plan that meets the standard."),
    ] = None,
    economic_plan: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Write the model with the plan of the least total.")
    ] = None,
    outputs: Outputs = None,
    separator: Separator = "comma",
) -> None:
    """Find the cheapest plan that meets the standard, that with the least cost and risk, and the front."""
    with call.sampling() as sampling:
        model = call.model()
        writers = tables_and_plots(outputs or [], model, separator)
        if standard_plan:
            writers.append(_plan_writer(model, "standard", standard_plan))
        if economic_plan:
            writers.append(_plan_writer(model, "economic", economic_plan))
        answer = bnlevee.optimise(model, **sampling)
    from bnlevee.views.text.plans import plans_footer

    conclude(answer, call.as_json, heading=answer.name, footer=plans_footer(answer), writers=writers)


def _plan_writer(model: "bnlevee.Model", kind: str, path: Path) -> Writer:
    """Checks the name, and that the model can have such a plan, before the work is done."""
    from bnlevee.model.declared import files_of
    from bnlevee.outputs import check_output, format_of
    from bnlevee.questions.optimise import PLAN_FORMATS

    format_of(path, PLAN_FORMATS)
    check_output(path, files_of(model))
    if kind == "standard" and not model.standard:
        raise bnlevee.InputError("--standard-plan needs a `standard` in the model; add one, or use --economic-plan")
    if kind == "economic" and not model.economics:
        raise bnlevee.InputError("--economic-plan needs `economics` in the model; add them, or use --standard-plan")
    return partial(_write, model, kind, path)


def _write(model: "bnlevee.Model", kind: str, path: Path, answer: "bnlevee.Plans") -> Path:
    plan = answer.standard if kind == "standard" else answer.economic
    if plan is None:
        raise bnlevee.InputError(f"no plan is shown to meet the standard, so {path} was not written; add measures")
    return bnlevee.write_plan(model, plan, path)
