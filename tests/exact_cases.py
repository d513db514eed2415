"""Models whose failure probability is known from a closed form or from quadrature.

`RP` numbers are the public reliability benchmarks that otbenchmark collects, with its reference values.
"""

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

import bnlevee
from tests.gauges import GAUGES
from tests.support import STANDARD, scoped, standard_normals, stored, tail


def mean_of(function, low=-12, high=12):
    """Over a standard normal variable."""
    u = np.linspace(low, high, 48_001)
    return float(integrate.simpson(function(u) * stats.norm.pdf(u), x=u))


def normal(mean, sd, **more):
    return {"distribution": {"type": "normal", "mean": mean, "sd": sd}, **more}


def many(count):
    return [f"x{i}" for i in range(1, count + 1)]


def of_many(failure, count):
    return standard_normals(failure, " ".join(many(count)))


def total(count, term="{}", first=1):
    return "(" + " + ".join(term.format(name) for name in many(count)[first - 1 :]) + ")"


def components(beta, count=250, rho=0.9):
    nodes = {"W": scoped("system"), "E": scoped("segment")}
    segments = {f"c{i}": {"length": 100} for i in range(count)}
    model = bnlevee.Model(nodes=nodes, failure=f"{beta} < sqrt({rho}) * W + sqrt({1 - rho}) * E", segments=segments)
    return model, any_of(count, beta, rho)


def any_of(count, beta, rho):
    return mean_of(lambda w: -np.expm1(count * stats.norm.logcdf((beta - np.sqrt(rho) * w) / np.sqrt(1 - rho))))


def _liquefaction():
    node = scoped("segment", {"type": "lognormal", "mean": 0.25, "cv": 0.25}, between_segments=0.507577)
    model = bnlevee.Model(
        nodes={"CRR": node}, failure="CRR < 0.15", segments={f"r{i}": {"length": 800} for i in range(25)}
    )
    sigma = np.sqrt(np.log1p(0.25**2))
    return model, any_of(25, (np.log(0.25 / 0.15) - sigma**2 / 2) / sigma, 0.507577)


def _settled(mean, cv, crest, low_crest=None):
    """A lognormal settlement under a Gumbel load. A few per cent of the failures lie far from the one design point, and
    many more once the water has been over a lower crest."""
    nodes = {
        "h": scoped("system", {"type": "gumbel", "location": 2.9, "scale": 0.23}, time="varying"),
        "s": scoped("segment", {"type": "lognormal", "mean": mean, "cv": cv}),
    }
    sigma = np.sqrt(np.log1p(cv**2))

    def over(level, u):
        return stats.gumbel_r(2.9, 0.23).sf(np.maximum(level - mean * np.exp(sigma * u - sigma**2 / 2), 0))

    model = bnlevee.Model(nodes=nodes, failure=f"h > {crest} - s", segments={"a": {"length": 100}})
    prior = mean_of(lambda u: over(crest, u))
    if low_crest is None:
        return model, prior
    seen = {"overflow": {"where": {"segment": "a"}, "somewhere": f"h > {low_crest} - s"}}
    posterior = mean_of(lambda u: over(crest, u) * over(low_crest, u)) / mean_of(lambda u: over(low_crest, u))
    return model.model_copy(update={"observations": seen}), prior, posterior


def _strong_survival():
    nodes = {"S": {"distribution": STANDARD, "time": "varying"}}
    seen = {"flood": {"values": {"S": 2.807034}, "survived": True}}
    least = (np.sqrt(0.1) * 2.807034 - 4) / np.sqrt(0.9)
    truth = mean_of(lambda r: ndtr(-(4 + np.sqrt(0.9) * r) / np.sqrt(0.1)), least) / tail(least)
    return standard_normals("4 + sqrt(0.9) * R < sqrt(0.1) * S", "R", nodes=nodes, observations=seen), tail(4), truth


def _subsidence():
    model = bnlevee.Model(
        constants={"sunk": 0.3},
        nodes={"R": normal(5, 0.5), "S": normal(3, 0.4, time="varying")},
        failure="R - sunk < S",
        observations={"flood": {"values": {"S": 4.2}, "survived": True, "set": {"sunk": 0}}},
    )
    return model, tail(1.7 / np.hypot(0.5, 0.4)), mean_of(lambda r: ndtr(-(1.7 + 0.5 * r) / 0.4), -1.6) / tail(-1.6)


def _uncertain_mean():
    nodes = {
        "regional": normal(5, 0.5, scope="system"),
        "R": normal("regional", 0.4, scope="segment"),
        "S": normal(3, 0.3, scope="system", time="varying"),
    }
    seen = {"borehole": {"where": {"segment": "A"}, "values": {"R": 4.2}}}
    model = bnlevee.Model(
        nodes=nodes, failure="R < S", segments={"A": {"length": 500}, "B": {"length": 500}}, observations=seen
    )
    mean, variance = 5 - 0.8 * 0.25 / 0.41, 0.25 * 0.16 / 0.41 + 0.16
    after = tail(4) + mean_of(lambda s: ndtr((3 + 0.3 * s - mean) / np.sqrt(variance)), high=4)
    return model, any_of(2, 2 / np.sqrt(0.5), 0.34 / 0.5), after


def _unlikely_survival():
    """Ten segments and a shared factor survive what one prior sample in ten billion would."""
    nodes = {"m": scoped("system"), "R": scoped("segment"), "h": normal(2, 1.5, scope="system", time="varying")}
    seen = {"flood": {"values": {"h": 6}, "survived": True}}
    model = bnlevee.Model(
        nodes=nodes, failure="3 + 0.6 * m + R < h", segments={i: {"length": 1} for i in range(10)}, observations=seen
    )
    loads = np.linspace(6, 11, 501)
    held = np.array([mean_of(lambda m, h=h: ndtr(3 + 0.6 * m - h) ** 10) for h in loads])
    after = integrate.simpson((1 - held / held[0]) * stats.norm.pdf(loads, 2, 1.5), x=loads) + tail(6)
    return model, any_of(10, 1 / np.sqrt(3.61), 2.61 / 3.61), after


def _two_explanations():
    """What was seen holds on two sides, and much of the failure lies on the unlikelier one."""

    def failing(a):
        return ndtr((-3.2 - a) / 0.3) + ndtr((a - 3.2) / 0.3)

    nodes, seen = {"s": normal(0, 0.3, time="varying")}, {"o": {"everywhere": "a < -3.2 or a > 2.5"}}
    after = (mean_of(failing, high=-3.2) + mean_of(failing, 2.5)) / (tail(3.2) + tail(2.5))
    return standard_normals("abs(a + s) > 3.2", "a", nodes=nodes, observations=seen), mean_of(failing), after


def _rare_scenario():
    node = {"distribution": {"type": "categorical", "probabilities": {1: 0.6, 2: 1e-5, 3: 0.4 - 1e-5}}}
    truth = 0.6 * tail(5) + 1e-5 * tail(1) + (0.4 - 1e-5) * tail(4.8)
    return standard_normals("a > choose(c, 5, 1, 4.8)", "a", nodes={"c": node}), truth


def _rp14():
    nodes = {
        "x1": {"distribution": {"type": "uniform", "lower": 70, "upper": 80}},
        "x2": normal(39, 0.1),
        "x3": {"distribution": {"type": "gumbel", "mean": 1500, "sd": 350}},
        "x4": normal(400, 0.1),
        "x5": normal(250000, 35000),
    }
    return bnlevee.Model(nodes=nodes, failure="x1 < 32 * sqrt((x3 * x4 / 4)^2 + x5^2) / (pi * x2^3)"), 7.728e-4


def _product_above(level):
    return 2 * mean_of(lambda a: ndtr(-level / a), 1e-9)


def _rp35(a):
    ceiling = np.minimum(2 + np.exp(-0.1 * a**2) + (a / 5) ** 4, np.where(a > 0, 4.5 / (np.abs(a) + 1e-12), np.inf))
    return ndtr(-ceiling) + np.where(a < 0, ndtr(-4.5 / (np.abs(a) + 1e-12)), 0)


PUBLISHED = {
    "product": lambda: (standard_normals("(5 + a) * (6 + b) > 45"), mean_of(lambda a: ndtr(6 - 45 / (5 + a)), -4)),
    "strong survival": _strong_survival,
    "subsidence": _subsidence,
    "uncertain mean": _uncertain_mean,
    "liquefaction": _liquefaction,
    "250 components": lambda: components(6),
    "RP14": _rp14,
    "RP25": lambda: (
        standard_normals("max(16 + a^2 - 8 * b, 32 - 16 * a + b) < 0"),
        mean_of(lambda a: np.maximum(ndtr(-2 - a**2 / 8) - ndtr(32 - 16 * a), 0)),
    ),
    "RP35": lambda: (standard_normals("min(2 + exp(-0.1 * a^2) + (a / 5)^4 - b, 4.5 - a * b) < 0"), mean_of(_rp35)),
    "RP63": lambda: (
        of_many(f"0.1 * {total(100, '{}^2', 2)} - x1 < 4.5", 100),
        mean_of(lambda a: stats.chi2.cdf(10 * (a + 4.5), 99)),
    ),
    "RP75": lambda: (standard_normals("a * b > 3"), _product_above(3)),
    "RP107": lambda: (of_many(f"{total(10)} > 5 * sqrt(10)", 10), tail(5)),
    "RP111": lambda: (standard_normals("abs(a * b) > 12.5"), 2 * _product_above(12.5)),
    "four-branch": lambda: (
        standard_normals("min(3 + 0.1 * (a - b)^2 - abs(a + b) / sqrt(2), 7 / sqrt(2) - abs(a - b)) < 0"),
        2 * tail(3.5) + mean_of(lambda v: 2 * ndtr(-3 - 0.2 * v**2), -3.5, 3.5),
    ),
}

AWKWARD = {
    "a ridge": lambda: _settled(0.4, 0.4, 7),
    "a ridge after an overflow": lambda: _settled(0.25, 0.4, 6.5, low_crest=5.2),
    "a ridge in the evidence": lambda: _settled(0.18, 0.68, 6.3, low_crest=5.3),
    "1e-12": lambda: (standard_normals("a + b > 9.948"), tail(9.948 / np.sqrt(2))),
    "high and low loads": lambda: (standard_normals("abs(a) > 5 + 0.3 * b"), 2 * tail(5 / np.hypot(1, 0.3))),
    "a hidden second region": lambda: (
        standard_normals("where(b < -4.6, b, 5 - a) < 0"),
        tail(4.6) + tail(5) * ndtr(4.6),
    ),
    "a misleading slope": lambda: (
        standard_normals("min(5 - a, 1 / (1 + exp(-4 * (b + 4))) - 0.5) * 3 < 0"),
        tail(4) + tail(5) * ndtr(4),
    ),
    "flat": lambda: (of_many(f"sign(12 - {total(6)}) < 0", 6), tail(12 / np.sqrt(6))),
    "flat in 60 dimensions": lambda: (of_many(f"sign(5 * sqrt(60) - {total(60)}) < 0", 60), tail(5)),
    "steps": lambda: (
        standard_normals("floor(a) + floor(b) >= 6"),
        sum((tail(k) - tail(k + 1)) * tail(6 - k) for k in range(-9, 12)),
    ),
    "parallel": lambda: (of_many(" and ".join(f"{name} > 2.5" for name in many(5)), 5), tail(2.5) ** 5),
    "3 of 8": lambda: (of_many(f"{total(8, '({} > 3)')} >= 3", 8), stats.binom.sf(2, 8, tail(3))),
    "6 of 20": lambda: (of_many(f"{total(20, '({} > 2)')} >= 6", 20), stats.binom.sf(5, 20, tail(2))),
    "a narrow band": lambda: (
        standard_normals("abs(a + b - 6) < 0.05"),
        tail(5.95 / np.sqrt(2)) - tail(6.05 / np.sqrt(2)),
    ),
    "a ring": lambda: (standard_normals("a^2 + b^2 > 36"), np.exp(-18)),
    "a sphere in 30 dimensions": lambda: (of_many(f"{total(30, '{}^2')} > 85", 30), stats.chi2.sf(85, 30)),
    "the largest of 40": lambda: (of_many(f"exp(max({', '.join(many(40))})) > exp(5)", 40), 1 - ndtr(5) ** 40),
    "300 dimensions": lambda: (of_many(f"{total(300)} > 5.5 * sqrt(300)", 300), tail(5.5)),
    "unused variables": lambda: (of_many(f"x1 + 0 * {total(50)} > 4.5", 60), tail(4.5)),
    "nearly certain": lambda: (standard_normals("a + b > -3"), tail(-3 / np.sqrt(2))),
    "two explanations": _two_explanations,
    "a rare scenario": _rare_scenario,
    "unlikely survival": _unlikely_survival,
}

_ASSESSED = {
    "boil": (None, 7.459e-6),
    "boil_and_gate": (None, 4.483e-5),
    "proof_load": (None, 4.038e-5),
    "cut_sets_modes": (7.488e-6,),
    "cut_sets_units": (5.396e-6,),
    "one_borehole": (None, 1.621e-5),
    "clogged_gauge": (None, 4.705e-6),
    "gauge_series": (None, 1.202e-6),
    "uncertain_spread": (None, 1.9425e-8),
    "uncertain_load": (None, 3.5432e-5),
    "river_1": (None, 1.24e-4),
    "scenarios_a": (None, 1.477e-5),
    "scenarios_b": (None, 4.9501e-5),
    "scenarios_c": (None, 1.1055e-3),
}
ASSESSMENTS = {name: lambda name=name: (stored(name), *_ASSESSED[name]) for name in _ASSESSED}
"""The files in `tests/models`. Where a field can fail, the answer is from separate sampling, and good to 0.7%."""

CASES = PUBLISHED | AWKWARD | GAUGES | ASSESSMENTS
"""Each gives a model, its prior probability, and its posterior one if it has observations. None is not known."""


def hits(name, seeds, **options):
    """For each seed and side, whether the 95% interval holds the truth, and the error in standard errors."""
    model, *truths = CASES[name]()
    network, found = bnlevee.compile(model), []
    for seed in seeds:
        result = bnlevee.run(network, seed=seed, **options)
        for side, truth in zip((result.prior, result.posterior), truths, strict=False):
            if truth is None:
                continue
            (low, high), cov = side.system.ci95, side.system.cov or np.inf
            found.append(
                (low <= truth <= high, np.log(side.system.pf / truth) / max(cov, 1e-4) if side.system.pf else 0)
            )
    return np.array(found).reshape(len(seeds), -1, 2)
