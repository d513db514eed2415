import json

import pytest

import bnlevee
from tests.support import shipped, standard_normals, tail


def test_a_seed_repeats_and_another_differs():
    model = shipped("length_effect")
    first, again, other = (
        bnlevee.run(each, seed=s) for each, s in ((model, 5), (bnlevee.compile(model), 5), (model, 6))
    )
    assert first.to_dict() == again.to_dict()
    assert first.prior.system.pf != other.prior.system.pf


def test_every_figure_meets_its_accuracy():
    result = bnlevee.run(shipped("zutphen"), cov=0.03)
    assert result.converged
    for side in (result.prior, result.posterior):
        assert side.system.cov <= 0.03
        for segment in side.segments.values():
            assert max(segment.cov, segment.cross_section.cov) <= 0.075
            assert segment.ci95[0] < segment.pf < segment.ci95[1]
            assert segment.length_effect == segment.pf / segment.cross_section.pf


def test_json_has_null_for_what_is_infinite():
    document = json.loads(json.dumps(bnlevee.run(standard_normals("a^2 < -1")).to_dict(), allow_nan=False))
    system = document["prior"]["system"]
    assert (system["pf"], system["beta"], system["return_period"], document["posterior"]) == (0, None, None, None)
    assert {"format", "method", "seed", "evaluations", "converged", "warnings", "model", "versions"} <= set(document)


def test_certain_failure():
    system = bnlevee.run(standard_normals("a^2 > -1")).prior.system
    assert system.pf == system.ci95[1] == 1
    assert 0.99 < system.ci95[0] < 1


def test_the_time_limit_gives_a_marked_upper_bound():
    result = bnlevee.run(standard_normals("a > 7"), method="monte-carlo", max_time=1e-6)
    system = result.prior.system
    assert (result.converged, system.converged, system.cov) == (False, False, None)
    assert system.ci95[1] > tail(7)
    assert "time limit" in result.warnings[0]


def test_an_interrupt_gives_the_estimate_so_far():
    def interrupt(_):
        raise KeyboardInterrupt

    result = bnlevee.run(shipped("length_effect"), cov=0.001, progress=interrupt)
    assert not result.converged
    assert "interrupted" in result.warnings[0]
    assert result.posterior.system.ci95[1] > result.posterior.system.pf > 0


@pytest.mark.parametrize(
    "option", [{"cov": 0}, {"cov": float("nan")}, {"seed": -1}, {"method": "magic"}, {"max_time": 0}]
)
def test_bad_options(option):
    with pytest.raises(bnlevee.InputError):
        bnlevee.run(shipped("length_effect"), **option)


def test_a_value_outside_the_distribution_is_refused_by_name():
    with pytest.raises(bnlevee.InputError, match=r"S cannot have been 0\.438 in flood"):
        bnlevee.run(shipped("length_effect", ("S: 4.38", "S: 0.438")))


def test_two_values_of_one_fixed_input_are_refused():
    model = standard_normals("a > 2", observations={"one": {"values": {"b": 1}}, "two": {"values": {"b": 2}}})
    with pytest.raises(bnlevee.InputError, match="time: varying"):
        bnlevee.run(model)
