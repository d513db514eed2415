"""From data to parameters. Arrays in, arrays out."""


class NoFitError(Exception):
    """The data do not support a fit. The message says why, and what to do."""
