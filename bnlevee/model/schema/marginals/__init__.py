"""Distributions as they are written in a model: their parameter sets, the rules on them, and what they stand for."""

from bnlevee.model.schema.marginals.base import Marginal
from bnlevee.model.schema.marginals.families import FAMILIES, AnyMarginal, marginal

__all__ = ["FAMILIES", "AnyMarginal", "Marginal", "marginal"]
