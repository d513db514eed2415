"""Failure probabilities of levee systems, from a Bayesian network declared in YAML.

The names in `__all__` are the public interface. The packages below this one are not, and may change.
Each name is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnlevee.version import VERSION as __version__

if TYPE_CHECKING:
    from bnlevee.analysis.results import Estimate, Probabilities, Result, SegmentEstimate
    from bnlevee.analysis.running import run
    from bnlevee.analysis.separation import Separation, dsep
    from bnlevee.errors import InputError, Problem
    from bnlevee.model.examples import examples, write_example
    from bnlevee.model.loading import load
    from bnlevee.model.schema import Arc, Model, Node, Observation, Segment, json_schema
    from bnlevee.network.compiler import Network, compile
    from bnlevee.views.drawing import render

_HOMES = {
    "analysis.results": ("Estimate", "Probabilities", "Result", "SegmentEstimate"),
    "analysis.running": ("run",),
    "analysis.separation": ("Separation", "dsep"),
    "errors": ("InputError", "Problem"),
    "model.examples": ("examples", "write_example"),
    "model.loading": ("load",),
    "model.schema": ("Arc", "Model", "Node", "Observation", "Segment", "json_schema"),
    "network.compiler": ("Network", "compile"),
    "views.drawing": ("render",),
}

__all__ = [
    "Arc",
    "Estimate",
    "InputError",
    "Model",
    "Network",
    "Node",
    "Observation",
    "Probabilities",
    "Problem",
    "Result",
    "Segment",
    "SegmentEstimate",
    "Separation",
    "__version__",
    "compile",
    "dsep",
    "examples",
    "json_schema",
    "load",
    "render",
    "run",
    "write_example",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bnlevee.{home}"), name)
    raise AttributeError(f"module 'bnlevee' has no attribute {name!r}")
