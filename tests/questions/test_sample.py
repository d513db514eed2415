"""Joint samples of the nodes."""

import csv

import numpy as np
import pytest
from scipy import stats

import bnlevee
from tests.support import shipped, standard_normals


@pytest.mark.parametrize("level", [1, 6])
def test_posterior_samples_however_unlikely_the_evidence(level):
    model = standard_normals("a > 9", observations={"o": {"everywhere": f"a > {level}"}})
    drawn = bnlevee.sample(model, 3000, posterior=True)
    assert drawn.values.shape == (3000, 2)
    assert len(np.unique(drawn["b"])) > 2700
    assert stats.kstest(drawn["a"][::5], stats.truncnorm(level, np.inf).cdf).pvalue > 1e-4
    assert stats.kstest(drawn["b"][::5], "norm").pvalue > 1e-4


def test_a_sample_file_holds_the_same_samples(tmp_path):
    model = shipped("length_effect")
    bnlevee.write_samples(model, 50, tmp_path / "s.csv", nodes=["Z[flood]", "S"], posterior=True)
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    drawn = bnlevee.sample(model, 50, nodes=["Z[flood]", "S"], posterior=True)
    assert tuple(header) == drawn.labels
    np.testing.assert_allclose(np.array(rows, dtype=float), drawn.values, rtol=1e-5)
    assert drawn.values[:, :-1].min() > 0
