import numpy as np
import pytest

import bnlevee
from tests.support import agrees, mistakes, scoped, standard_normals, tail

WIDE = {"a": {"distribution": {"type": "normal", "mean": 0, "sd": 400}}}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("interp(a, -100, 1, 0, 5, 300, 2)", lambda a: np.interp(a, [-100, 0, 300], [1, 5, 2])),
        ("interp_periodic(a, 360, 30, 1, 90, 5, 270, 2)", lambda a: np.interp(a, [30, 90, 270], [1, 5, 2], period=360)),
        ("interp_periodic(a, 360, 0, 1, 90, 5, 360, 1)", lambda a: np.interp(a, [0, 90], [1, 5], period=360)),
        ("mod(a, 360)", lambda a: a % 360),
    ],
)
def test_as_numpy(formula, expected):
    samples = bnlevee.sample(bnlevee.Model(nodes=WIDE | {"b": {"formula": formula}}), 200)
    assert samples["b"] == pytest.approx(expected(samples["a"]))


@pytest.mark.parametrize(
    ("formula", "message"),
    [("interp(a, 0, 1, 2)", "write this as interp"), ("mod(a)", "mod(x, period)"), ("interp(a, 2, 0, 1, 5)", "number")],
)
def test_mistakes(formula, message):
    text = f"\nnodes: {{a: {{distribution: {{type: normal, mean: 0, sd: 1}}}}}}\nfailure: {formula} > 1"
    assert message in mistakes(text)[0]


def test_a_load_through_a_rising_table_is_integrated():
    result = bnlevee.run(standard_normals("interp(a, 0, 0, 2, 1, 6, 9) > 6", "", nodes={"a": scoped("system")})).prior
    assert "a integrated exactly" in result.reason
    assert agrees(result.system, tail(4.5))


def test_a_function_of_the_user_goes_first():
    network = bnlevee.compile(standard_normals("interp(a) > 3", "a"), functions={"interp": lambda a: -2 * a})
    assert agrees(bnlevee.run(network).prior.system, tail(1.5))
