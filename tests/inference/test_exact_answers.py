"""Both samplers against closed forms and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import bnlevee
from tests.support import STANDARD, agree, agrees, field, parsed, scoped, shipped, standard_normals, tail

BOTH = pytest.mark.parametrize("method", ["auto", "monte-carlo"])


def expected(function, low=-9, high=9):
    return integrate.quad(lambda u: function(u) * stats.norm.pdf(u), low, high, epsabs=0, limit=200)[0]


@pytest.mark.parametrize("beta", [-1, 2, 5, 12])
def test_a_linear_limit_state(beta):
    result = bnlevee.run(standard_normals(f"{beta} < 0.6 * a + 0.8 * b"), cov=0.01)
    assert agrees(result.prior.system, tail(beta))
    assert not agrees(result.prior.system, 1.1 * tail(beta))


@pytest.mark.parametrize(
    ("failure", "truth"),
    [
        ("exp(a) > exp(4 - b)", tail(4 / 2**0.5)),
        ("a > 3 and b > 3", tail(3) ** 2),
        ("a > 4 or b < -4", 2 * tail(4) - tail(4) ** 2),
        ("abs(a + b) > 6", 2 * tail(6 / 2**0.5)),
        ("floor(a) >= 4", tail(4)),
        ("a^2 + b^2 > 25", np.exp(-12.5)),
    ],
)
def test_other_shapes_of_failure(failure, truth):
    assert agrees(bnlevee.run(standard_normals(failure)).prior.system, truth)


@BOTH
def test_segments_that_share_a_load(method):
    model = bnlevee.Model(
        nodes={"s": scoped("system"), "r": scoped("segment")},
        failure="s > r",
        segments={f"s{i}": {"length": 1, "set": {"r": {"mean": mean}}} for i, mean in enumerate((3, 3, 3.5))},
    )
    prior = bnlevee.run(model, method=method).prior
    assert agrees(prior.system, expected(lambda s: 1 - tail(s - 3) ** 2 * tail(s - 3.5)))
    assert agrees(prior.segments["s2"], tail(3.5 / 2**0.5))
    assert prior.segments["s2"].length_effect == 1


@BOTH
def test_named_mechanisms(method):
    failure = {"slide": "a > 2", "pipe": {"condition": "b > 2.5"}, "never": "c > 2"}
    bounded = {"c": {"distribution": {"type": "uniform", "lower": 0, "upper": 1}}}
    result = bnlevee.run(standard_normals(failure, nodes=bounded), method=method)
    ways = result.prior.mechanisms
    assert agrees(result.prior.system, 1 - tail(-2) * tail(-2.5))
    assert agrees(ways["slide"], tail(2))
    assert agrees(ways["pipe"], tail(2.5))
    assert (ways["never"].pf, ways["never"].ci95, result.converged) == (0, (0, 0), True)


@BOTH
@pytest.mark.parametrize("survived", [True, False])
def test_a_survived_or_failed_load_on_a_levee_that_has_sunk(method, survived):
    model = standard_normals(
        "2.5 + r - sunk < s",
        "r",
        constants={"sunk": 0.3},
        nodes={"s": {"distribution": STANDARD, "time": "varying"}},
        observations={"flood": {"values": {"s": 2}, "survived": survived, "set": {"sunk": 0}}},
    )
    ends, chance = ((-0.5, 9), tail(-0.5)) if survived else ((-9, -0.5), tail(0.5))
    posterior = bnlevee.run(model, method=method).posterior
    assert agrees(posterior.system, expected(lambda r: tail(2.2 + r), *ends) / chance)
    assert posterior.evidence_probability == pytest.approx(chance, rel=0.1)


@BOTH
def test_an_exact_value_between_sections_conditions_the_field(method):
    model = bnlevee.Model(
        nodes={"r": field(100)},
        failure="r < -2",
        segments={"A": {"length": 200, "sections": 1}},
        observations={"hole": {"where": {"segment": "A", "at": 50}, "values": {"r": -1.5}}},
    )
    rho = np.exp(-0.25)
    assert agrees(bnlevee.run(model, method=method).posterior.system, tail((2 - 1.5 * rho) / np.sqrt(1 - rho**2)))


def test_a_sloping_river_is_one_score():
    model = parsed("""
        nodes:
          h: {distribution: {type: normal, mean: 3 - x / 1000, sd: 1}, scope: system, time: varying}
        failure: h > 6
        segments: {up: {length: 1000}, down: {length: 1000, set: {h: {mean: 2}}}}
    """)
    prior = bnlevee.run(model).prior
    assert agrees(prior.system, tail(3))
    assert agrees(prior.segments["up"].cross_section, tail(3.5))
    assert agrees(prior.segments["down"], tail(4))


def test_the_continuous_levee_has_rices_crossing_rate():
    """At beta 6 crossings are so rare that their expected number is the probability."""
    model = bnlevee.Model(nodes={"r": field(100)}, failure="r > 6", segments={"A": {"length": 500}})
    segment = bnlevee.run(model, cov=0.01).prior.segments["A"]
    assert agrees(segment, tail(6) + 500 / (2**0.5 * np.pi * 100) * np.exp(-18), slack=0.0034)
    assert segment.sections > len(bnlevee.compile(model).sections["A"])


def test_a_narrow_dip_is_not_missed():
    failure = "h > 5 - 2 * exp(-((x - 337) / 4)^2)"
    model = bnlevee.Model(nodes={"h": scoped("system")}, failure=failure, segments={"A": {"length": 1000}})
    assert agrees(bnlevee.run(model).prior.system, tail(3), slack=0.01)


@pytest.mark.parametrize(
    ("formula", "integrated"),
    [("R1 + R2 - S^2 / 3.7", True), ("R1 + R2 - 3.3 - 3 * abs(S - 3.2)", False), ("R1 + R2 - 11 / S", True)],
)
def test_the_load_is_integrated_only_where_that_is_valid(formula, integrated):
    model = shipped("length_effect", ("R1 + R2 - S", formula), ("sections: 41", "sections: 6"), ("4.38", "3.5"))
    fast, plain = (bnlevee.run(model, cov=0.03, method=method) for method in ("auto", "monte-carlo"))
    assert ("S integrated" in fast.prior.reason) == integrated
    assert agree(fast.prior.system, plain.prior.system)
    assert agree(fast.posterior.system, plain.posterior.system)
    assert agree(fast.posterior.segments["A"].cross_section, plain.posterior.segments["A"].cross_section)


@BOTH
def test_a_value_that_is_not_a_number_stops_the_run(method):
    with pytest.raises(bnlevee.InputError, match=r"yaml:\d+:\d+: Z is not a number in segment A at .* R1 = "):
        bnlevee.run(shipped("length_effect", ("R1 + R2 - S", "sqrt(R1 - 1) + R2 - S")), method=method)


def test_but_not_if_it_is_negligible_beside_the_answer():
    result = bnlevee.run(standard_normals("sqrt(a + 5.5) < 1.5 + 0 * abs(a)", "a"), cov=0.01)
    assert agrees(result.prior.system, tail(3.25))
    assert "not a number" in result.warnings[0]
