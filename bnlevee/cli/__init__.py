"""Arguments in, one public function called, result printed."""

from bnlevee.cli.commands import main

__all__ = ["main"]
