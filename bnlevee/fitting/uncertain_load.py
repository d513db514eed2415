"""The parameters of a fitted load as inputs of their own, so that a model carries the uncertainty of the fit.

They are normal about the best fit, with the inverse of the observed information as their covariance (Coles 2001,
section 2.6.4). The scale is lognormal, as it was fitted by its logarithm.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bnlevee.fitting.maximum_likelihood import Fitted
from bnlevee.fitting.snippets import Commented, rounded
from bnlevee.probability.arrays import Array


class UncertainLoad(NamedTuple):
    nodes: dict[str, Commented]
    arcs: list[dict[str, Any]]
    distribution: dict[str, Any]
    """That of the load, with those nodes as its parameters."""


def uncertain_load(name: str, fit: Fitted, written: Mapping[str, Any], count: int) -> UncertainLoad:
    """`count` peaks also leave their rate uncertain, as a Poisson count does."""
    distributions = {}
    for key, error in fit.standard_errors.items():
        if key == "scale":
            distributions[key] = {
                "type": "lognormal",
                "median": written[key],
                "sigma": rounded(error / written[key], 4),
            }
        else:
            distributions[key] = {"type": "normal", "mean": written[key], "sd": rounded(error, 4)}
    if rate := written.get("peaks_per_year"):
        distributions["peaks_per_year"] = {"type": "lognormal", "mean": rate, "cv": rounded(count**-0.5, 4)}
    nodes = {
        f"{name}_{key}": Commented(
            {"description": f"The {key.replace('_', ' ')} of {name}", "distribution": each, "scope": "system"}
        )
        for key, each in distributions.items()
    }
    names = list(nodes)
    arcs = [
        {"from": names[parent], "to": names[child], "correlation": rounded(_partial(fit.covariance, parent, child), 4)}
        for child in range(len(fit.covariance))
        for parent in range(child)
    ]
    return UncertainLoad(nodes, arcs, dict(written) | {key: f"{name}_{key}" for key in distributions})


def _partial(covariance: Array, parent: int, child: int) -> float:
    """Their correlation, given the parents that are listed before."""
    among = [*range(parent), parent, child]
    precision = np.linalg.inv(covariance[np.ix_(among, among)])
    return float(-precision[-2, -1] / np.sqrt(precision[-2, -2] * precision[-1, -1]))
