"""From tables to pieces of a model. `extremes`, `variogram`, `arcs` and `model_factor` are the commands."""


class NoFitError(Exception):
    """The data do not support a fit. The message says why, and what to do."""
