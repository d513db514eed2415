"""Random levees with failure probabilities from 1e-3 to 1e-9, and their answers by quadrature.

They mix soil scenarios, soundings, uncertain regional means and spreads, doubtful gauges, sand boils, proof loads, a
load that is learnt from its record, and cut sets. The observations are drawn from the model, or picked to be unlikely.
Given the regional values and the load, the segments and their mechanisms are independent, and each has one strength.
So the answer is a sum over a few grids, which shares no code with the product. Where the sounded field itself can fail
there is no such answer, and the relations of `tests.relations` are all that judge a result.
"""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

import bnlevee

SCALE, LENGTH, SECTIONS, KERNEL = 0.25, 600, 24, 120
GAUGES = ["none", "none", "noisy", "heavy tails", "may be broken", "may be off"]
JUNK = (1.0, 12.0)


@dataclass
class Segment:
    name: str
    shift: float
    """Of the logarithm of its strength."""
    soundings: list = field(default_factory=list)
    readings: list = field(default_factory=list)
    survived: float = -math.inf
    boil: bool = False


def _level(probability):
    return 3 - SCALE * math.log(probability)


def _normal(mean, sd, **more):
    return {"distribution": {"type": "normal", "mean": mean, "sd": sd}, **more}


def _chosen(values):
    return f"choose(soil, {', '.join(f'{value:.6g}' for value in values)})"


class RandomLevee:
    def __init__(self, seed):
        self._random = random = np.random.default_rng([12, seed])
        target = 10 ** -random.uniform(3.3, 9)

        def near_target():
            return target * 10 ** random.uniform(-1, 0.5)

        def sometimes(chance, value, otherwise=0.0):
            return value if random.random() < chance else otherwise

        rare = 10 ** -random.uniform(1, 5)
        self.soils = [[1.0], [0.7, 0.3], [1 - rare, rare], [0.6, rare, 0.4 - rare]][random.integers(4)]
        self.soil_is_shared = random.random() < 0.2
        self.sigma = random.uniform(0.04, 0.14)
        weak = [min(near_target() / each, 0.05) if i else near_target() for i, each in enumerate(self.soils)]
        self.medians = np.array([_level(each) * math.exp(-0.45 * ndtri(each) * self.sigma) for each in weak])
        self.thicknesses = 4 - np.array([0, *random.uniform(0.3, 1.4, len(self.soils) - 1)])
        self.regional_sd, self.spread_sigma = sometimes(0.5, random.uniform(0.1, 0.5)), sometimes(0.25, 0.3)
        self.error = float(random.choice([0, 0.03, 0.1, 0.3]))
        self.crest = sometimes(0.6, _level(near_target()))
        self.sliding = sometimes(0.4, -ndtri(near_target()))
        self.gate = sometimes(0.25, 100 * near_target())
        self.field_level = sometimes(0.3, _level(near_target()) - 4 - 0.25 * ndtri(target), None)
        self.gauge, self.gauge_error = GAUGES[random.integers(len(GAUGES))], float(random.choice([0.02, 0.1]))
        self.broken = 10 ** -random.uniform(1, 3.5)
        self.record = sometimes(0.2, (3 + SCALE * random.gumbel(size=random.integers(5, 40))).round(2).tolist(), [])
        self.segments = [Segment(name, random.normal(0, 0.02)) for name in "ABCD"[: random.integers(1, 5)]]
        options = [[["A"], ["B", "C"]], [["A", "B"], ["B", "C"]], [["A", "B", "C"], ["A", "C"]]]
        self.cut_sets = sometimes(0.35 * (len(self.segments) > 2), options[random.integers(3)], [])
        self.boil_level = self.medians[0] * math.exp(-self.sigma * random.uniform(1, 3))
        self.boil_anywhere = random.random() < 0.12
        self.field_boil = self.field_level is not None and random.random() < 0.5
        self._observe()

    @property
    def has_answer(self):
        return self.field_level is None

    def _observe(self):
        random = self._random
        regional, spread = random.normal(0, self.regional_sd), 0.35 * math.exp(random.normal(0, self.spread_sigma))
        shared_soil, is_sounded = random.choice(len(self.soils), p=self.soils), random.random() < 0.7
        for segment in self.segments:
            soil = shared_soil if self.soil_is_shared else random.choice(len(self.soils), p=self.soils)
            x = np.arange(50.0, LENGTH, 100)[: random.integers(1, 7) * is_sounded]
            values = np.linalg.cholesky(self._covariance(x, spread)) @ random.normal(size=len(x))
            segment.soundings = list(
                zip(x.tolist(), (self.thicknesses[soil] + regional + values).tolist(), strict=True)
            )
            strength = self._median(segment, soil, regional) * math.exp(self.sigma * random.normal())
            if self.gauge != "none" and random.random() < 0.6:
                segment.readings = (strength + self.gauge_error * random.normal(size=random.integers(1, 4))).tolist()
            if random.random() < 0.3:
                # Without a gauge to contradict it, the test load may be one that few such segments would survive.
                highest = strength - 0.3 if segment.readings else self.medians[0] * math.exp(2.2 * self.sigma)
                segment.survived = min(highest * random.uniform(0.8, 1), (self.crest or math.inf) - 0.2, 7.5)
                if not self.has_answer:
                    thinnest = min([self.thicknesses[soil] + regional, *(value for _, value in segment.soundings)])
                    segment.survived = min(segment.survived, min(thinnest, 3.1) + self.field_level - 0.5)
            unseen = not segment.readings and segment.survived < self.boil_level - 0.2
            segment.boil = unseen and random.random() < 0.25
        self.boil_anywhere &= not any(s.readings or s.boil or s.survived > self.boil_level - 0.2 for s in self.segments)

    def _median(self, segment, soil, regional):
        return self.medians[soil] * np.exp(segment.shift + 0.15 * regional)

    def _covariance(self, x, spread):
        return spread**2 * np.exp(-(((x[:, None] - x) / KERNEL) ** 2)) + self.error**2 * np.eye(len(x))

    def keys(self):
        """Of its model."""
        return {
            "constants": {"shift": 0.0},
            "nodes": self._nodes(),
            "failure": self._mechanisms(),
            "segments": {
                s.name: {"length": LENGTH, "sections": SECTIONS, "set": {"shift": s.shift}} for s in self.segments
            },
            "cut_sets": self.cut_sets,
            "observations": self._observations(),
        }

    def model(self):
        return bnlevee.Model(**self.keys())

    def _nodes(self):
        soils = {"type": "categorical", "probabilities": dict(enumerate(self.soils, start=1))}
        load = {"type": "gumbel", "location": "location" if self.record else 3, "scale": SCALE}
        spread = {"type": "lognormal", "median": 0.35, "sigma": self.spread_sigma}
        strength = {"median": f"{_chosen(self.medians)} * exp(shift + 0.15 * regional)", "sigma": self.sigma}
        nodes = {
            "h": {"distribution": load, "scope": "system", "time": "varying"},
            "soil": {"distribution": soils, "scope": "system" if self.soil_is_shared else "segment"},
            "regional": _normal(0, self.regional_sd, scope="system") if self.regional_sd else {"formula": "0"},
            "spread": {"distribution": spread, "scope": "system"} if self.spread_sigma else {"formula": "0.35"},
            "d": _normal(f"{_chosen(self.thicknesses)} + regional", "spread")
            | {"autocorrelation": {"type": "gaussian", "length": KERNEL}},
            "R": {"distribution": {"type": "lognormal", **strength}, "scope": "segment"},
        }
        if self.record:
            nodes["location"] = _normal(3, 0.2, scope="system")
        if self.crest:
            nodes["crest"] = _normal(self.crest, 0.08, scope="segment")
        if self.sliding:
            factor = {"type": "lognormal", "mu": 0.1 * self.sliding, "sigma": 0.1}
            nodes["FS"] = {"distribution": factor, "scope": "segment", "time": "varying"}
        if self.gate:
            nodes["stuck"] = {
                "distribution": {"type": "bernoulli", "p": self.gate},
                "scope": "system",
                "time": "varying",
            }
        return nodes | self._gauge_nodes()

    def _gauge_nodes(self):
        if self.gauge == "heavy tails":
            noise = {"type": "student_t", "df": 3, "location": 0, "scale": 0.08}
            return {"e": {"distribution": noise, "scope": "segment", "time": "varying"}, "gauge": {"formula": "R + e"}}
        if self.gauge == "may be broken":
            return {
                "broken": {"distribution": {"type": "bernoulli", "p": self.broken}, "scope": "segment"},
                "junk": {"distribution": {"type": "uniform", "lower": JUNK[0], "upper": JUNK[1]}, "scope": "segment"},
                "gauge": {"formula": "where(broken, junk, R)"},
            }
        if self.gauge == "may be off":
            components = [
                {"weight": 1 - self.broken, "distribution": {"type": "normal", "mean": 1, "sd": 0.01}},
                {"weight": self.broken, "distribution": {"type": "uniform", "lower": 1, "upper": 2}},
            ]
            gain = {"distribution": {"type": "mixture", "components": components}, "scope": "segment"}
            return {"gain": gain, "gauge": {"formula": "gain * R"}}
        return {"gauge": {"formula": "R"}}

    def _mechanisms(self):
        options = {
            "overflow": (self.crest, "h > crest"),
            "sliding": (self.sliding, "FS < 1"),
            "gate": (self.gate, f"stuck and h > {_level(0.01)}"),
            "uplift": (not self.has_answer, f"h > d + {self.field_level}"),
        }
        return {"piping": "h > R"} | {name: condition for name, (present, condition) in options.items() if present}

    def _observations(self):
        seen = {f"year_{i}": {"values": {"h": level}} for i, level in enumerate(self.record)}
        for segment in self.segments:
            where, error = {"segment": segment.name}, {"d": self.error} if self.error else {}
            for x, value in segment.soundings:
                seen[f"cpt_{segment.name}_{x:g}"] = {"where": where | {"at": x}, "values": {"d": value}, "error": error}
            for i, value in enumerate(segment.readings):
                reading = {"where": where, "values": {"gauge": value}, "error": {"gauge": self.gauge_error}}
                seen[f"gauge_{segment.name}_{i}"] = reading
            if math.isfinite(segment.survived):
                seen[f"test_{segment.name}"] = {"where": where, "set": {"h": segment.survived}, "survived": True}
            if segment.boil:
                seen[f"boil_{segment.name}"] = {"where": where, "somewhere": f"R < {self.boil_level}"}
        if self.boil_anywhere:
            seen["boil"] = {"somewhere": f"R < {self.boil_level}"}
        if self.field_boil:
            seen["wet_spot"] = {"where": {"segment": "A", "from": 360, "to": 440}, "somewhere": "d < 3.1"}
        return seen

    def answer(self, *, posterior):
        """The probability that the system fails."""
        h = np.linspace(1.5, 14, 2501)
        z = np.linspace(-7.5, 7.5, 101) if self.regional_sd else np.zeros(1)
        u = np.linspace(-6, 6, 41) if self.spread_sigma and posterior else np.zeros(1)
        weights = np.outer(stats.norm.pdf(z), stats.norm.pdf(u))[:, :, None]
        failing, total = np.zeros(len(h)), 0.0
        for soils in [[i] for i in range(len(self.soils))] if self.soil_is_shared else [range(len(self.soils))]:
            chance = self.soils[soils[0]] if self.soil_is_shared else 1.0
            # A boil somewhere along the levee is a boil in a first segment, and none in those before it.
            for first in range(len(self.segments)) if posterior and self.boil_anywhere else [None]:
                parts = [
                    self._segment(s, soils, h, z, u, posterior, boil=None if first is None or i > first else i == first)
                    for i, s in enumerate(self.segments)
                ]
                failing += chance * (weights * self._system(parts)).sum(axis=(0, 1))
                total += chance * float((weights * math.prod(held + failed for held, failed in parts))[:, :, 0].sum())
        given_load = failing / total
        given_load += (1 - given_load) * self.gate * np.clip((h - _level(0.01)) / (h[1] - h[0]) + 0.5, 0, 1)
        return float(np.trapezoid(given_load * self._load_density(h, posterior), h))

    def _system(self, parts):
        """Adds up the joint states of the segments in which the system fails, so that nothing is subtracted."""
        names = [segment.name for segment in self.segments]
        found = 0.0
        for state in itertools.product([False, True], repeat=len(parts)):
            failed = set(itertools.compress(names, state))
            if any(failed.issuperset(each) for each in self.cut_sets or [[name] for name in names]):
                found = found + math.prod(part[fails] for part, fails in zip(parts, state, strict=True))
        return found

    def _load_density(self, h, posterior):
        locations = 3 + 0.2 * np.linspace(-7, 7, 561)[:, None] if self.record else np.full((1, 1), 3.0)
        weights = stats.norm.pdf(locations, 3, 0.2)
        if posterior:
            weights = weights * stats.gumbel_r.pdf(self.record, locations, SCALE).prod(axis=1, keepdims=True)
        return (weights * stats.gumbel_r.pdf(h, locations, SCALE)).sum(axis=0) / weights.sum()

    def _segment(self, segment, soils, h, z, u, posterior, boil):
        """(regional, spread, load): the likelihood of its evidence together with holding, and with failing."""
        edges = np.linspace(h[0], 30, 4 * 5700 + 1)
        survived = segment.survived if posterior else -math.inf
        boil = True if posterior and segment.boil else boil
        lowest = max(survived, self.boil_level if boil is False else 0)
        middles, confined = (edges[1:] + edges[:-1]) / 2, edges.clip(lowest, self.boil_level if boil else math.inf)
        gauge = self._gauge_likelihood(segment, middles) if posterior else 1.0
        everything = below = 0.0
        for soil in soils:
            scores = np.log(confined / self._median(segment, soil, self.regional_sd * z)[:, None]) / self.sigma
            masses = np.where(scores[:, 1:] < 0, np.diff(ndtr(scores)), -np.diff(ndtr(-scores))) * gauge
            cumulative = np.pad(np.cumsum(masses, axis=1), [(0, 0), (1, 0)])[:, None]
            weight = (1.0 if self.soil_is_shared else self.soils[soil]) * self._sounded(segment, soil, z, u, posterior)
            everything, below = everything + weight * cumulative[..., -1:], below + weight * cumulative[..., :10001:4]
        other = np.full(len(h), ndtr(-self.sliding) if self.sliding else 0.0)
        if self.crest:
            before = ndtr((survived - self.crest) / 0.08)
            other += (1 - other) * np.maximum(ndtr((h - self.crest) / 0.08) - before, 0) / (1 - before)
        return (everything - below) * (1 - other), below + (everything - below) * other

    def _sounded(self, segment, soil, z, u, posterior):
        found = np.ones((len(z), len(u), 1))
        if posterior and segment.soundings:
            x, values = np.array(segment.soundings).T
            residuals = values - self.thicknesses[soil] - self.regional_sd * z[:, None]
            for j, spread in enumerate(0.35 * np.exp(self.spread_sigma * u)):
                found[:, j, 0] = stats.multivariate_normal(np.zeros(len(x)), self._covariance(x, spread)).pdf(residuals)
        return found

    def _gauge_likelihood(self, segment, strength):
        if not segment.readings:
            return 1.0
        readings = np.array(segment.readings)[:, None]
        mean, error = readings.mean(), self.gauge_error / math.sqrt(len(readings))
        nodes = np.linspace(-7, 7, 141)[:, None]
        weights = stats.norm.pdf(nodes) / stats.norm.pdf(nodes).sum()
        if self.gauge == "heavy tails":
            each = [
                (weights * stats.t.pdf(y + self.gauge_error * nodes, 3, strength, 0.08)).sum(axis=0) for y in readings
            ]
            return math.prod(each)
        if self.gauge == "may be broken":
            junk = (ndtr((JUNK[1] - mean) / error) - ndtr((JUNK[0] - mean) / error)) / (JUNK[1] - JUNK[0])
            return (1 - self.broken) * stats.norm.pdf(mean, strength, error) + self.broken * junk
        if self.gauge == "may be off":
            off = (ndtr((mean - strength) / error) - ndtr((mean - 2 * strength) / error)) / strength
            return (1 - self.broken) * stats.norm.pdf(
                mean, strength, np.hypot(error, 0.01 * strength)
            ) + self.broken * off
        return stats.norm.pdf(mean, strength, error)
