"""Random fields from measurements."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import bnlevee
from bnlevee.fitting import semivariance
from bnlevee.probability import kernels
from tests.support import agrees, pasted, tail


def measured(seed, count=1500, length=60_000):
    """A Gaussian kernel of 300 m with a variance of 1, and an error with one of 0.09."""
    random = np.random.default_rng(seed)
    x, waves = random.uniform(0, length, count), random.normal(0, np.sqrt(2) / 300, 3000)
    field = np.cos(np.outer(x, waves) + random.uniform(0, 7, 3000)).sum(axis=1) * np.sqrt(2 / 3000)
    return {"x": x, "d": 5 + field + 0.3 * random.normal(size=count)}


def test_the_bins_are_those_of_the_definition():
    random = np.random.default_rng(0)
    points, values = random.uniform(0, 100, (1600, 2)), random.normal(size=1600)
    apart, halves = pdist(points), pdist(values[:, None]) ** 2 / 2
    inside = [(apart > 10 * i) & (apart <= 10 * (i + 1)) for i in range(4)]
    truth = [[each.sum(), apart[each].mean(), halves[each].mean()] for each in inside]
    assert np.column_stack(semivariance.binned(points, values, 40, 4)) == pytest.approx(np.array(truth))


@pytest.mark.parametrize("shape", [kernels.Spherical(), kernels.Exponential(), kernels.Gaussian(), kernels.Matern(1.5)])
def test_an_exact_semivariogram_gives_its_kernel_back(shape):
    distances = np.linspace(50, 1500, 15)
    bins = semivariance.Bins(np.full(15, 100.0), distances, 0.1 + 0.6 * (1 - shape.at(distances / 400)))
    assert semivariance.fitted(bins, shape) == pytest.approx((0.1, 0.6, 400), rel=1e-4)


def test_a_simulated_field_is_recovered():
    fits = [bnlevee.fit_variogram(measured(seed), "d", "x", model="gaussian", cutoff=1200) for seed in range(6)]
    found = np.array([(fit.length, fit.partial_sill, fit.error) for fit in fits])
    assert (np.abs(found.mean(axis=0) - [300, 1, 0.3]) < 5 * found.std(axis=0, ddof=1) / np.sqrt(6)).all()
    assert fits[0].range == pytest.approx(np.sqrt(3) * fits[0].length)
    assert fits[0].components == np.ceil(np.ptp(measured(0)["x"]) / fits[0].range)


@pytest.mark.parametrize("nugget", ["error", "real"])
def test_the_yaml_goes_into_a_model_as_it_is(nugget):
    data = measured(1, 300, 6000)
    fit = bnlevee.fit_variogram(
        {"x": data["x"], "d [m]": np.exp(data["d"])}, "d", "x", model="gaussian", log=True, nugget=nugget
    )
    assert (len(fit.bins), fit.bins[-1].distance) == (15, pytest.approx(np.ptp(data["x"]) / 3 * 29 / 30, rel=0.01))
    model = pasted(fit.yaml, rest="failure: log(d) < 3\nsegments: {A: {length: 200, sections: 2}}\n")
    variance = fit.partial_sill + fit.nugget * (nugget == "real")
    assert agrees(bnlevee.run(model).prior.segments["A"].cross_section, tail((data["d"].mean() - 3) / variance**0.5))
    covariance = fit.nugget + fit.partial_sill - fit.semivariance(np.array([100.0]))[0]
    assert bnlevee.compile(model).correlation_matrix()[1][0, 1] == pytest.approx(covariance / variance, abs=1e-3)


X = np.arange(200) * 25.0
NOISE = np.random.default_rng(3).normal(size=200)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"x": X[:10], "d": NOISE[:10]}, {}, "at least 20 places"),
        ({"x": X, "d": 0 * X + 2}, {}, "constant"),
        ({"x": X, "d": NOISE}, {}, "no more alike than chance|level from its first bin"),
        ({"x": X, "d": X / 100 + NOISE}, {}, "does not level off"),
        ({"x": X, "d": NOISE}, {"log": True}, "has no logarithm"),
        ({"x": [*X, *X], "d": [*NOISE, *-NOISE], "layer": [1] * 200 + [2] * 200}, {}, "--filter layer=1"),
        ({"x": X, "lat": X, "d": NOISE}, {"y": "lat"}, "metres are needed; project"),
    ],
)
def test_no_number_without_a_fit(data, options, message):
    with pytest.raises(bnlevee.InputError, match=message):
        bnlevee.fit_variogram(data, "d", "x", **options)
