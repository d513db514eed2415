"""The model factor, against chapter 6 of Roscoe's dissertation."""

import numpy as np
import pytest
from scipy import stats

import bnlevee
from tests.support import SIGMAS, agrees, pasted

# Table 6.2: the computed factor, the outcome, and for the two failed field tests the least true factor.
HINDCASTS = [
    *((factor, "survived", "") for factor in (0.76, 1.00, 1.00, 1.00, 1.86, 1.27)),
    *((factor, "failed", "") for factor in (0.99, 1.02, 0.90)),
    (0.30, "failed", 0.85),
    (0.64, "failed", 0.7),
]
# For each of the 36 cases, seven quantiles and the relative score. A printed ">20" is inf.
TABLE_6_5 = """
    0.1 0.2 0.4 1.2 4.1 8.0 18.1 0.7   0.2 0.4 0.7 1.1 1.9 2.9 5.8 0.3
    0.5 0.6 0.7 1.2 2.0 2.7 3.8 0.7   0.5 0.6 0.8 1.1 1.7 2.2 3.1 0.3
    0.1 0.2 0.4 1.2 4.0 8.0 18.1 0.8   0.3 0.5 0.7 1.1 1.9 2.8 5.3 0.5
    0.5 0.6 0.7 1.2 2.1 2.7 3.8 0.8   0.5 0.6 0.8 1.1 1.8 2.3 3.1 0.4
    0.1 0.2 0.4 1.3 4.4 8.6 19.3 0.8   0.2 0.4 0.7 1.2 2.2 3.4 6.5 0.8
    0.4 0.6 0.7 1.2 2.2 2.9 4.0 1.0   0.5 0.6 0.8 1.2 2.0 2.5 3.5 0.8
    0.1 0.2 0.4 1.4 5.6 11.0 inf 0.7   0.1 0.3 0.5 1.3 3.5 6.0 12.4 0.9
    0.4 0.6 0.7 1.4 2.6 3.4 4.7 0.9   0.4 0.6 0.7 1.3 2.5 3.2 4.4 0.9
    0.1 0.2 0.4 1.5 5.7 11.1 inf 0.7   0.2 0.3 0.5 1.3 3.4 5.7 11.6 0.8
    0.4 0.6 0.7 1.4 2.6 3.4 4.7 0.8   0.4 0.6 0.8 1.4 2.5 3.3 4.4 0.8
    0.1 0.2 0.4 1.5 5.9 11.4 inf 0.6   0.2 0.3 0.5 1.4 3.5 5.9 11.9 0.8
    0.4 0.6 0.8 1.4 2.6 3.5 4.7 0.7   0.4 0.6 0.8 1.4 2.5 3.3 4.5 0.7
    0.1 0.2 0.4 1.4 5.8 11.4 inf 0.7   0.1 0.3 0.5 1.3 3.7 6.4 13.3 0.9
    0.4 0.6 0.7 1.4 2.6 3.5 4.7 0.9   0.4 0.6 0.7 1.4 2.5 3.3 4.5 0.9
    0.1 0.2 0.4 1.5 5.9 11.6 inf 0.7   0.2 0.3 0.5 1.4 3.6 6.2 12.6 0.8
    0.4 0.6 0.7 1.4 2.6 3.5 4.7 0.8   0.4 0.6 0.8 1.4 2.6 3.3 4.5 0.8
    0.1 0.2 0.4 1.6 6.1 11.9 inf 0.6   0.2 0.3 0.5 1.4 3.7 6.3 12.8 0.8
    0.4 0.6 0.8 1.4 2.7 3.5 4.8 0.7   0.4 0.6 0.8 1.4 2.6 3.4 4.6 0.7
"""
TABLE_6_6 = """
    0.1 0.2 0.4 1.0 3.2 6.3 14.5 0.5   0.3 0.6 0.8 1.0 1.4 1.8 3.2 0.9
    0.5 0.6 0.7 1.0 1.7 2.2 3.2 0.9   0.6 0.7 0.8 1.0 1.3 1.6 2.2 1.0
    0.1 0.2 0.4 1.1 3.2 6.4 14.8 0.5   0.4 0.6 0.8 1.1 1.5 2.0 3.5 0.9
    0.5 0.6 0.7 1.1 1.8 2.4 3.4 0.9   0.5 0.7 0.8 1.1 1.4 1.8 2.5 1.0
    0.1 0.2 0.4 1.2 3.8 7.4 16.7 0.5   0.2 0.4 0.6 1.1 2.0 2.9 5.4 0.7
    0.4 0.6 0.7 1.2 2.1 2.7 3.8 0.7   0.5 0.6 0.7 1.1 1.8 2.3 3.2 0.8
    0.1 0.2 0.3 1.3 5.1 9.9 inf 0.3   0.1 0.3 0.5 1.2 3.2 5.6 11.5 0.5
    0.4 0.6 0.7 1.3 2.5 3.4 4.6 0.4   0.4 0.6 0.7 1.3 2.4 3.2 4.3 0.4
    0.1 0.2 0.4 1.4 5.2 10.2 inf 0.3   0.2 0.3 0.5 1.3 3.2 5.4 10.9 0.4
    0.4 0.6 0.7 1.4 2.6 3.4 4.6 0.3   0.4 0.6 0.7 1.3 2.4 3.2 4.4 0.3
    0.1 0.2 0.4 1.4 5.4 10.5 inf 0.3   0.2 0.3 0.5 1.3 3.3 5.6 11.2 0.4
    0.4 0.6 0.7 1.4 2.6 3.4 4.7 0.3   0.4 0.6 0.7 1.4 2.5 3.2 4.4 0.3
    0.1 0.2 0.3 1.3 5.3 10.3 inf 0.3   0.1 0.2 0.4 1.2 3.4 6.0 12.4 0.5
    0.4 0.6 0.7 1.4 2.6 3.4 4.7 0.4   0.4 0.6 0.7 1.3 2.5 3.3 4.5 0.4
    0.1 0.2 0.4 1.4 5.5 10.6 inf 0.3   0.1 0.3 0.5 1.3 3.4 5.8 11.8 0.4
    0.4 0.6 0.7 1.4 2.6 3.4 4.7 0.3   0.4 0.6 0.7 1.3 2.5 3.3 4.5 0.3
    0.1 0.2 0.4 1.4 5.6 10.9 inf 0.3   0.1 0.3 0.5 1.3 3.5 6.0 12.1 0.4
    0.4 0.6 0.7 1.4 2.6 3.5 4.7 0.3   0.4 0.6 0.7 1.4 2.5 3.3 4.5 0.3
"""


def fitted(rows=HINDCASTS, **options):
    data = dict(zip(("Gm", "outcome", "low"), zip(*rows, strict=True), strict=True))
    return bnlevee.fit_model_factor(data, "Gm", "outcome", **{"lower_bound": "low"} | options)


def test_tables_6_5_and_6_6():
    misses = 0
    for rows, table, slack in ((HINDCASTS, TABLE_6_5, 0.101), (HINDCASTS[1:], TABLE_6_6, 0.001)):
        cases, printed = fitted(rows, compare=True).cases, np.array(table.split(), dtype=float).reshape(36, 8)
        ours = np.array([[*case.quantiles.values()] for case in cases])
        misses += (np.abs(ours.clip(max=20) - printed[:, :7].clip(max=20)) > 0.056).sum()
        assert [round(case.relative_score, 1) for case in cases] == pytest.approx(printed[:, 7], abs=slack)
    assert misses <= 1


def test_one_case_can_be_chosen():
    chosen = fitted(reading="equal", prior="uniform", limits=(0.5, 4)).case
    assert [*chosen.quantiles.values()] == pytest.approx([0.4, 0.6, 0.8, 1.4, 2.7, 3.5, 4.8], abs=0.056)
    assert chosen.readings == {10: "equal", 11: "equal"}


@pytest.mark.parametrize("prior", ["informed", "uniform"])
def test_the_yaml_goes_into_a_model_as_it_is(prior):
    fit = fitted(prior=prior)
    for share in (0.001, 0.05):
        model = pasted(fit.yaml, rest=f"failure: m < {fit.case.quantiles[share]}\n")
        assert agrees(bnlevee.run(model).prior.system, share, slack=0.1)


def test_many_exact_hindcasts_give_the_posterior_of_a_normal_sample():
    logs = np.random.default_rng(0).normal(0.107, 0.05, 400)
    fit = fitted([(np.exp(-each), "failed", "") for each in logs], lower_bound=None, reading="equal", prior="uniform")
    assert (fit.mu["mean"], fit.mu["sd"]) == pytest.approx((logs.mean(), stats.sem(logs)), rel=0.01)
    assert abs(fit.sigma["mean"] - 0.05) < SIGMAS * fit.sigma["sd"]
    assert fit.distribution["type"] == "lognormal"
    assert "Nearly all cases are failures" in fit.warnings[0]
    assert fitted().warnings == ()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (HINDCASTS[:2], {}, "needs 3 to"),
        ([(1.0, "failed", "")] * 5, {}, "constant"),
        ([*HINDCASTS, (-1, "failed", "")], {}, "data:12:1: column Gm"),
        ([*HINDCASTS, (1, "1", "")], {}, "write failed or survived"),
        ([*HINDCASTS, (1, "survived", 0.8)], {}, "only a failure has a lower bound"),
        (HINDCASTS, {"reading": "between", "lower_bound": None}, "needs a number in the column"),
        (HINDCASTS, {"limits": (0.9999, 1.0001)}, "no room"),
        ([(100 * factor, outcome, "") for factor, outcome, _ in HINDCASTS], {"prior": "uniform"}, "did not converge"),
    ],
)
def test_no_number_without_a_fit(rows, options, message):
    with pytest.raises(bnlevee.InputError, match=message):
        fitted(rows, **options)
