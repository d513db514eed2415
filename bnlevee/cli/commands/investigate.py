"""bnlevee investigate"""

import bnlevee
from bnlevee.cli.options import ModelCall, Outputs, Separator, on_a_model
from bnlevee.cli.output import conclude, tables_and_plots


@on_a_model("cov", "seed", "max_time", "workers", "cluster")
def investigate(call: ModelCall, *, outputs: Outputs = None, separator: Separator = "comma") -> None:
    """Say what a borehole, a piezometer or a test load would be worth, and where it is worth most."""
    with call.sampling() as sampling:
        model = call.model()
        writers = tables_and_plots(outputs or [], model, separator)
        answer = bnlevee.investigate(model, **sampling)
    from bnlevee.views.text.investigations import investigations_footer

    conclude(answer, call.as_json, heading=answer.name, footer=investigations_footer(answer), writers=writers)
