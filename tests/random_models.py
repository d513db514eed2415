"""Small random models that mix the features of the format, with evidence that plain sampling can still meet."""

import numpy as np

import bnlevee


def _distribution(random, mean, spread):
    """Of about this mean, which may be a formula."""
    moments = {"mean": mean, "sd": spread}
    options = [
        {"type": "normal", **moments},
        {"type": "lognormal", **moments},
        {"type": "normal", **moments, "truncate": {"lower": 1.2}},
        {"type": "lognormal", **moments, "clip": {"upper": 3.6}},
        {"type": "uniform", "lower": f"{mean} - {2 * spread}", "upper": f"{mean} + {2 * spread}"},
    ]
    if not isinstance(mean, str):
        weak = {"type": "normal", "mean": mean - 0.8, "sd": spread / 2}
        options += [
            {"type": "gamma", **moments},
            {"type": "weibull", **moments},
            {"type": "student_t", "df": 6, **moments},
            {"type": "beta", "lower": 0, "upper": 6, **moments},
            {"type": "triangular", "lower": mean - 1.3, "mode": mean, "upper": mean + 1},
            {
                "type": "mixture",
                "components": [{"weight": 0.8, "distribution": options[1]}, {"weight": 0.2, "distribution": weak}],
            },
        ]
    return options[random.integers(len(options))]


def _variation(random):
    kind = str(random.choice(["gaussian", "exponential", "spherical"]))
    kernel = {"type": kind, "length": float(random.choice([150, 400]))}
    options = [
        {"scope": "system"},
        {"scope": "segment"},
        {"scope": "segment", "between_segments": 0.5},
        {"autocorrelation": kernel},
        {"autocorrelation": kernel | {"residual": 0.2, "nugget": 0.1}},
        {"autocorrelation": kernel | {"across_segments": True}},
    ]
    return options[random.integers(len(options))]


def _observations(random):
    def place():
        return {"segment": str(random.choice(["A", "B"])), "at": float(random.integers(0, 300))}

    stretch = {"segment": "A", "from": 50, "to": 250}
    options = {
        "flood": {"values": {"S": random.uniform(4, 5.2)}, "survived": True},
        "rough_flood": {"values": {"S": 4.6}, "error": {"S": 0.2}, "survived": True},
        "year": {"survived": True, "set": {"berm": 0}},
        "breach": {"values": {"S": 5.4}, "survived": False},
        "boil": {"values": {"S": 4.8}, "where": stretch, "somewhere": "Z < 0.7"},
        "dry": {"where": stretch, "everywhere": "R2 > 2.6"},
        "wet": {"somewhere": "R1 < 2.6"},
        "borehole": {"where": place(), "values": {"R1": random.uniform(2.5, 3.3)}},
        "second_borehole": {"where": place(), "values": {"R2": random.uniform(2.5, 3.3)}},
        "sounding": {"where": place(), "values": {"R2": 2.7}, "error": {"R2": 0.15}},
        "gauge": {"where": place(), "event": "flood", "values": {"Z": 1.2}, "error": {"Z": 0.3}},
        "layer": {"where": place(), "values": {"clay": int(random.integers(2))}},
    }
    return {str(name): options[name] for name in random.choice(list(options), random.integers(1, 5), replace=False)}


def random_model(seed):
    random = np.random.default_rng(seed)
    loads = [
        {"type": "gumbel", "location": 3.8, "scale": 0.35},
        {"type": "gev", "location": 3.8, "scale": 0.35, "shape": 0.1},
        {"type": "gpd", "threshold": 3.5, "scale": 0.4, "shape": -0.05, "peaks_per_year": 2, "clip": {"upper": 5.6}},
    ]
    means = [3.0, 3.0, "regional", "regional + 0.4 * clay", "2.8 + x / 800"]
    first = _variation(random)
    tied = random.random() < 0.4
    nodes = {
        "regional": {"distribution": {"type": "lognormal", "mean": 3, "sd": 0.2}, **_variation(random)},
        "clay": {"distribution": {"type": "bernoulli", "p": 0.3}, **_variation(random)},
        "R1": {"distribution": _distribution(random, means[random.integers(5)], 0.45), **first},
        "R2": {
            "distribution": _distribution(random, means[random.integers(3)], 0.4),
            **(first if tied else _variation(random)),
            "time": {"correlation": 0.6} if random.random() < 0.25 else "fixed",
        },
        "S": {"distribution": loads[random.integers(3)], "scope": "system", "time": "varying"},
        "Z": {
            "formula": str(
                random.choice(["R1 + R2 + berm - S", "R1 * R2 / 1.5 + berm - S", "R1 + R2 + berm - S^2 / 4.6"])
            )
        },
    }
    failures = [
        "Z < 0",
        "Z < 0 and not clay",
        {"sliding": "Z < 0", "drought": "S < 3.55 and R1 < 2.3"},
        {"sliding": "Z + clay < 0.2", "overflow": "S > 2.6 + R2"},
    ]
    return bnlevee.Model(
        constants={"berm": 0.1},
        nodes=nodes,
        arcs=[{"from": "R1", "to": "R2", "rank_correlation": random.uniform(-0.4, 0.6)}] * tied,
        failure=failures[random.integers(4)],
        segments={"A": {"length": 400, "sections": 6}, "B": {"length": 300, "sections": 4, "set": {"berm": 0.3}}},
        observations=_observations(random),
    )
