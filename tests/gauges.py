"""Readings with more than one explanation, or with a posterior that is far from Gaussian. Answers are by quadrature."""

import numpy as np
from scipy import stats

import bnlevee

LOAD = {"distribution": {"type": "gumbel", "location": 2, "scale": 0.2}, "scope": "system", "time": "varying"}
SCORES = np.linspace(-9, 9, 1801)


def exceeded(strength):
    return stats.gumbel_r(2, 0.2).sf(strength)


def node(kind, *, more=None, **parameters):
    return {"distribution": {"type": kind, **parameters}, **(more or {})}


def gauged(nodes, failure, readings, error=None, **more):
    seen = {
        f"r{i}": {"values": {"m": value}} | ({"error": {"m": error}} if error else {})
        for i, value in enumerate(readings)
    }
    return bnlevee.Model(nodes={"h": LOAD, **nodes}, failure=failure, observations=seen, **more)


def _one_strength(gauge, density, readings):
    nodes = {"R": node("normal", mean=5, sd=0.5), "m": {"distribution": gauge, "time": "varying"}}
    strength = 5 + 0.5 * SCORES
    weights = stats.norm.pdf(SCORES) * np.prod([density(value, strength) for value in readings], axis=0)
    return gauged(nodes, "R < h", readings), None, weights @ exceeded(strength) / weights.sum()


def heavy_tailed(*readings):
    gauge = {"type": "student_t", "df": 4, "location": "R", "scale": 0.03}
    return _one_strength(gauge, lambda value, strength: stats.t.pdf(value, 4, strength, 0.03), readings)


def _two_inputs(nodes, failure, model_readings, likelihood, chance, **options):
    """The last two are functions of the two scores."""
    a, b = np.meshgrid(SCORES, SCORES)
    weights = stats.norm.pdf(a) * stats.norm.pdf(b) * likelihood(a, b)
    return gauged(nodes, failure, model_readings, **options), None, (weights * chance(a, b)).sum() / weights.sum()


def the_lesser_of_two():
    nodes = {"A": node("normal", mean=6, sd=0.5), "B": node("normal", mean=5, sd=0.4), "m": {"formula": "min(A, B)"}}
    return _two_inputs(
        nodes,
        "A - 0.5 < h",
        [4.3],
        lambda a, b: stats.norm.pdf(4.3, np.minimum(6 + 0.5 * a, 5 + 0.4 * b), 0.03),
        lambda a, _: exceeded(5.5 + 0.5 * a),
        error=0.03,
    )


def an_uncertain_error():
    nodes = {
        "R": node("normal", mean=6, sd=0.4),
        "s": node("lognormal", median=0.05, sigma=0.7),
        "m": node("normal", mean="R", sd="s", more={"time": "varying"}),
    }
    return _two_inputs(
        nodes,
        "10 - R < h",
        [4.7],
        lambda a, b: stats.norm.pdf(4.7, 6 + 0.4 * a, 0.05 * np.exp(0.7 * b)),
        lambda a, _: exceeded(4 - 0.4 * a),
    )


GAUGES = {
    "readings that disagree": lambda: heavy_tailed(5.1, 4.3),
    "a reading far from the prior": lambda: heavy_tailed(3.0),
    "the lesser of two": the_lesser_of_two,
    "an uncertain error": an_uncertain_error,
}
