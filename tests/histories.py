"""One levee twice: as a model, and as whole histories that are simulated year by year with NumPy alone."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from tests.support import parsed

FUTURE, SPAN, FLOOD_YEAR, FLOOD = range(2025, 2045), range(2005, 2025), 2010, 4.0
SECTIONS, LENGTH = 4, 400
MEANS = {"A": 5.0, "B": 5.3}


def model(*, lasting=0.6, waves=True, tie=0.0, cut_sets=()):
    """Fields, scenarios, an uncertain trend, and a strength that lasts by the correlation `lasting`."""
    return parsed(f"""
    years: {{from: {FUTURE[0]}, to: {FUTURE[-1]}}}
    standard: 0.02
    nodes:
      rise: {{distribution: {{type: normal, mean: 0.01, sd: 0.004}}, scope: system}}
      h:
        distribution: {{type: gumbel, location: 3 + rise * (year - 2025), scale: 0.3}}
        scope: system
        time: varying
      wave:
        distribution: {{type: normal, mean: 0.4, sd: 0.2}}
        scope: system
        time: {"varying" if waves else "fixed"}
      soil: {{distribution: {{type: categorical, probabilities: {{1: 0.85, 2: 0.15}}}}, scope: segment}}
      R: {{distribution: {{type: normal, mean: 5, sd: 0.4}}, autocorrelation: {{type: exponential, length: 200}}}}
      grass:
        distribution: {{type: normal, mean: 0, sd: 0.25}}
        autocorrelation: {{type: exponential, length: 200}}
        time: {"fixed" if lasting == 1 else f"{{correlation: {lasting}}}"}
      sinking: {{distribution: {{type: lognormal, mu: -4.6, sigma: 0.3}}, scope: segment}}
    arcs: {f"[{{from: h, to: wave, correlation: {tie}}}]" if tie else "[]"}
    failure:
      piping: R + grass - choose(soil, 0, 0.6) < h
      overtopping: h + wave > 5.2 - sinking * (year - 2025)
    segments:
      A: {{length: {LENGTH}, sections: {SECTIONS}}}
      B: {{length: {LENGTH}, sections: {SECTIONS}, set: {{R: {{mean: {MEANS["B"]}}}}}}}
    cut_sets: {list(cut_sets)}
    observations:
      flood: {{year: {FLOOD_YEAR}, values: {{h: {FLOOD}}}, survived: true}}
      service: {{years: {{from: {SPAN[0]}, to: {SPAN[-1]}}}, survived: true}}
    """)


class Histories:
    """`failed` is (years, segments, mechanisms, histories), and `weights` are the likelihoods of the observations."""

    def __init__(self, count, *, lasting=0.6, waves=True, tie=0.0):
        self._random, self._count = np.random.default_rng(7), count
        self._lasting, self._waves, self._tie = lasting, waves, tie
        self._rise = 0.01 + 0.004 * self._normal()
        self._sinking = np.exp(-4.6 + 0.3 * self._normal(2))
        soil = 0.6 * (ndtr(self._normal(2, 1)) > 0.85)
        self._strength = np.array(list(MEANS.values()))[:, None, None] + 0.4 * self._field() - soil
        self._grass, self._wave = self._field(), self._normal()
        reduced = (FLOOD - self._location(FLOOD_YEAR)) / 0.3
        self.weights = np.exp(-reduced - np.exp(-reduced)) * ~self._year(FLOOD_YEAR, FLOOD).any(axis=(0, 1))
        for year in (each for each in SPAN if each != FLOOD_YEAR):
            self.weights *= ~self._year(year).any(axis=(0, 1))
        self.failed = np.array([self._year(year) for year in FUTURE])

    def _normal(self, *shape):
        return self._random.standard_normal((*shape, self._count))

    def _field(self):
        x = np.arange(SECTIONS) * LENGTH / SECTIONS
        return np.linalg.cholesky(np.exp(-abs(x[:, None] - x) / 200)) @ self._normal(2, SECTIONS)

    def _location(self, year):
        return 3 + self._rise * (year - 2025)

    def _year(self, year, level=None):
        score = self._normal() if level is None else ndtri_exp(-np.exp(-(level - self._location(year)) / 0.3))
        h = self._location(year) - 0.3 * np.log(-log_ndtr(score))
        wave = self._tie * score + np.sqrt(1 - self._tie**2) * self._normal() if self._waves else self._wave
        grass = self._grass
        if self._lasting < 1:
            grass = np.sqrt(self._lasting) * grass + np.sqrt(1 - self._lasting) * self._field()
        piping = (self._strength + 0.25 * grass < h).any(axis=1)
        return np.stack([piping, h + 0.4 + 0.2 * wave > 5.2 - self._sinking * (year - 2025)], axis=1)


def figures(failed, weights):
    """From `failed` (years, histories): each figure in each year, with its coefficient of variation."""
    so_far = np.logical_or.accumulate(failed)
    standing = np.vstack([np.ones((1, failed.shape[1]), dtype=bool), ~so_far[:-1]])

    def share(holds, among):
        kept = among * weights
        value = (holds * kept).sum(axis=1) / kept.sum(axis=1)
        error = np.sqrt((((holds - value[:, None]) * kept) ** 2).sum(axis=1)) / kept.sum(axis=1)
        return value, error / value

    every = np.ones(failed.shape)
    return {"yearly": share(failed, every), "hazard": share(failed, standing), "cumulative": share(so_far, every)}
