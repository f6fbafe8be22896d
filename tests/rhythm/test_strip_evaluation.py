"""The scoring of AF in strips and in beat lists, on databases that the tests make."""

import pytest

import pafcore
from pafcore._evaluate.request import Request
from pafcore._evaluate.run import evaluate
from small_databases import write_databases


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write_databases(tmp_path_factory.mktemp("databases"))


@pytest.mark.parametrize("database", ["cinc2017", "chapman", "ptbxl"])
def test_strips_are_scored_by_f1(root, database):
    result = evaluate(Request(database=database, directory=root / database))["af"]
    assert result.tables[0].rows[0][0].startswith("0.667")
    assert [row["af_status"] for row in result.records] == ["present", "absent", "present"]


def test_vitaldb_is_scored_by_epicmp_and_by_person(root):
    _, epicmp, people = evaluate(Request(database="vitaldb", directory=root / "vitaldb"))[
        "af"
    ].tables
    shares = [float(cell.partition("%")[0].partition(" ")[0]) for cell in epicmp.rows[0][1:]]
    assert shares == pytest.approx([100, 50, 100, 50], abs=1)
    _, found, wrong, _, per_day, burden_error = people.rows[0]
    assert (found.hits, found.total, wrong.hits, wrong.total) == (1, 1, 1, 2)
    assert float(per_day) == pytest.approx(86_400 / 3200, rel=0.02)
    assert float(burden_error.split()[0]) < 1


@pytest.mark.parametrize(
    ("database", "name", "text"),
    [
        ("cinc2017", "REFERENCE-v3.csv", "A0,maybe\n"),
        ("ptbxl", "rhythms.csv", "record,patient_id,rhythm\n1,SR\n"),
        ("vitaldb", "Annotation_file_1.csv", "time_second,beat_type,rhythm_label\nsoon,N,N\n"),
    ],
)
def test_a_damaged_reference_is_named(tmp_path, database, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(pafcore.FormatError, match=name):
        evaluate(Request(database=database, directory=tmp_path))
