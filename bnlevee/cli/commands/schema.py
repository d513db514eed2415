"""bnlevee schema"""

import bnlevee
from bnlevee.cli.options import Json
from bnlevee.cli.output import emit


def schema(as_json: Json = False) -> None:
    """Print the JSON Schema of a model file, for an editor."""
    emit(bnlevee.json_schema())
