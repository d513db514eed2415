"""Answers as data frames and as workbooks."""

import sys

import openpyxl
import pytest

import bnlevee
from tests.support import scoped, shipped

MODEL = shipped("length_effect")


@pytest.mark.parametrize(
    ("answer", "column", "value"),
    [
        (lambda: bnlevee.run(MODEL, cov=0.1), "pf", lambda found: found.prior.system.pf),
        (lambda: bnlevee.compare(MODEL, cov=0.1), "pf", lambda found: found.prior.sampled.pf),
        (lambda: bnlevee.fragility(MODEL, "S", [4, 5], cov=0.1), "pf", lambda found: found.prior[0]),
        (lambda: bnlevee.sweep(MODEL, "A.length", [500], cov=0.1), "pf", lambda found: found.rows[0].prior.pf),
        (lambda: bnlevee.describe(MODEL, ["S"]), "mean", lambda found: found.prior["S"].mean),
        (lambda: bnlevee.chance(MODEL, "S > 4"), "high", lambda found: found.prior.ci95[1]),
        (lambda: bnlevee.correlation(MODEL, "S", "R1"), "low", lambda found: found.prior.ci95[0]),
        (lambda: bnlevee.convergence(MODEL, cov=0.2), "sections", lambda found: found.ladder[0].sections),
        (lambda: bnlevee.bounds(MODEL, cov=0.1), "high", lambda found: found.unimodal[1]),
        (lambda: bnlevee.sample(MODEL, 3, nodes=["S"]), "S", lambda found: found["S"][0]),
        (lambda: bnlevee.joined(MODEL), "a", lambda found: found.pairs[0].a),
        (lambda: bnlevee.fit_soil({"c": [3, 4, 6]}), "low", lambda found: found.low),
        (
            lambda: bnlevee.fit_extremes({"h": [1.1**i for i in range(12)]}, maxima=True),
            "level",
            lambda found: found.return_levels[0].level,
        ),
    ],
)
def test_to_frame(answer, column, value):
    pytest.importorskip("pandas")
    found = answer()
    assert found.to_frame()[column][0] == value(found)


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        bnlevee.chance(MODEL, "S > 4").to_frame()


def test_a_workbook_keeps_names_as_text(tmp_path):
    names = ["013", "1-2", "=1+1"]
    segments = {name: {"length": 100} for name in names}
    model = bnlevee.Model(
        nodes={"h": scoped("segment")}, failure="h > 4", segments=segments, standard=1e-3, signal=1e-4
    )
    result = bnlevee.run(model)
    book = openpyxl.load_workbook(bnlevee.write_results(model, result, tmp_path / "r.xlsx"))
    header, *rows = book["Segments"].values
    _, *found = (dict(zip(header, row, strict=True)) for row in rows)
    assert [row["segment"] for row in found] == names
    assert {cell.data_type for cell in book["Segments"]["B"][2:]} == {"s"}
    assert (found[0]["prior_pf"], found[0]["prior_class"]) == (pytest.approx(result.prior.segments["013"].pf), "0")
    assert list(book["Design points"].values)[1][-1] == pytest.approx(4, abs=0.05)
