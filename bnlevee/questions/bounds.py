"""Bounds on the failure probability of the system."""

from dataclasses import replace

from bnlevee.approximations.bounds import Bounds
from bnlevee.approximations.segment_bounds import bounds_of
from bnlevee.estimation.asking import Options
from bnlevee.model.declared import Model
from bnlevee.network.compiler import Network, as_network


def bounds(
    model: Model | Network,
    *,
    cov: float = 0.01,
    seed: int = 1,
    max_time: float = 600.0,
    year: int | None = None,
) -> Bounds:
    """Bounds on the prior failure probability of the system, with its segments as components.

    Where each segment is one plane the joint probabilities are exact. Otherwise they are sampled, to `cov`.
    """
    options = Options(cov, seed, max_time=max_time)
    network = as_network(model, year)
    return replace(bounds_of(network, options), year=network.year)
