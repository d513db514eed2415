"""Changes to a model whose effect on the answer is known, so that they test the estimator without an oracle.

Each takes the keys of a model, its figure and the options of `run`, and gives a second figure for the same probability.
"""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtri

import bnlevee
from tests.random_levees import LENGTH, SCALE, SECTIONS
from tests.support import STANDARD


class Figure(NamedTuple):
    pf: float
    error: float
    converged: bool

    @classmethod
    def of(cls, result):
        system = (result.posterior or result.prior).system
        return cls(system.pf, (system.cov or 0) * system.pf, result.converged)


def distance(first, second):
    """In standard errors."""
    if not (first.pf > 0 and second.pf > 0):
        return 0.0 if first.pf == second.pf else math.inf
    return math.log(first.pf / second.pf) / math.hypot(first.error / first.pf, second.error / second.pf, 2e-3)


def _run(keys, options, **added):
    keys = keys | {key: keys[key] | more if isinstance(more, dict) else more for key, more in added.items()}
    return Figure.of(bnlevee.run(bnlevee.Model(**keys), **options))


def hard_evidence_elsewhere(keys, _, options):
    """On a field that failure does not depend on."""
    nodes = {"other": {"distribution": STANDARD, "autocorrelation": {"type": "gaussian", "length": 100}}}
    seen = {"odd": {"where": {"segment": "A", "from": 100, "to": 200}, "somewhere": "other > 3.5"}}
    return _run(keys, options, nodes=nodes, observations=seen)


def a_mechanism_in_other_units(keys, base, options):
    """It has inputs of its own, and about the probability of all the others."""
    discharge = {"type": "lognormal", "mu": 2 * ndtri(base.pf), "sigma": 2}
    nodes = {"q": {"distribution": discharge, "scope": "system", "time": "varying"}}
    both = _run(keys, options, nodes=nodes, failure={"overtopping": "1000 * q > 1000"})
    return Figure((both.pf - base.pf) / (1 - base.pf), both.error, both.converged)


def each_scenario_in_turn(keys, _, options):
    model, pf, variance, converged = bnlevee.Model(**keys), 0.0, 0.0, True
    for value in keys["nodes"]["soil"]["distribution"]["probabilities"]:
        answer = bnlevee.chance(model, f"soil == {value}", at="A", **options)
        chance = answer.posterior or answer.prior
        given = _run(keys, options, observations={"pinned": {"where": {"segment": "A"}, "values": {"soil": value}}})
        pf += chance.pf * given.pf
        variance += (chance.pf * given.error) ** 2 + ((chance.cov or 0) * chance.pf * given.pf) ** 2
        converged &= answer.converged and given.converged
    return Figure(pf, math.sqrt(variance), converged)


def the_series_as_cut_sets(keys, _, options):
    """With a set of two that adds nothing, so that it is no plain series to the estimator."""
    return _run(keys, options, cut_sets=[["A", "B"], *([name] for name in keys["segments"])])


def readings_written_otherwise(keys, _, options):
    """An exact value gets a tiny error, and a noisy sounding is split in two with sqrt(2) times the error."""
    seen = {}
    for name, each in keys["observations"].items():
        if "d" in each.get("values", ()) and each["error"]:
            seen[name] = seen[f"{name}_again"] = each | {"error": {"d": math.sqrt(2) * each["error"]["d"]}}
        elif "values" in each and not each.get("error"):
            seen[name] = each | {"error": dict.fromkeys(each["values"], 1e-4)}
    return _run(keys, options, observations=seen)


def the_fragility_curve_over_the_load(keys, base, options):
    levels = np.arange(2.3, 3 - SCALE * math.log(base.pf * 1e-3), 0.08)
    found = bnlevee.fragility(bnlevee.Model(**keys), "h", levels.tolist(), **options)
    curve, weights = list(found.curves.values())[-1].system, 0.08 * stats.gumbel_r.pdf(levels, 3, SCALE)
    # The levels share their samples, so their errors are added up in full.
    errors = np.where(np.array(curve.ci95)[:, 0] > 0, np.ptp(curve.ci95, axis=1) / 4, curve.pf)
    return Figure(float(weights @ curve.pf), float(weights @ errors), found.converged)


def the_segment_cut_in_two(keys, _, options):
    keys, half = copy.deepcopy(keys), LENGTH / 2
    for node in keys["nodes"].values():
        if "scope" in node:
            node["scope"] = "system"
        if "autocorrelation" in node:
            node["autocorrelation"]["across_segments"] = True
    keys["segments"] = dict.fromkeys("AB", keys["segments"]["A"] | {"length": half, "sections": SECTIONS // 2})
    for each in keys["observations"].values():
        places = {key: x for key, x in each.get("where", {}).items() if key != "segment"}
        if places and min(places.values()) >= half:
            each["where"] = {"segment": "B"} | {key: x - half for key, x in places.items()}
        elif not places and "values" not in each:
            each.pop("where", None)
    return _run(keys, options)


def _has_a_smooth_curve(keys):
    """A step in a fragility curve, or the edge that evidence on the strength leaves, falls between its levels."""
    steep = any(name.startswith(("gauge", "boil", "test", "year")) for name in keys["observations"])
    return not steep and keys["failure"].keys().isdisjoint(["gate", "uplift"])


class Relation(NamedTuple):
    figure: Callable
    applies: Callable = lambda _: True

    def __str__(self):
        return self.figure.__name__.replace("_", " ")


RELATIONS = [
    Relation(hard_evidence_elsewhere),
    Relation(a_mechanism_in_other_units),
    Relation(each_scenario_in_turn),
    Relation(the_series_as_cut_sets, lambda keys: len(keys["segments"]) > 1 and not keys["cut_sets"]),
    Relation(
        readings_written_otherwise, lambda keys: any(name.startswith(("cpt", "year")) for name in keys["observations"])
    ),
    Relation(the_fragility_curve_over_the_load, _has_a_smooth_curve),
    Relation(the_segment_cut_in_two, lambda keys: len(keys["segments"]) == 1),
]
