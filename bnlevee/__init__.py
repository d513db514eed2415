"""Failure probabilities of levee systems, from a Bayesian network declared in YAML.

The names in `__all__` are the public interface. The packages below this one are not, and may change.
Each name is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bnlevee import displays as _displays
from bnlevee.version import VERSION as __version__

if TYPE_CHECKING:
    from bnlevee.approximations.bounds import Bounds
    from bnlevee.approximations.components import Component, bound_components, combine, equicorrelated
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
    from bnlevee.fitting.arcs import ArcsFit, fit_arcs
    from bnlevee.fitting.extremes import ExtremesFit, fit_extremes
    from bnlevee.fitting.fit import write_fit
    from bnlevee.fitting.model_factor import ModelFactorFit, fit_model_factor
    from bnlevee.fitting.soil import SoilFit, fit_soil
    from bnlevee.fitting.variogram import VariogramFit, fit_variogram
    from bnlevee.model.declared import Model, json_schema
    from bnlevee.model.examples import examples, library, write_example
    from bnlevee.model.formulas.plugins import load_plugin, vectorised
    from bnlevee.model.loading import load
    from bnlevee.model.schema.nodes import Arc, Node
    from bnlevee.model.schema.observations import Observation
    from bnlevee.model.schema.segments import Segment
    from bnlevee.network.compiler import Network, compile
    from bnlevee.questions.bounds import bounds
    from bnlevee.questions.chance import Chance, chance
    from bnlevee.questions.compare import Compared, ComparedSide, Comparison, compare
    from bnlevee.questions.convergence import Convergence, convergence
    from bnlevee.questions.correlation import Coefficient, RankCorrelation, correlation
    from bnlevee.questions.describe import Description, Summary, describe
    from bnlevee.questions.dsep import Separation, dsep
    from bnlevee.questions.fragility import Curve, Curves, Fragility, fragility
    from bnlevee.questions.investigate import Investigations, investigate
    from bnlevee.questions.joined import Joined, Pair, joined
    from bnlevee.questions.lifetime import Lifetime, lifetime
    from bnlevee.questions.optimise import Plan, Plans, optimise, write_plan
    from bnlevee.questions.risk import Risk, risk
    from bnlevee.questions.run import run
    from bnlevee.questions.sample import Samples, sample, write_samples
    from bnlevee.questions.separator import Separator, separator
    from bnlevee.questions.sweep import Sweep, sweep
    from bnlevee.tables.reading import read_table
    from bnlevee.views.drawing.render import render
    from bnlevee.views.export import write_results, write_table
    from bnlevee.views.plots.answers import plot
    from bnlevee.views.report.page import report

_HOMES = {
    "approximations.bounds": ("Bounds",),
    "approximations.components": ("Component", "bound_components", "combine", "equicorrelated"),
    "errors": ("InputError", "Problem"),
    "estimation.results": (
        "Estimate",
        "Gain",
        "Probabilities",
        "ProfilePoint",
        "Result",
        "ScenarioEstimate",
        "SegmentEstimate",
    ),
    "fitting.arcs": ("ArcsFit", "fit_arcs"),
    "fitting.extremes": ("ExtremesFit", "fit_extremes"),
    "fitting.fit": ("write_fit",),
    "fitting.soil": ("SoilFit", "fit_soil"),
    "fitting.model_factor": ("ModelFactorFit", "fit_model_factor"),
    "fitting.variogram": ("VariogramFit", "fit_variogram"),
    "model.declared": ("Model", "json_schema"),
    "model.examples": ("examples", "library", "write_example"),
    "model.formulas.plugins": ("load_plugin", "vectorised"),
    "model.loading": ("load",),
    "model.schema.nodes": ("Arc", "Node"),
    "model.schema.observations": ("Observation",),
    "model.schema.segments": ("Segment",),
    "network.compiler": ("Network", "compile"),
    "questions.bounds": ("bounds",),
    "questions.chance": ("Chance", "chance"),
    "questions.compare": ("Compared", "ComparedSide", "Comparison", "compare"),
    "questions.convergence": ("Convergence", "convergence"),
    "questions.correlation": ("Coefficient", "RankCorrelation", "correlation"),
    "questions.describe": ("Description", "Summary", "describe"),
    "questions.dsep": ("Separation", "dsep"),
    "questions.fragility": ("Curve", "Curves", "Fragility", "fragility"),
    "questions.investigate": ("Investigations", "investigate"),
    "questions.joined": ("Joined", "Pair", "joined"),
    "questions.lifetime": ("Lifetime", "lifetime"),
    "questions.optimise": ("Plan", "Plans", "optimise", "write_plan"),
    "questions.risk": ("Risk", "risk"),
    "questions.run": ("run",),
    "questions.sample": ("Samples", "sample", "write_samples"),
    "questions.separator": ("Separator", "separator"),
    "questions.sweep": ("Sweep", "sweep"),
    "tables.reading": ("read_table",),
    "views.drawing.render": ("render",),
    "views.export": ("write_results", "write_table"),
    "views.plots.answers": ("plot",),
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
    "Investigations",
    "Joined",
    "Lifetime",
    "Model",
    "ModelFactorFit",
    "Network",
    "Node",
    "Observation",
    "Pair",
    "Plan",
    "Plans",
    "Probabilities",
    "Problem",
    "ProfilePoint",
    "RankCorrelation",
    "Result",
    "Risk",
    "Samples",
    "ScenarioEstimate",
    "Segment",
    "SegmentEstimate",
    "Separation",
    "Separator",
    "SoilFit",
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
    "fit_soil",
    "fit_variogram",
    "fragility",
    "investigate",
    "joined",
    "json_schema",
    "library",
    "lifetime",
    "load",
    "load_plugin",
    "optimise",
    "plot",
    "read_table",
    "render",
    "report",
    "risk",
    "run",
    "sample",
    "separator",
    "sweep",
    "vectorised",
    "write_example",
    "write_fit",
    "write_plan",
    "write_results",
    "write_samples",
    "write_table",
]


# Drawing takes long to import, so that waits until Jupyter asks.
_displays.register("html", lambda answer: import_module("bnlevee.views.notebook").answer_html(answer))
_displays.register("frame", lambda answer: import_module("bnlevee.views.records").frame_of(answer))
_displays.register("svg", lambda network: import_module("bnlevee.views.drawing.render").network_svg(network))


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bnlevee.{home}"), name)
    raise AttributeError(f"module 'bnlevee' has no attribute {name!r}")
