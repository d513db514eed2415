"""Every kind of evidence, against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import bnlevee
from tests.support import SIGMAS, STANDARD, agrees, field, scoped, shipped, tail

U = np.linspace(-9, 9, 3601)
PHI = stats.norm.pdf(U)
LOAD = scoped("system", time="varying")


def levee(nodes, failure, observations, segments=1, **more):
    parts = {f"s{i}": {"length": 1000, "sections": more.get("sections", 1)} for i in range(segments)}
    return bnlevee.Model(
        nodes=nodes | {"S": LOAD}, failure=failure, observations=observations, segments=parts, arcs=more.get("arcs", ())
    )


def normal(mean, sd):
    return {"type": "normal", "mean": mean, "sd": sd}


def borehole(x, values, error=None, segment="s0"):
    return {"where": {"segment": segment, "at": x}, "values": values, "error": error or {}}


def evidence_agrees(side, truth):
    return abs(np.log(side.evidence_probability / truth)) <= SIGMAS * side.evidence_cov + 1e-3


def kriged(covariance, x, seen, error, at):
    """The mean and variance at one place of a field with mean 0."""
    gain = np.linalg.solve(covariance(x[:, None] - x) + error**2 * np.eye(len(x)), covariance(x - at))
    return gain @ seen, covariance(0) - gain @ covariance(x - at)


@pytest.mark.parametrize("error", [0, 0.2])
@pytest.mark.parametrize("regional", [scoped("system"), scoped("segment"), field(900, "exponential")], ids=str)
@pytest.mark.parametrize("across", [False, True])
def test_a_hundred_boreholes_in_a_field_with_an_uncertain_mean(error, regional, across):
    def covariance(d):
        return (np.exp(-np.abs(d) / 900) if "autocorrelation" in regional else 1) + 0.64 * np.exp(-np.abs(d) / 60)

    x = np.arange(100) * 10 + 4.0
    seen = np.linalg.cholesky(covariance(x[:, None] - x) + error**2 * np.eye(100)) @ np.random.default_rng(1).normal(
        size=100
    )
    nodes = {"M": regional, "R": field(60, "exponential", normal("M", 0.8), across_segments=across)}
    observations = {f"b{i}": borehole(x[i], {"R": seen[i]}, error and {"R": error}) for i in range(100)}
    mean, variance = kriged(covariance, x, seen, error, 500)
    result = bnlevee.run(levee(nodes, "R + 4 < S", observations))
    assert result.posterior.method == "importance"
    assert agrees(result.posterior.system, tail((mean + 4) / np.sqrt(1 + variance)))


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
def test_an_exact_value_weights_an_uncertain_spread_by_its_density(method):
    nodes = {
        "sd": scoped("system", {"type": "lognormal", "mu": 0, "sigma": 0.5}),
        "R": scoped("segment", normal(0, "sd")),
    }
    values = [0.3, -0.2, 0.5]
    observations = {f"b{i}": {"where": {"segment": f"s{i}"}, "values": {"R": v}} for i, v in enumerate(values)}
    sd = np.exp(0.5 * U)
    truth = np.average(ndtr(-2.5 / np.hypot(sd, 1)), weights=PHI * stats.norm.pdf(np.c_[values], 0, sd).prod(axis=0))
    result = bnlevee.run(levee(nodes, "R + 2.5 < S", observations, 4), method=method, cov=0.04)
    assert agrees(result.posterior.segments["s3"], truth)


def test_an_exact_value_can_rule_parameters_out():
    top = {"type": "uniform", "lower": 1, "upper": 5}
    nodes = {"top": scoped("system", top), "R": scoped("segment", {"type": "uniform", "lower": 0, "upper": "top"})}
    result = bnlevee.run(levee(nodes, "top < 4.5", {"b": {"values": {"R": 4}}}))
    assert agrees(result.posterior.system, np.log(4.5 / 4) / np.log(5 / 4))


def test_boreholes_weigh_scenarios_that_a_tangent_would_not_see():
    nodes = {
        "clay": scoped("system", {"type": "bernoulli", "p": 0.3}),
        "M": scoped("system"),
        "R": scoped("segment", normal("M + 2 * clay", 0.1)),
    }
    model = levee(nodes, "clay", {"b": {"values": {"R": 1.4}}})
    noisy = levee(nodes, "clay", {"b": {"values": {"R": 1.4}, "error": {"R": 0.1}}})
    for each, variance in ((model, 1.01), (noisy, 1.02)):
        odds = 0.3 / 0.7 * np.exp((1.4**2 - 0.6**2) / 2 / variance)
        assert agrees(bnlevee.run(each).posterior.system, odds / (1 + odds))


@pytest.mark.parametrize(
    ("formula", "value"), [("(a + 0.3)^2", 4), ("min(a, b + 0.5)", -1.5), ("exp(a)", 0.8), ("a * b + a", 2)]
)
def test_a_noisy_reading_with_several_explanations(formula, value):
    a, b = U[::4, None], U[::4]
    seen = eval(formula.replace("^", "**"), {"a": a, "b": b, "min": np.minimum, "exp": np.exp})
    weights = np.outer(PHI[::4], PHI[::4]) * stats.norm.pdf(seen, value, 0.3)
    nodes = {"a": scoped("segment"), "b": scoped("segment"), "f": {"formula": formula}}
    result = bnlevee.run(levee(nodes, "a + 4 < S", {"gauge": {"values": {"f": value}, "error": {"f": 0.3}}}), cov=0.04)
    assert agrees(result.posterior.system, (weights * ndtr(-a - 4)).sum() / weights.sum())


@pytest.mark.parametrize("p", [0.3, 1e-6])
def test_a_discrete_value_is_an_interval_of_a_correlated_score(p):
    nodes = {"crack": scoped("segment", {"type": "bernoulli", "p": p}), "R": scoped("segment")}
    arcs = [{"from": "crack", "to": "R", "correlation": -0.6}]
    result = bnlevee.run(levee(nodes, "R + 5 < S", {"seen": {"values": {"crack": 1}}}, arcs=arcs), cov=0.04)
    score = stats.norm.isf(p * (np.arange(20_000) + 0.5) / 20_000)
    assert agrees(result.posterior.system, ndtr((0.6 * score - 5) / np.sqrt(1.64)).mean())
    assert result.posterior.evidence_probability == pytest.approx(1)


def test_a_value_on_a_clip_is_the_whole_tail():
    nodes = {"R": scoped("segment", STANDARD | {"clip": {"upper": 1}}), "Q": scoped("segment")}
    model = levee(nodes, "Q > 2", {"seen": {"values": {"R": 1}}}, arcs=[{"from": "R", "to": "Q", "correlation": 0.8}])
    score = stats.norm.isf(tail(1) * (np.arange(20_000) + 0.5) / 20_000)
    assert agrees(bnlevee.run(model).posterior.system, ndtr((0.8 * score - 2) / 0.6).mean())


def test_a_probability_table_and_an_exact_discrete_formula():
    rows = [{"when": "rain", "probabilities": [0.1, 0.3, 0.6]}, {"probabilities": [0.7, 0.2, 0.1]}]
    nodes = {
        "rain": {"distribution": {"type": "bernoulli", "p": 0.2}},
        "level": {"distribution": {"type": "table", "values": [0, 1, 2], "rows": rows}},
        "wet": {"formula": "level >= 1"},
    }
    result = bnlevee.run(bnlevee.Model(nodes=nodes, failure="rain", observations={"seen": {"values": {"wet": 1}}}))
    assert agrees(result.posterior.system, 0.18 / (0.18 + 0.24))


@pytest.mark.parametrize(
    ("segments", "shared", "level"), [(1, 0.0, 8), (40, 0.5, 3.5), (40, 0.0, 3), (6, 0.0, 6), (3, 0.5, 7)]
)
def test_a_survival_that_the_prior_finds_unlikely(segments, shared, level):
    nodes = {"m": scoped("system"), "R": scoped("segment"), "h": scoped("system", normal(2, 1.5), time="varying")}
    model = levee(nodes, f"3 + {shared} * m + R < h", {"flood": {"values": {"h": level}, "survived": True}}, segments)
    loads = level + np.linspace(0, 6, 1201)
    surviving = PHI @ ndtr(3 + shared * U[:, None] - loads) ** segments / PHI.sum()
    truth = np.trapezoid((1 - surviving / surviving[0]) * stats.norm.pdf(loads, 2, 1.5), loads) + tail(
        (loads[-1] - 2) / 1.5
    )
    result = bnlevee.run(model, cov=0.05)
    assert result.posterior.method == "importance"
    assert agrees(result.posterior.system, truth)
    assert evidence_agrees(result.posterior, surviving[0])
    assert result.evaluations < 2e6
    assert "suspect" in result.warnings[0]


@pytest.mark.parametrize("level", [1.5, -2])
def test_an_observed_failure_somewhere_along_the_levee(level):
    model = levee({"R": scoped("segment")}, "R + 2 < S - 1", {"breach": {"values": {"S": level}, "survived": False}}, 4)
    broke = ndtr(level - 3)
    seen = 1 - (1 - broke) ** 4
    weakest = np.linspace(level - 9, level - 3, 4001)
    truth = np.trapezoid(4 * stats.norm.pdf(weakest) * ndtr(-weakest) ** 3 * ndtr(-weakest - 3), weakest) / seen
    result = bnlevee.run(model, cov=0.1)
    assert agrees(result.posterior.system, truth)
    assert evidence_agrees(result.posterior, seen)


def test_fifty_years_say_as_much_as_the_highest():
    years = "".join(f"  y{i}: {{values: {{S: {3 + i / 50}}}, survived: true}}\n" for i in range(50))
    many = shipped("length_effect", ("observations:\n", f"observations:\n{years}"))
    assert agrees(bnlevee.run(many).posterior.system, 0.001592)


def test_observations_of_one_event_share_its_load():
    seen = {"gauge": {"event": "e", "values": {"S": 2}, "error": {"S": 0.5}}, "held": {"event": "e", "survived": True}}
    result = bnlevee.run(levee({"R": scoped("segment")}, "R + 2 < S", seen))
    assert agrees(result.posterior.system, np.average(ndtr(-U - 2), weights=PHI * ndtr((U + 2 - 1.6) / np.sqrt(0.2))))


@pytest.mark.parametrize("method", ["auto", "subset", "monte-carlo"])
@pytest.mark.parametrize(
    ("extra", "named"),
    [
        ("g: {everywhere: R1 < 0}", "observation g cannot"),
        ("g: {values: {S: 4}, survived: false}", "observation (g .*flood|flood .* g)"),
    ],
)
def test_evidence_that_cannot_be_is_refused_by_name(extra, named, method):
    model = shipped(
        "length_effect", ("observations:\n", f"observations:\n  {extra}\n"), ("sections: 41", "sections: 9")
    )
    with pytest.raises(bnlevee.InputError, match=rf"yaml:\d+:\d+: the {named}"):
        bnlevee.run(model, method=method)


def test_exact_values_that_a_smooth_field_cannot_pass_through_are_refused():
    observations = {f"b{i}": borehole(500 + 5 * i, {"R": value}) for i, value in enumerate([0.3, -0.4, 0.5])}
    with pytest.raises(bnlevee.InputError, match="Give the `error`"):
        bnlevee.run(levee({"R": field(200)}, "R + 4 < S", observations, sections=41))


def test_the_clay_layer_explains_what_was_survived():
    found = bnlevee.describe(shipped("heerhugowaard_clay"), ["clay@11"], samples=1000)
    assert found.prior["clay@11"].mean_ci95[1] < 0.6
    assert found.posterior["clay@11"].mean > 0.98
