"""bnlevee bounds"""

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import conclude, reporting_mistakes


@on_a_model("year", "cov", "seed", "max_time", cov=0.01)
def bounds(
    call: ModelCall,
) -> None:
    """Bound the system's prior failure probability, with the segments as components."""
    with reporting_mistakes(call.as_json):
        answer = bnlevee.bounds(call.model(), **call.options)
    conclude(answer, call.as_json)
