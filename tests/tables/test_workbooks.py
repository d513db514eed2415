"""Sheets as people lay them out, in each kind of workbook."""

import openpyxl
import pytest

import bnlevee
from bnlevee.tables.quantities import quantities, shares
from tests.workbooks import WRITERS, PerCent, xlsx


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    def read(rows, merges=(), **options):
        WRITERS[request.param](path := tmp_path / f"t.{request.param}", rows, merges)
        return bnlevee.read_table(path, **options)

    return read


def numbers(table, name):
    return table.numbers(table.column(name)).tolist()


def test_a_merged_cell_holds_for_all_its_rows(read):
    rows = [["reach", "p"], ["north", 0.7], [None, 0.3], ["south", 0.9], [None, 0.1]]
    table = read(rows, [(1, 2, 0, 0), (3, 4, 0, 0)])
    assert table.texts(0) == ["north", "north", "south", "south"]
    assert numbers(table, "p") == [0.7, 0.3, 0.9, 0.1]


def test_a_header_of_two_rows(read):
    rows = [
        ["reach", "cover", None, "crest", None],
        [None, "mean", "sd", "mean", "sd"],
        *([name, 3, 0.5, 7, 0.1] for name in "ABC"),
    ]
    table = read(rows, [(0, 1, 0, 0), (0, 0, 1, 2), (0, 0, 3, 4)])
    assert table.header == ("reach", "cover mean", "cover sd", "crest mean", "crest sd")
    assert numbers(table, "crest mean") == [7, 7, 7]
    with pytest.raises(bnlevee.InputError, match="cover mean"):
        table.column("mean")


def test_a_merged_title_and_a_remark_beside_the_table(read):
    rows = [["Yearly maxima"], ["year", "level"], *([1990 + i, 400.5 + i] for i in range(8))]
    rows[4] += [None, "gauge was moved"]
    table = read(rows, [(0, 0, 0, 1)])
    assert numbers(table, "level") == [400.5 + i for i in range(8)]


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
@pytest.mark.parametrize("name", ["pf", "pf (%)"])
def test_per_cent_cells_are_divided_once(tmp_path, kind, name):
    WRITERS[kind](path := tmp_path / f"t.{kind}", [["h", name], [3, PerCent(0.002)], [4, PerCent(0.25)]])
    assert shares(bnlevee.read_table(path), 1) == pytest.approx([0.002, 0.25])


def test_plain_numbers_under_per_cent(read):
    assert shares(read([["h", "pf (%)"], [3, 0.2], [4, 25]]), 1) == pytest.approx([0.002, 0.25])


def test_per_cent_in_an_old_workbook_is_asked_about(tmp_path):
    WRITERS["xls"](path := tmp_path / "t.xls", [["h", "pf (%)"], [3, PerCent(0.002)], [4, PerCent(0.25)]])
    with pytest.raises(bnlevee.InputError, match="cannot be told"):
        shares(bnlevee.read_table(path), 1)
    assert shares(bnlevee.read_table(path, units={"pf": "-"}), 1) == pytest.approx([0.002, 0.25])


@pytest.mark.parametrize("row", [["B", "=B2*2"], ['="B"', "=B2*2"]])
@pytest.mark.parametrize("below", [[], [["C", 300]]])
def test_a_formula_without_its_value_is_no_gap(tmp_path, row, below):
    xlsx(path := tmp_path / "t.xlsx", [["name", "length"], ["A", 100], row, *below])
    with pytest.raises(bnlevee.InputError, match=r"t.xlsx:3.*formula"):
        bnlevee.read_table(path).complete(1)


def test_hidden_rows_are_mentioned(tmp_path):
    xlsx(path := tmp_path / "t.xlsx", [["name", "length"], ["A", 100], ["B", 200], ["C", 300]])
    book = openpyxl.load_workbook(path)
    book.active.row_dimensions[3].hidden = True
    book.save(path)
    table = bnlevee.read_table(path)
    assert numbers(table, "length") == [100, 200, 300]
    assert "hidden" in str(table.notes)


def test_a_stray_cell_far_away_is_refused_before_room_is_made(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "h", 1
    book.save(path := tmp_path / "t.xlsx")
    with pytest.raises(bnlevee.InputError, match="clear the stray"):
        bnlevee.read_table(path)


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"CDF\x01\0\0", "NetCDF"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"<html><table><tr><td>1</td></tr></table>", "HTML"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, start, name):
    (path := tmp_path / "t.xls").write_bytes(start)
    with pytest.raises(bnlevee.InputError, match=name):
        bnlevee.read_table(path)


def test_a_unit_that_is_merged_over_two_columns(read):
    table = read([["reach", "mean", "sd"], [None, "cm", None], *([name, 300, 30] for name in "ABC")], [(1, 1, 1, 2)])
    assert quantities(table, 2, "m") == pytest.approx([0.3] * 3)
