import pytest

import bnlevee
from tests.support import STANDARD, agrees, mistakes, scoped, tail

SEGMENTS = {name: {"length": 500, "set": {"p": p}} for name, p in (("A", 3e-5), ("B", 0), ("C", 1e-8))}
ANY = 1 - (1 - 3e-5) * (1 - 1e-8)


def levee(nodes=None, **more):
    return bnlevee.Model(
        constants={"p": 0},
        nodes={"h": scoped("system", time="varying"), "R": scoped("system")} | (nodes or {}),
        failure={"sluice gate": {"probability": "p"}, "slide": "h - R > 5.5"},
        segments=SEGMENTS,
        **more,
    )


def test_it_comes_back_exactly_before_and_after_a_flood():
    result = bnlevee.run(levee(observations={"flood": {"values": {"h": 3}, "survived": True}}))
    for side in (result.prior, result.posterior):
        assert [each.mechanisms["sluice gate"].pf for each in side.segments.values()] == [3e-5, 0, 1e-8]
        assert side.mechanisms["sluice gate"].ci95 == pytest.approx((ANY, ANY))
    assert agrees(result.prior.system, ANY + tail(5.5 / 2**0.5))
    assert result.converged


def test_one_score_for_the_system_makes_the_segments_fail_together():
    halves = {name: {"length": 1, "set": {"p": 1e-4}} for name in "AB"}
    model = levee({"score_of_sluice_gate": scoped("system", time="varying")}).model_copy(update={"segments": halves})
    assert agrees(bnlevee.run(model).prior.mechanisms["sluice gate"], 1e-4)


def test_it_may_depend_on_the_load():
    failure = {"gate": {"probability": "norm_cdf(h - 6)"}}
    model = bnlevee.Model(nodes={"h": {"distribution": STANDARD}}, failure=failure)
    assert agrees(bnlevee.run(model).prior.system, tail(6 / 2**0.5))


@pytest.mark.parametrize(
    ("node", "keys", "message"),
    [
        ("a", "probability: 3", "not a number"),
        ("a", "probability: 0.1, condition: a > 1", "condition"),
        ("score_of_gate", "probability: 0.1", "make it a standard normal"),
    ],
)
def test_mistakes(node, keys, message):
    text = f"\nnodes: {{{node}: {{distribution: {{type: normal, mean: 1, sd: 1}}}}}}\nfailure: {{gate: {{{keys}}}}}"
    assert message in mistakes(text)[0]
