"""bnlevee check"""

import bnlevee
from bnlevee.cli.options import ModelCall, on_a_model
from bnlevee.cli.output import emit, reporting_mistakes, say, warn


@on_a_model()
def check(
    call: ModelCall,
) -> None:
    """Validate a model, and report every mistake at once."""
    with reporting_mistakes(call.as_json):
        warnings = bnlevee.compile(call.model()).warnings
    if call.as_json:
        emit({"format": 1, "ok": True, "errors": [], "warnings": warnings})
    else:
        say(f"{call.file}: no mistakes found.")
    warn(warnings)
