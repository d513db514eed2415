"""bnlevee lifetime"""

import bnlevee
from bnlevee.cli.options import ModelCall, Outputs, Separator, on_a_model
from bnlevee.cli.output import conclude, tables_and_plots


@on_a_model("cov", "seed", "max_time", "workers", "cluster")
def lifetime(call: ModelCall, *, outputs: Outputs = None, separator: Separator = "comma") -> None:
    """Give the failure probability in each of the model's years, and the first in which the standard is missed."""
    with call.sampling() as sampling:
        model = call.model()
        writers = tables_and_plots(outputs or [], model, separator)
        answer = bnlevee.lifetime(model, **sampling)
    from bnlevee.views.text.lifetime import lifetime_footer

    conclude(answer, call.as_json, heading=answer.name, footer=lifetime_footer(answer), writers=writers)
