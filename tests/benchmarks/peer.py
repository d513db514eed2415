"""The same levees for OpenTURNS, at its best: a low-rank basis, and a limit state that takes whole samples."""

import time

import numpy as np
import openturns as ot
from scipy.special import log_ndtr

_LEFT_OUT = 1e-4
"""The share of a field's variance. It is far more than bnlevee leaves out, so the peer has fewer dimensions."""
_SAMPLES_PER_STEP, _BLOCK = 10_000, 2000
SETTINGS = (("subset", 0.1), ("subset", 0.25), ("cross-entropy", 0.1), ("cross-entropy", 0.25))
"""Each method with the share of the samples that a step keeps."""


def _basis(x, length):
    variances, axes = np.linalg.eigh(np.exp(-(((x[:, None] - x) / length) ** 2)))
    kept = np.cumsum(variances.clip(0)) > _LEFT_OUT * len(x)
    return (axes[:, kept] * np.sqrt(variances[kept])).T


class Levee:
    """The lowest load at which a levee fails, as a function of standard normals. The load takes the first."""

    def __init__(self, model, sections, critical, load):
        self.model, self.size, self._critical, self._load = model, 1, critical, load
        shared = {name: self._columns(1) for name, node in model.nodes.items() if node.scope == "system"}
        self._segments = []
        for name, segment in model.segments.items():
            inputs = {}
            for key, node in model.nodes.items():
                change = segment.set.get(key)
                if isinstance(change, float):
                    inputs[key] = change
                elif node.distribution and key != load:
                    basis = (
                        _basis(sections[name], node.autocorrelation.length) if node.autocorrelation else np.ones((1, 1))
                    )
                    written = node.distribution.given() | (change.given() if change else {})
                    inputs[key] = (shared.get(key) or self._columns(len(basis)), basis, written)
            self._segments.append(inputs)

    def _columns(self, count):
        self.size += count
        return slice(self.size - count, self.size)

    def weakest(self, u):
        def value(each):
            if isinstance(each, float):
                return each
            columns, basis, p = each
            score = u[:, columns] @ basis
            if p["type"] == "normal":
                return p["mean"] + p["sd"] * score
            sigma = p.get("sigma") or np.sqrt(np.log1p(p["cv"] ** 2))
            return np.exp((p["mu"] if "mu" in p else np.log(p["mean"]) - sigma**2 / 2) + sigma * score)

        segments = ({name: value(each) for name, each in inputs.items()} for inputs in self._segments)
        return np.min([self._critical(**self.model.constants, **values).min(axis=1) for values in segments], axis=0)

    def margin(self, u, survived):
        gumbel, weakest = self.model.nodes[self._load].distribution, self.weakest(u)
        load = gumbel.location - gumbel.scale * np.log(-log_ndtr(u[:, 0]))
        return np.maximum(weakest - load, survived - weakest)


def two_resistances(R1, R2):
    return R1 + R2


def piping(d70m, g, gamma_w, nu, eta, m_u, m_s, m_h, h_ls, D0, D, L, theta, d70, gamma_wc, gamma_k, k):
    alpha = 0.91 * (D0 / L) ** (0.28 / ((D0 / L) ** 2.8 - 1) + 0.04)
    c = eta * d70m * (g / (nu * k * L)) ** (1 / 3) * (d70 / d70m) ** 0.4
    head = alpha * c * L * (gamma_k - gamma_w) / gamma_w * np.tan(np.radians(theta))
    return h_ls + np.maximum(m_u * (gamma_wc - gamma_w) / gamma_w * D / m_h, m_s * head + 0.3 * D)


def chance_of_surviving(levee, level):
    """The peer is given this for nothing."""
    random = np.random.default_rng(0)
    return np.mean([levee.weakest(random.normal(size=(10_000, levee.size))) > level for _ in range(40)])


def estimate(levee, method, quantile, survived, seed):
    """The probability of surviving that load and then failing, and the CPU time that it took."""
    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    start = time.process_time()
    function = ot.PythonFunction(levee.size, 1, func_sample=lambda u: levee.margin(np.asarray(u), survived)[:, None])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(levee.size))), ot.Less(), 0)
    if method == "subset":
        algorithm = ot.SubsetSampling(event)
        algorithm.setConditionalProbability(quantile)
    else:
        algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event, quantile)
    algorithm.setBlockSize(_BLOCK)
    algorithm.setMaximumOuterSampling(_SAMPLES_PER_STEP // _BLOCK)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate(), time.process_time() - start
