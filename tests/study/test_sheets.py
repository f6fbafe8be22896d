"""Sheets as people save them, and the matching of their names."""

import openpyxl
import pytest

from pafcore import FormatError
from pafcore._datasets.sheet import read_sheet
from pafcore._study.names import match

ROWS = [["Name", " Record ", "PATIENT"], ["Müller", "a", "007"], ["", "", ""], ["NA", "b", "NA"]]


def cells(path):
    sheet = read_sheet(path, ["record", "patient"])
    return list(zip(sheet.column("record"), sheet.column("patient"), strict=True))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("above", "delimiter"), [("", ","), ("sep=;\n", ";"), ("Trial\n\n", "\t")])
def test_csv(tmp_path, encoding, above, delimiter):
    text = above + "\r\n".join(map(delimiter.join, ROWS))
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    assert cells(tmp_path / "s.csv") == [("a", "007"), ("b", "NA")]


def test_the_marks_that_keep_a_cell_as_text_are_dropped(tmp_path):
    (tmp_path / "s.csv").write_text('record,patient\n\'=a,"=""007"""\n')
    assert cells(tmp_path / "s.csv") == [("=a", "007")]


def test_excel_shows_numbers_as_it_formats_them(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in (["Trial"], ["record", "patient"], [100, 7], [101.0, 7], ["c", "007", "a remark"]):
        sheet.append(row)
    sheet["B3"].number_format = "000"
    book.save(tmp_path / "s.xlsx")
    assert cells(tmp_path / "s.xlsx") == [("100", "007"), ("101", "7"), ("c", "007")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "lacks the column 'record'"),
        (b"record,who\na,Doe\n", "lacks the column 'patient'"),
        (b"record,patient\n", "lists no recording"),
        (b"record,patient,Patient\na,1,2\n", "two columns"),
        (b"record,name,patient\na,Doe, Jane,1\n", "line 2: has more cells"),
        (b'record,patient\n"a,Doe\nb,2\n', "not a CSV file"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 Doe", "damaged"),
    ],
)
def test_a_faulty_sheet_is_refused_without_quoting_it(tmp_path, content, message):
    (tmp_path / "s.csv").write_bytes(content)
    with pytest.raises(FormatError, match=rf"s\.csv.*{message}") as caught:
        cells(tmp_path / "s.csv")
    assert "Doe" not in str(caught.value)


@pytest.mark.parametrize(
    ("record", "name"),
    [
        ("Day 1.edf", "day1.EDF"),
        ("day1.edf.gz", "day1"),
        ("100", "100.dat"),
        ("a.b.edf", "a.b"),
        ("site/p1/day1.edf", "day1"),
        ("p1/day1", r"D:\holter\P1\day1.hea"),
    ],
)
def test_names_match_forgivingly(record, name):
    assert match([record, "other"], {name: "1", "lost": "2"}) == {record: [name]}


@pytest.mark.parametrize(
    ("records", "names"),
    [
        (["p1/day1", "p2/day1"], ["day1"]),
        (["p1/day1"], ["p2/day1"]),
        (["a.edf"], ["A.edf", "a.EDF"]),
        (["007"], ["7"]),
        (["rec.1"], ["rec.2"]),
        (["x.xlsx#1", "x.xlsx#2"], ["x.xlsx"]),
    ],
)
def test_no_match_is_a_guess(records, names):
    assert match(records, {name: name for name in names}) == {}
