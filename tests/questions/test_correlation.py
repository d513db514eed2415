"""The rank correlation of two nodes."""

import bnlevee
from bnlevee.probability.copula import to_rank
from tests.support import standard_normals, within


def test_a_rank_correlation_gives_a_connection_its_size():
    nodes = {"f": {"formula": "a + b"}}
    model = standard_normals("a > 3", nodes=nodes, observations={"o": {"values": {"f": 1}, "error": {"f": 1}}})
    found = bnlevee.correlation(model, "a", "b")
    assert within(found.prior.ci95, 0)
    assert within(found.posterior.ci95, to_rank(-0.5))
