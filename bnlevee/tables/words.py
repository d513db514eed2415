"""Whether a levee failed, from the words that tables use for it."""

import re

import numpy as np

from bnlevee.tables.columns import Flags
from bnlevee.tables.table import Table

_FAILED = re.compile(
    r"(?i)fail(ed|ure|s)?|breach(ed)?|collapsed?|overtopped|bezweken|gefaald|falen|(dijk)?doorbraak|doorgebroken"
    r"|(deich)?bruch|versagen|versagt|brèche|rupture"
)
_SURVIVED = re.compile(r"(?i)surviv(ed|al|es?)|held|stable|no failure|overleefd|stabiel")
_YES, _NO = re.compile(r"(?i)1([.,]0*)?|true|yes|y|ja|waar"), re.compile(r"(?i)0([.,]0*)?|false|no|n|nee|onwaar")


def failed_in(table: Table, column: int, *, yes: bool | None = None) -> Flags:
    """The name of the column tells whether yes, true and 1 mean failure. If it is silent on that, `yes` does."""
    name = table.header[column].replace("_", " ").strip(" ?")
    if _FAILED.fullmatch(name) or _SURVIVED.fullmatch(name):
        yes = bool(_FAILED.fullmatch(name))
    elif _FAILED.search(name):
        yes = None
    elif yes is not None and any(_YES.fullmatch(text) or _NO.fullmatch(text) for text in table.coded(column)[0]):
        table.remarks.append(
            f"In column {table.header[column]}, yes was taken to mean that it {'failed' if yes else 'survived'}. "
            "To leave no doubt, name it survived or failed."
        )
    meanings = {_FAILED: True, _SURVIVED: False} | ({} if yes is None else {_YES: yes, _NO: not yes})
    found = []
    for row, text in enumerate(table.texts(column)):
        meaning = next((failed for words, failed in meanings.items() if words.fullmatch(text)), None)
        if meaning is None:
            advice = "; for 1 and 0 or yes and no, name the column failed or survived" if yes is None else ""
            raise table.error(f"write failed or survived here, not {text[:60]!r}{advice}", row, column)
        found.append(meaning)
    return np.array(found, dtype=bool)
