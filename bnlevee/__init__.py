"""Failure probabilities of levee systems, from a Bayesian network declared in YAML.

The names in `__all__` are the public interface. The packages below this one are not, and may change.
Each name is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnlevee.version import VERSION as __version__

if TYPE_CHECKING:
    from bnlevee.analysis.chances import Chance, chance
    from bnlevee.analysis.comparison import Compared, ComparedSide, Comparison, compare
    from bnlevee.analysis.connections import Joined, Pair, Separator, joined, separator
    from bnlevee.analysis.convergence import Convergence, convergence
    from bnlevee.analysis.exports import write_results
    from bnlevee.analysis.fits.arcs import ArcsFit, fit_arcs
    from bnlevee.analysis.fits.extremes import ExtremesFit, fit_extremes
    from bnlevee.analysis.fits.model_factors import ModelFactorFit, fit_model_factor
    from bnlevee.analysis.fits.variograms import VariogramFit, fit_variogram
    from bnlevee.analysis.fragility import Curve, Curves, Fragility, fragility
    from bnlevee.analysis.running import run
    from bnlevee.analysis.samples import Samples, sample, write_samples
    from bnlevee.analysis.separation import Separation, dsep
    from bnlevee.analysis.summaries import Coefficient, Description, RankCorrelation, Summary, correlation, describe
    from bnlevee.analysis.sweeps import Sweep, sweep
    from bnlevee.analysis.systems import Bounds, Component, bound_components, bounds, combine, equicorrelated
    from bnlevee.errors import InputError, Problem
    from bnlevee.estimation.results import (
        Estimate,
        Gain,
        Probabilities,
        ProfilePoint,
        Result,
        ScenarioEstimate,
        SegmentEstimate,
    )
    from bnlevee.model.examples import examples, library, write_example
    from bnlevee.model.external import load_plugin, vectorised
    from bnlevee.model.loading import load
    from bnlevee.model.parts import Arc, Node, Observation, Segment
    from bnlevee.model.schema import Model, json_schema
    from bnlevee.network.compiler import Network, compile
    from bnlevee.tables.reading import read_table
    from bnlevee.views.drawing import render
    from bnlevee.views.plots import plot
    from bnlevee.views.report.page import report

_HOMES = {
    "analysis.chances": ("Chance", "chance"),
    "analysis.comparison": ("Compared", "ComparedSide", "Comparison", "compare"),
    "analysis.connections": ("Joined", "Pair", "Separator", "joined", "separator"),
    "analysis.convergence": ("Convergence", "convergence"),
    "analysis.exports": ("write_results",),
    "analysis.fits.arcs": ("ArcsFit", "fit_arcs"),
    "analysis.fits.extremes": ("ExtremesFit", "fit_extremes"),
    "analysis.fits.model_factors": ("ModelFactorFit", "fit_model_factor"),
    "analysis.fits.variograms": ("VariogramFit", "fit_variogram"),
    "analysis.fragility": ("Curve", "Curves", "Fragility", "fragility"),
    "estimation.results": (
        "Estimate",
        "Gain",
        "Probabilities",
        "ProfilePoint",
        "Result",
        "ScenarioEstimate",
        "SegmentEstimate",
    ),
    "analysis.running": ("run",),
    "analysis.samples": ("Samples", "sample", "write_samples"),
    "analysis.separation": ("Separation", "dsep"),
    "analysis.summaries": ("Coefficient", "Description", "RankCorrelation", "Summary", "correlation", "describe"),
    "analysis.sweeps": ("Sweep", "sweep"),
    "analysis.systems": ("Bounds", "Component", "bound_components", "bounds", "combine", "equicorrelated"),
    "errors": ("InputError", "Problem"),
    "model.examples": ("examples", "library", "write_example"),
    "model.external": ("load_plugin", "vectorised"),
    "model.loading": ("load",),
    "model.parts": ("Arc", "Node", "Observation", "Segment"),
    "model.schema": ("Model", "json_schema"),
    "network.compiler": ("Network", "compile"),
    "tables.reading": ("read_table",),
    "views.drawing": ("render",),
    "views.plots": ("plot",),
    "views.report.page": ("report",),
}

__all__ = [
    "Arc",
    "ArcsFit",
    "Bounds",
    "Chance",
    "Coefficient",
    "Compared",
    "ComparedSide",
    "Comparison",
    "Component",
    "Convergence",
    "Curve",
    "Curves",
    "Description",
    "Estimate",
    "ExtremesFit",
    "Fragility",
    "Gain",
    "InputError",
    "Joined",
    "Model",
    "ModelFactorFit",
    "Network",
    "Node",
    "Observation",
    "Pair",
    "Probabilities",
    "Problem",
    "ProfilePoint",
    "RankCorrelation",
    "Result",
    "Samples",
    "ScenarioEstimate",
    "Segment",
    "SegmentEstimate",
    "Separation",
    "Separator",
    "Summary",
    "Sweep",
    "VariogramFit",
    "__version__",
    "bound_components",
    "bounds",
    "chance",
    "combine",
    "compare",
    "compile",
    "convergence",
    "correlation",
    "describe",
    "dsep",
    "equicorrelated",
    "examples",
    "fit_arcs",
    "fit_extremes",
    "fit_model_factor",
    "fit_variogram",
    "fragility",
    "joined",
    "json_schema",
    "library",
    "load",
    "load_plugin",
    "plot",
    "read_table",
    "render",
    "report",
    "run",
    "sample",
    "separator",
    "sweep",
    "vectorised",
    "write_example",
    "write_results",
    "write_samples",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bnlevee.{home}"), name)
    raise AttributeError(f"module 'bnlevee' has no attribute {name!r}")
