"""A table as people save it gives the same as a clean one, or a message that names the option that settles it."""

import datetime

import numpy as np
import openpyxl
import pytest

import bnlevee
from bnlevee.tables.numbers import number
from bnlevee.tables.times import days_of, time_columns

DATES = [datetime.date(1999, 12, 25) + datetime.timedelta(3 * i) for i in range(12)]
LEVELS = [1.25, -0.5, 3.0, 12.75, 0.125, 2.5, 1.5, 4.25, 0.75, 2.0, 1.75, 3.5]
DAYS = [(each - datetime.date(1970, 1, 1)).days for each in DATES]


def text(separator=",", date="%Y-%m-%d", level=str, head=("Date", "Water level"), top="", under="", end="\n"):
    rows = [separator.join((d.strftime(date), level(h))) for d, h in zip(DATES, LEVELS, strict=True)]
    return top + separator.join(head) + end + under + end.join(rows) + end


def comma(value):
    return str(value).replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return bnlevee.read_table(path, **options)

    return read


def is_clean(table):
    column = table.column("waterlevel")
    table, (levels,) = table.complete(column)
    return levels.tolist() == LEVELS and np.floor(days_of(table, time_columns(table, column))).tolist() == DAYS


SAVED = {
    "clean": text(),
    "mark": text().encode("utf-8-sig"),
    "UTF-16": text("\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-be"),
    "Windows": text(top="Peil bij Groß-Ammers\n").encode("cp1252"),
    "semicolons and decimal commas": text(";", level=comma),
    "tabs and decimal commas": text("\t", level=comma),
    "quoted decimal commas": text(level=lambda h: f'"{comma(h)}"'),
    "old Mac": text(end="\r"),
    "comments": text(top='# a "gauge\n# made, by; hand\n'),
    "names in a comment": text(head=("# Date", "Water level")),
    "title": text(top="Levels, at the gauge\n\n"),
    "padded title": text(";", top="Levels;\n;\n"),
    "preamble": text(";", top="Station;Hoek\nNumber;12\n\n"),
    "Excel's hint": text(";", top="sep=;\n"),
    "units": text(under="-,m+NAP\n"),
    "units in brackets": text(under="[yyyy-mm-dd],[m]\n", top="Levels\n"),
    "units in the name": text(head=("Date", "Water level (m)")),
    "a datum as a unit": text(";", under=";mAOD\n"),
    "widths": text("\t", under="10d\t8s\n"),
    "empty rows": text(end="\n\n,\n"),
    "trailing separators": text(";", end=";;\n"),
    "case and spaces": text(head=(" DATE", "  water_Level ")),
    "spaced": text(" ", head=("Date", "waterlevel")),
    "fixed width": text("     "),
    "spaced with clocks": text(" ", date="%Y-%m-%d 03:20", head=("Date", "waterlevel")),
    "Fortran": text(level=lambda h: f"{h:.5E}".replace("E", "D")),
    "typographic minus": text(level=lambda h: str(h).replace("-", "−")),
    "gaps": text() + "2001-01-01,-999999999\n2001-01-02,\n2001-01-03,NaN\n2001-01-04,#N/A\n2001-01-05,-999.9\n",
    "footer": text() + "Source: the water board\n",
    **{
        form: text(";", date=form)
        for form in (
            *("%d-%m-%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"),
            *("%Y-%m-%dT03:20:00Z", "%Y-%m-%d 13:20:00+01:00", "%m/%d/%Y 3:20 PM", "%Y%m%d0320"),
        )
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_the_same_as_a_clean_file(read, name):
    assert is_clean(read(SAVED[name]))


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for i, name in enumerate(sheets):
        sheet = book.create_sheet(name, i)
        for row in (["Levels"], [], ["Date", "Water level"], [None, "m"], *zip(DATES, LEVELS, strict=True)):
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    assert is_clean(bnlevee.read_table(workbook(tmp_path / "one.xlsx", "Hoek")))
    with pytest.raises(bnlevee.InputError, match="sheets Hoek and Delfzijl; choose one, as in --sheet Hoek"):
        bnlevee.read_table(path := workbook(tmp_path / "two.xlsx", "Hoek", "Delfzijl"))
    assert is_clean(bnlevee.read_table(path, sheet="delfzijl"))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(bnlevee.InputError, match="not a sound workbook"):
        bnlevee.read_table(path)


def test_comments_in_a_workbook_are_reported_unless_they_are_the_header(tmp_path):
    book = openpyxl.Workbook()
    for row in (["# of boring", "d"], ["B1", 2.5], ["# B2", 3.5], ["B3", 4.5]):
        book.active.append(row)
    book.save(tmp_path / "borings.xlsx")
    table = bnlevee.read_table(tmp_path / "borings.xlsx", header=1)
    assert table.header == ("# of boring", "d")
    assert table.numbers(1).tolist() == [2.5, 4.5]
    assert table.notes == ("Left out 1 row, on line 3: a comment.",)


def test_what_was_left_out_is_said(read):
    table = read(text(top="Levels\n", under="-,m\n") + "2001-01-01,-999\n2001-01-02,\n", filter=["date >= 2000-01-01"])
    assert table.complete(1)[0].notes == (
        "Left out 1 row, on line 1: a title.",
        "Left out 1 row, on line 3: units.",
        "Left out 3 rows, from line 4 on: not date >= 2000-01-01.",
        "Left out 2 rows, from line 16 on: Water level is -999 or is empty.",
    )


@pytest.mark.parametrize(
    ("content", "message", "option", "last"),
    [
        ("a\tb\n1\t1,250\n2\t980\n", r"t.csv:2:2: column b: .*1,250.*--decimal point", {"decimal": "comma"}, 1.25),
        ("a;c;b\n1,5;0.5;1.250\n2;1;980\n", "--decimal point", {"decimal": "comma"}, 1250),
        ("a;b\n1;1.250\n2;980\n", "--decimal point or --decimal comma", {"decimal": "comma"}, 1250),
        ("a,b\n1,2.5\n2,dry\n3,1\n", r"t.csv:3:2: .*'dry' is not a number.*--gaps dry", {"gaps": ["dry"]}, 2.5),
        ("b\n" + "\n".join(map(str, LEVELS)) + "\n999.9\n", "--gaps 999.9 .*--gaps none", {"gaps": [999.9]}, 1.25),
        ("a\tb\n1.5\t1.250\n2\t850\n", "--decimal point", {"decimal": "comma"}, 1250),
        ("b\n" + "\n".join(map(str, LEVELS)) + "\n-32768\n", "--gaps -32768", {"gaps": [-32768]}, 1.25),
        ("1,5\n2,25\n3,5\n", "--separator comma or --separator none", {"separator": "none"}, 1.5),
    ],
)
def test_what_is_ambiguous_names_the_option(read, content, message, option, last):
    with pytest.raises(bnlevee.InputError, match=message):
        (table := read(content)).complete(len(table.header) - 1)
    table = read(content, **option)
    assert table.complete(len(table.header) - 1)[1][0][0] == last


def test_ambiguous_dates(read):
    content = "date,h\n01/02/2020,1\n01/03/2020,2\n"
    with pytest.raises(bnlevee.InputError, match=r"t.csv:2:1: .*--dates dmy or --dates mdy"):
        days_of(read(content), [0])
    assert [np.diff(days_of(read(content, dates=order), [0]))[0] for order in ("dmy", "mdy")] == [29, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a line that names the columns"),
        ("a,b\n1,2,5\n2,3,5\n", r"t.csv:2: this row has 3 cells.*decimal commas"),
        ('a,b\n1,2\n"2,3\n4,5\n', r't.csv:3: a cell begins with "'),
        ('a,b\nA,"old\nB,new\nC,12"\nD,x\n', r't.csv:2: a cell begins with "'),
        ("a b c\n1 2 3\n1 2 3\n4 5\n1 2 3\n1 2 3\n", "t.csv:4: .*write NA"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "not a sound workbook"),
        (b"a,b\n1,\x81\n", "known encoding"),
        ("a,b\n1,2\n1,\0\n", "zero byte"),
    ],
)
def test_what_is_no_table(read, content, message):
    with pytest.raises(bnlevee.InputError, match=message):
        read(content)


def test_another_code_page_is_mentioned_and_can_be_named(read):
    content = "miejsce;h\nŁódź;1\nTczew;2\n".encode("cp1250")
    assert "--encoding" in read(content).notes[0]
    assert read(content, encoding="cp1250").texts(0) == ["Łódź", "Tczew"]


@pytest.mark.parametrize(
    ("written", "decimal", "value"),
    [
        ("0.87838E-01", ".", 0.087838),
        ("13526.", ".", 13526),
        ("0.5-100", ".", 5e-101),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("1,234,567", ".", 1234567),
        ("49%", ".", 0.49),
        ("1,23", ".", None),
        ("1_000", ".", None),
        ("2020-001", ".", None),
        ("<0.1", ".", None),
    ],
)
def test_numbers(written, decimal, value):
    assert number(written, decimal) == value


def test_filters(read):
    content = "site\tcode\th\nHoek\t\t1\nHOEK\t1,3\t2\nDelfzijl\t3\t3\nHoek\t6\t4\n"

    def kept(*conditions):
        return read(content, filter=conditions).numbers(2).tolist()

    assert (kept("site = hoek"), kept("code != 3|6"), kept("h>=2", "h<4")) == ([1, 2, 4], [1], [2, 3])
    with pytest.raises(bnlevee.InputError, match="did you mean Delfzijl"):
        kept("site=Delfzyl")


def test_a_spreadsheets_day_numbers_are_no_years(read):
    assert days_of(read("date,h\n2000,1\n5115,1\n25569.5,2\n"), [0]).tolist() == [-23569, -20454, 0.5]
    assert days_of(read("year,h\n1970,1\n2370,2\n"), [0]).tolist() == [0, 146_097]


@pytest.mark.parametrize(
    ("content", "day"),
    [
        ("Water year (Oct-Sep),h\n1971,1\n", 365),
        ("yyyymm,h\n197002,1\n", 31),
        ("YYYY,MM,h\n1970,2,1\n", 31),
        ("year,month,day,hour,h\n1970,Feb,2,12,1\n", 32.5),
        ("year,doy,h\n1970,033,1\n", 32),
        ("year,h\n1970.2,1\n", 73),
        ("t,h\n" + "".join(f"{1971 + i},1\n" for i in range(12)), 365),
    ],
)
def test_times_in_other_forms(read, content, day):
    table = read(content)
    assert days_of(table, time_columns(table, table.column("h")))[0] == pytest.approx(day)


def test_the_header_is_not_lost_among_other_text(read):
    assert read("id,x,d\nb1,50,<0.5\nb2,60,1\nb3,70,2\nb4,80,2\n").header == ("id", "x", "d")
    for bad in ("#DIV/0!", "about 1.4", "unknown"):
        assert read(f"id,f,failed\na,{bad},no\nb,1.2,yes\nc,0.9,no\nd,1,no\n").header == ("id", "f", "failed")
    assert read("Levels, Hoek\nyear,level\n1990,1\n1991,2\n").header == ("year", "level")
    assert "2 rows, from line 2 on: a comment" in read("id,x\n#1,50\n#2,60\nB3,70\n").notes[0]


def test_an_accent_may_be_a_character_of_its_own(read):
    table = read("plaats,ho\u0308he\nLe\u0301k,1\nWaal,2\n", filter="plaats = Lék")
    assert table.numbers(table.column("höhe")).tolist() == [1]
