"""Every file that went into a model, with its hash."""

import hashlib
import os

from bnlevee.network.compiler import Network, levee_of
from bnlevee.views.text.cells import TextTable


def files_table(network: Network) -> TextTable:
    """It is made before the run, during which a file may be edited."""
    levee = levee_of(network)
    named = dict(zip(levee.origin.files, levee.origin.names_of_files, strict=True))
    for function in levee.section.functions.values():
        file = getattr(getattr(function.function, "__code__", None), "co_filename", "")
        if os.path.isfile(file):
            named.setdefault(file, os.path.basename(file))
    rows = [(name, _hash(file)) for file, name in named.items()]
    return TextTable("Files read", ("File", "SHA-256"), rows, () if rows else ("None: the model was made in code.",), 2)


def _hash(file: str) -> str:
    try:
        with open(file, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return "It can no longer be read."
