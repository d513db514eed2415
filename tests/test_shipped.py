"""Every shipped model, against plain NumPy that shares nothing with bnlevee, or against a value found that way."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

import bnlevee
from bnlevee.decisions.asking import question_of_plans
from bnlevee.decisions.judged_years import first_judged
from bnlevee.model.resolved.levee import Levee
from bnlevee.network.grids import first_grid
from bnlevee.network.space import StandardNormalSpace
from tests.support import agrees, shipped

N = 400_000


def lognormal(random, mean, cv, size=N):
    sigma = np.sqrt(np.log1p(cv**2))
    return mean * np.exp(sigma * random.normal(size=size) - sigma**2 / 2)


def share(values, weights=None):
    """A weighted mean, and its coefficient of variation."""
    weights = np.ones(len(values)) if weights is None else weights
    mean = np.average(values, weights=weights)
    return mean, np.linalg.norm(weights * (values - mean)) / weights.sum() / mean


def canal_levee():
    random = np.random.default_rng(1)
    h = np.where(
        random.random(N) < 0.1144, stats.genpareto(-0.3, -0.3, 0.155).rvs(N, random), random.uniform(-0.6, -0.3, N)
    )
    m, d, D, L, d70, k, mud = (
        lognormal(random, *p)
        for p in [(1, 0.12), (0.3, 0.1), (15, 0.1), (62, 0.1), (3.15e-4, 0.15), (1.74e-4, 1), (2.7, 0.22)]
    )
    critical = (
        L
        * 0.25
        * 16.19
        / 9.81
        * np.tan(np.radians(37))
        * 2.08e-4
        * (d70 / 2.08e-4) ** 0.4
        / np.cbrt(1.33e-6 * k / 9.81 * L)
    )
    bare = m * critical * 0.91 * (D / L) ** (0.28 / ((D / L) ** 2.8 - 1) + 0.04) + 0.3 * d + random.normal(-3.9, 0.1, N)
    points = np.array(sorted(shipped("canal_levee").nodes["capacity"].distribution.points))
    axes = [np.unique(column) for column in points.T[:3]]
    score = RegularGridInterpolator(
        axes, stats.norm.ppf(points[:, 3]).reshape(4, 3, 4), bounds_error=False, fill_value=None
    )
    traffic, high = random.triangular(3, 16.5, 30, N) * (random.random(N) < 0.5), np.where(h >= -0.3, 0.98, 0.01)
    sliding = high * stats.norm.cdf(score(np.column_stack([h, np.full(N, 3), traffic])))
    failing = 1 - (1 - 0.1 * (h > bare) - 0.9 * (h > bare + mud)) * (1 - sliding)
    return share(failing), share(failing, bare + mud > -0.17), share(failing, bare > -0.17)


def field_at(random, x, length, power, size):
    variances, axes = np.linalg.eigh(np.exp(-(np.abs((x[:, None] - x) / length) ** power)))
    return random.normal(size=(size, len(x))) @ (axes * np.sqrt(variances.clip(0))).T


def seismic():
    random, x = np.random.default_rng(1), np.arange(100) * 50.0
    shaking = np.log(np.repeat([12, 20], 50)) + 0.55 * field_at(random, x, 17100 / 3, 1, 60_000)
    own = [np.log(m) + s * field_at(random, x[:50], 3200 / 3, 1, 60_000) for m, s in ((866, 1.42), (241, 0.88))]
    return share((np.hstack(own) < shaking).any(axis=1)), None


def boreholes():
    """The prior, with 10 m between the sections."""
    random, size, rho = np.random.default_rng(1), 60_000, 2 * np.sin(np.pi * 0.3 / 6)
    region, weakest = lognormal(random, 4.5, 0.1, (size, 1)), np.inf
    for length in (900, 700):
        a, b = (field_at(random, np.arange(0.0, length + 1, 10), 150, 2, size) for _ in range(2))
        sigma = np.sqrt(np.log1p(0.12**2))
        strength = region * np.exp(sigma * a - sigma**2 / 2) * (0.75 + 0.04 * (rho * a + np.sqrt(1 - rho**2) * b))
        total = 0.65 * 0.35 / 0.07**2 - 1
        weakest = np.minimum(weakest, strength.min(axis=1) / random.beta(0.65 * total, 0.35 * total, size))
    reduced = -np.log(-np.log1p(-1 / np.array([10, 1000])))
    scale = 1.1 / np.ptp(reduced)
    return share(stats.gumbel_r(2.4 - scale * reduced[0], scale).sf(weakest)), None


REFERENCES = {
    "boreholes": boreholes,
    "canal_instability": lambda: ((2.76e-3, 0.002), None),
    "canal_levee": lambda: canal_levee()[:2],
    "heerhugowaard": lambda: ((0.9985, 0.0003), (0.00398, 0.02)),
    # Each segment keeps its chance of failing without clay, 0.608, 0.996 and 0.586, half the time.
    "heerhugowaard_clay": lambda: ((1 - (1 - 0.304) * (1 - 0.498) * (1 - 0.293), 0.015), None),
    "high_water": lambda: ((0.103, 0.01), None),
    "length_effect": lambda: ((0.009734, 0.003), (0.001592, 0.003)),
    "seismic": seismic,
    "trajectory": lambda: ((4.58e-4, 0.03), (1.74e-4, 0.049)),  # By plain sampling.
    "zutphen": lambda: ((0.002052, 0.007), (0.0002957, 0.007)),
}


@pytest.mark.parametrize("name", bnlevee.examples())
def test_a_shipped_model(name):
    prior, posterior = REFERENCES[name]()
    model = shipped(name) if posterior else shipped(name).model_copy(update={"observations": {}})
    result = bnlevee.run(model, cov={"heerhugowaard": 0.1, "trajectory": 0.05}.get(name, 0.03))
    assert result.converged
    assert agrees(result.prior.system, prior[0], truth_cov=prior[1], slack=0.005)
    assert not posterior or agrees(result.posterior.system, posterior[0], truth_cov=posterior[1])


def test_the_canal_levees_two_load_cases():
    rows = bnlevee.sweep(shipped("canal_levee"), "load_case.dredged", [0, 1], cov=0.05).rows
    for row, (truth, cov) in zip(rows, canal_levee()[1:], strict=True):
        assert agrees(row.posterior, truth, truth_cov=cov)


@pytest.mark.parametrize(
    ("parameter", "values", "truths"),
    [("vehicle.p", (0, 1), (1.55e-3, 3.98e-3)), ("other", (0.001, 0.1), (2.69e-3, 3.55e-3))],
)
def test_tables_7_and_8_of_the_canal_paper(parameter, values, truths):
    rows = bnlevee.sweep(shipped("canal_instability"), parameter, values).rows
    assert all(agrees(row.prior, truth, slack=0.005) for row, truth in zip(rows, truths, strict=True))


@pytest.mark.parametrize(("name", "betas"), [("seismic", (2.81, 2.40)), ("high_water", (2.28, 2.80))])
def test_level_crossing_on_the_two_reaches(name, betas):
    prior = bnlevee.run(shipped(name), method="level-crossing").prior
    assert [each.cross_section.beta for each in prior.segments.values()] == pytest.approx(betas, abs=0.005)
    assert prior.system.pf == pytest.approx(0.11, abs=0.025)


def test_the_trajectory_only_gets_worse_so_its_plans_are_judged_in_no_middle_year():
    """The first year is a landmark: the crest is highest then, and overtopping has switches."""
    levee = Levee(shipped("trajectory"))
    grids = {name: first_grid(levee, each, 0.05) for name, each in levee.segments.items()}
    with np.errstate(all="ignore"):
        space = StandardNormalSpace(levee, grids, question_of_plans(levee), posterior=False)
        assert first_judged(space).tolist() == [2025, 2100]
