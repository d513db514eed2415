"""The papers' convergence study."""

import bnlevee
from tests.support import agrees, field


def test_the_convergence_study(tmp_path):
    model = bnlevee.Model(nodes={"Z": field(200)}, failure="Z < -3", segments={"A": {"length": 500}})
    found = bnlevee.convergence(model, cov=0.03)
    assert [rung.sections for rung in found.ladder] == list(range(1, found.stopped_at + 1, 2))
    assert agrees(found.ladder[0], 0.0013499)
    assert all(abs(rung.pf / found.ladder[-1].pf - 1) <= 1.96 * 0.03 for rung in found.ladder[-8:])
    assert agrees(found.ladder[-1], found.continuous.pf, truth_cov=found.continuous.cov, slack=0.04)
    assert bnlevee.plot(found, tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
