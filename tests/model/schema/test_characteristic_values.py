import numpy as np
import pytest
from scipy.special import ndtri

import bnlevee
from tests.support import mistakes


@pytest.mark.parametrize("quantile", [0.05, 0.95])
@pytest.mark.parametrize(
    "written",
    [
        {"type": "normal", "sd": 2},
        {"type": "normal", "cv": 0.2},
        {"type": "normal", "cv": 0.2, "characteristic": -17},
        {"type": "lognormal", "sd": 2},
        {"type": "lognormal", "sd": 30},
        {"type": "lognormal", "cv": 0.5},
        {"type": "lognormal", "cv": 0.05, "shift": 10},
    ],
)
def test_it_has_that_quantile_and_that_spread(written, quantile):

    node = bnlevee.Node(distribution={"characteristic": 17, "quantile": quantile} | written).distribution
    shape = node.build({key: np.array(value) for key, value in node.parameters().items()})
    assert shape.value(np.array(ndtri(quantile))) == pytest.approx(node.characteristic)
    scores, weights = np.polynomial.hermite_e.hermegauss(80)
    mean = np.average(shape.value(scores), weights=weights)
    sd = np.sqrt(np.average((shape.value(scores) - mean) ** 2, weights=weights))
    assert sd == pytest.approx(written.get("sd") or written["cv"] * abs(mean))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("type: normal, characteristic: 3, cv: 0.1", "add quantile"),
        ("type: normal, characteristic: 3, quantile: 5, cv: 0.1", "from 0.01 to 0.99"),
        ("type: normal, characteristic: 3, quantile: 0.05, cv: 0.7", "so small that"),
        ("type: lognormal, characteristic: 0, quantile: 0.05, cv: 0.1", "greater than 0"),
    ],
)
def test_mistakes(keys, message):
    assert message in mistakes(f"\nnodes: {{a: {{distribution: {{{keys}}}}}}}\nfailure: a < 1")[0]
