"""Arguments in, one public function called, result printed.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

from bnlevee.cli.app import app, main

__all__ = ["app", "main"]
