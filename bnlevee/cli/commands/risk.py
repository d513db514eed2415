"""bnlevee risk"""

import bnlevee
from bnlevee.cli.options import ModelCall, Outputs, Separator, on_a_model
from bnlevee.cli.output import conclude, tables_and_plots


@on_a_model("year", "cov", "seed", "max_time", "workers", "cluster")
def risk(call: ModelCall, *, outputs: Outputs = None, separator: Separator = "comma") -> None:
    """Give the expected damage and loss of life in a year, each segment's share, and the FN curve."""
    with call.sampling() as sampling:
        model = call.model()
        writers = tables_and_plots(outputs or [], model, separator)
        answer = bnlevee.risk(model, **sampling)
    from bnlevee.views.text.risk import risk_footer

    conclude(answer, call.as_json, heading=answer.name, footer=risk_footer(answer), writers=writers)
