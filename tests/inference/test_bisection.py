import numpy as np
import pytest

from bnlevee.inference.bisection import Bisection
from bnlevee.model.formulas.expression import Name
from bnlevee.model.resolved.cross_section import CrossSection
from bnlevee.model.resolved.state import State
from tests.support import parsed

POINTS, SAMPLES = 40, 400


@pytest.mark.parametrize(
    ("margin", "sign"),
    [
        ("R - h^3 / 20", 1),
        ("R + 3 - h * (1 + x / 100) - exp(h - S)", 1),
        ("where(h > R, -1, 1)", 1),
        ("R - min(h, 2.5)", 1),
        ("R - 1.5 - 0.001 * h", 1),
        ("h^3 - R", -1),
        ("sqrt(R - 2) + 3 - h^3", 1),
    ],
    ids=["curved", "changing places", "a step", "seldom failing", "always or never", "a resistance", "no number"],
)
@pytest.mark.parametrize("mean", ["3", "3 + x / 100"])
def test_following_the_weakest_point_gives_the_lowest_of_all(margin, sign, mean):
    section = CrossSection.of(
        parsed(f"""
        nodes:
          h: {{distribution: {{type: normal, mean: {mean}, sd: 0.3}}, scope: system, time: varying}}
          R: {{distribution: {{type: normal, mean: 5, sd: 1}}, autocorrelation: {{type: gaussian, length: 1}}}}
          S: {{distribution: {{type: normal, mean: 4, sd: 1}}, autocorrelation: {{type: gaussian, length: 1}}}}
          z: {{formula: "{margin}"}}
        failure: z < 0
        segments: {{A: {{length: 100}}}}
        """)
    )
    scores = dict(zip("RS", np.random.default_rng(1).standard_normal((2, POINTS, SAMPLES)), strict=True))
    state = State(section, np.linspace(0, 100, POINTS), scores.__getitem__)
    bisection = Bisection(Name("z"), "h", sign, section.downstream(["h"]))
    with np.errstate(all="ignore"):
        found, of_each = bisection.of_weakest(state, SAMPLES), bisection.at_each_point(state, SAMPLES)
    np.testing.assert_allclose(found, of_each.min(axis=0), atol=2e-5)
