"""FORM, outcrossing and level crossing, against the papers."""

import numpy as np
import pytest

import bnlevee
from bnlevee.approximations.equivalent_planes import Plane
from bnlevee.approximations.linearised import fields_of
from bnlevee.approximations.outcrossing import Fields, equivalent_length, level_crossing, markov_segment, outcrossed
from bnlevee.approximations.practice import Approximations
from bnlevee.estimation.asking import Options
from bnlevee.model.resolved.levee import Levee
from bnlevee.probability.arrays import floats
from tests.exact_cases import CASES
from tests.support import STANDARD, agrees, field, shipped, standard_normals, tail

# Length: the paper's form and Deltares'.
OUTCROSSING = {
    500: (0.00565, 0.00474),
    1000: (0.00973, 0.00929),
    2000: (0.01718, 0.01755),
    4000: (0.03003, 0.03167),
    6000: (0.04096, 0.04359),
}


def example(length):
    return shipped("length_effect", ("length: 1000", f"length: {length}"))


def test_form_on_the_papers_cross_section():
    result = bnlevee.run(example(1000), method="form")
    segment = result.prior.segments["A"]
    assert segment.cross_section.beta == pytest.approx(2.9841, abs=1e-4)
    assert segment.influence == pytest.approx({"R1": 0.477, "R2": 0.589, "S": -0.652}, abs=1e-3)
    assert segment.design_point["R1"] + segment.design_point["R2"] == pytest.approx(segment.design_point["S"], rel=1e-4)
    assert (segment.cov, segment.ci95, result.posterior) == (None, None, None)
    assert "lack the length effect" in result.warnings[-1]


@pytest.mark.parametrize(
    ("failure", "truth"),
    [
        ("a > 2 and b > 3", tail(2) * tail(3)),
        ("a > 2 or b > 3", tail(2) + tail(3) - tail(2) * tail(3)),
        ("a > -1 and b > 3", tail(-1) * tail(3)),
        ("a > -1 and b > -0.5", tail(-1) * tail(-0.5)),
        ("abs(a) > 4", 2 * tail(4)),
        ("exp(a) > 0.2", tail(np.log(0.2))),
        ("exp(a) < 0", 0),
    ],
)
def test_form_is_exact_for_systems_of_planes(failure, truth):
    assert bnlevee.run(standard_normals(failure), method="form").prior.system.pf == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize("name", ["flat", "steps", "a sphere in 30 dimensions"])
def test_form_gives_no_answer_rather_than_a_bad_point(name):
    with pytest.raises(bnlevee.InputError, match="does not apply"):
        bnlevee.run(CASES[name]()[0], method="form")


@pytest.mark.parametrize("length", OUTCROSSING)
def test_the_forms_of_outcrossing(length):
    paper, deltares = (
        bnlevee.run(example(length), method=m).prior.system.pf for m in ("outcrossing", "outcrossing-deltares")
    )
    assert paper == pytest.approx(OUTCROSSING[length][0], rel=0.02)
    assert deltares == pytest.approx(OUTCROSSING[length][1], rel=0.003)


@pytest.mark.parametrize(("length", "posterior"), [(1000, 1.62e-3), (6000, 5.03e-3)])
def test_the_posterior_by_the_centre_of_gravity(length, posterior):
    assert bnlevee.run(example(length), method="outcrossing").posterior.system.pf == pytest.approx(posterior, rel=0.04)


def test_the_influence_coefficients_of_a_segment():
    found = bnlevee.run(example(1000), method="outcrossing-deltares").prior.segments["A"].influence
    assert found == pytest.approx({"R1": 0.525, "R2": 0.648, "S": -0.552}, abs=0.003)


@pytest.mark.parametrize(
    ("level", "posteriors"), [(9.2, (4.7e-5, 1.4e-4, 1.8e-4, 3.3e-4)), (8.5, (6.9e-5, 6.1e-4, 5.3e-4, 1.2e-3))]
)
def test_tables_5_8_and_5_9(level, posteriors):
    result = bnlevee.run(shipped("zutphen", ("h: 9.2", f"h: {level}")), method="outcrossing")
    prior, posterior = (
        [each.pf for each in (*s.segments.values(), s.system)] for s in (result.prior, result.posterior)
    )
    assert posterior == pytest.approx(posteriors, rel=0.1)
    assert prior == pytest.approx((7.548e-5, 1.467e-3, 6.105e-4, 2.052e-3), rel=0.06)


def test_the_priors_of_tables_5_8_and_5_9_follow_from_forms_beta_for_piping_alone():
    methods = Approximations(Levee(shipped("zutphen", ("Z_u < 0 and ", ""))), Options())
    segments = [
        outcrossed(section.planes["failure"], fields_of(section, markov=False), section.segment.length)
        for section in methods.sections
    ]
    found = [plane.pf for plane in (*segments, methods.system(segments))]
    assert found == pytest.approx((9.0e-5, 1.6e-3, 8.4e-4, 2.5e-3), rel=0.1)


# Tables 5.10 and 5.11, for the shares of the resistance that their headings give.
RATIOS = {
    (400, 2): (362.5, 90.33, 41.40, 22.54, 12.69),
    (400, 3): (129.5, 22.33, 8.23, 3.73, 1.67),
    (400, 4): (49.58, 6.59, 2.35, 1.25, 1.00),
    (40, 2): (41.08, 11.90, 5.84, 3.28, 1.79),
    (40, 3): (18.26, 4.36, 2.06, 1.26, 1.00),
    (40, 4): (8.98, 2.09, 1.20, 1.01, 1.00),
}


@pytest.mark.parametrize(("period", "beta"), RATIOS)
def test_what_a_survived_load_is_worth(period, beta):
    seen = {"flood": {"values": {"S": {400: 2.807034, 40: 1.959964}[period]}, "survived": True}}
    for share, ratio in zip((0.9, 0.7, 0.5, 0.3, 0.1), RATIOS[period, beta], strict=True):
        nodes = {"S": {"distribution": STANDARD, "time": "varying"}}
        model = standard_normals(
            f"{beta} + sqrt({share}) * R < sqrt({1 - share}) * S", "R", nodes=nodes, observations=seen
        )
        assert agrees(bnlevee.run(model).posterior.system, tail(beta) / ratio, slack=0.005)


def test_table_2_of_the_level_crossing_paper():
    """From its table 1, with reaches of 2.5 km, these widths b of Eq. 11, and the capacity's term alone."""
    rows = [(2.81, 0.93, 1030), (2.28, 0.85, 1250), (2.40, 0.85, 1100), (2.80, 0.85, 1160)]
    found = [level_crossing(Plane(beta, floats([alpha])), Fields.of([(0, b / 3)]), 2500) for beta, alpha, b in rows]
    assert [pf for pf, _ in found] == pytest.approx([0.03, 0.09, 0.08, 0.03], abs=0.005)
    assert [length for _, length in found] == pytest.approx([210, 330, 280, 260], abs=6)
    surviving = [(1 - tail(beta)) ** (2500 / length) for (beta, _, _), (_, length) in zip(rows, found, strict=True)]
    assert (1 - surviving[0] * surviving[2], 1 - surviving[1] * surviving[3]) == pytest.approx(
        (0.098, 0.105), abs=0.002
    )


@pytest.mark.parametrize(("spacing", "truth"), [(25, 0.265), (50, 0.249), (100, 0.227), (200, 0.198)])
def test_the_25_km_example(spacing, truth):
    assert markov_segment(2.5, np.exp(-3 * spacing / 8100), 25_000 // spacing) == pytest.approx(truth, rel=0.012)
    model = bnlevee.Model(
        nodes={"Z": field(2700, "exponential")},
        failure="Z < -2.5",
        segments={"A": {"length": 25_000, "spacing": spacing}},
    )
    assert bnlevee.run(model, method="level-crossing").prior.system.pf == pytest.approx(truth, rel=0.012)
    assert agrees(bnlevee.run(model).prior.system, truth, slack=0.01)


def test_the_gaussian_kernel_that_is_equivalent_to_it():
    assert equivalent_length(2.5, 25_000, 0.23) == pytest.approx(969, abs=1)


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (("type: gaussian", "type: exponential"), "R1 is a rough field"),
        (("R1 + R2 - S", "R1 + R2 - S + x / 1000"), "depends on x"),
    ],
)
def test_outcrossing_says_why_it_does_not_apply(edit, why):
    with pytest.raises(bnlevee.InputError, match=why):
        bnlevee.run(shipped("length_effect", edit), method="outcrossing")


def twins(seen, resistance=None):
    nodes = {"R": resistance or field(200), "S": {"distribution": STANDARD, "scope": "system", "time": "varying"}}
    segments = {"A": {"length": 1000}, "B": {"length": 1000}}
    return bnlevee.Model(nodes=nodes, failure="5 + R < S", segments=segments, observations={"o": seen})


@pytest.mark.parametrize(("held", "other"), ["AB", "BA"])
def test_a_survival_updates_only_the_segment_that_it_covered(held, other):
    model = twins({"values": {"S": 4}, "survived": True, "where": {"segment": held}})
    result = bnlevee.run(model, method="outcrossing")
    assert result.posterior.segments[other].pf == pytest.approx(result.prior.segments[other].pf, rel=0.03)
    assert result.posterior.segments[held].pf < 0.05 * result.prior.segments[held].pf


def test_a_shared_value_that_was_seen_in_one_segment_gives_no_posterior():
    model = twins({"values": {"R": -2.5}, "where": {"segment": "A"}}, {"distribution": STANDARD, "scope": "system"})
    result = bnlevee.run(model, method="outcrossing")
    assert result.posterior is None
    assert "bears on others" in result.warnings[0]


@pytest.mark.parametrize("method", ["outcrossing", "outcrossing-deltares", "level-crossing"])
def test_each_way_of_failing_has_its_own_length_effect(method):
    nodes = {"R": field(50), "S": {"distribution": STANDARD, "scope": "system"}}
    model = bnlevee.Model(nodes=nodes, failure="R > 4 or S > 3", segments={"A": {"length": 5000}})
    rice = 5000 / 50 * np.sqrt(2) / (2 * np.pi) * np.exp(-8)
    assert bnlevee.run(model, method=method).prior.system.pf == pytest.approx(rice + tail(3), rel=0.03)
    flat = bnlevee.run(model.model_copy(update={"failure": "S > 3.5 - 0.1 * R * R"}), method=method)
    assert "no length effect" in flat.warnings[0]


@pytest.mark.parametrize(("failure", "truth"), [("abs(a) > 0.1", 2 * tail(0.1)), ("abs(a) < 0.1", 1 - 2 * tail(0.1))])
def test_form_keeps_opposite_points_near_the_origin_apart(failure, truth):
    assert bnlevee.run(standard_normals(failure, "a"), method="form").prior.system.pf == pytest.approx(truth, rel=1e-3)
