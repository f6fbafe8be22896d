"""The shipped models rest on the listed records, and on nothing else that a folder holds."""

import json

import pytest

from pafcore import ArgumentError
from pafcore._data import model
from pafcore._datasets.databases import SECTION_DATABASES
from pafcore._detect.weights import WEIGHTS_FILE, Weights, shipped_weights
from pafcore._fit import shipped, training_list
from pafcore._fit.networks.corpus import DATABASES
from pafcore._fit.sections import Fitted
from pafcore._fit.training_list import HEADER, list_hash, listed_records, record_hash


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Each database has the listed record `a`, and `sealed`, which is not listed."""
    lines = [HEADER]
    for name in {*DATABASES, *SECTION_DATABASES}:
        (tmp_path / "data" / name).mkdir(parents=True)
        files = [tmp_path / "data" / name / file for file in ("a.dat", "a.hea", "sealed.hea")]
        for file in files:
            file.write_text(file.name)
        lines.append(f"{name}/a\tdat hea\t{record_hash(files[:2])}")
    (tmp_path / "list.tsv").write_text("\n".join(lines))
    monkeypatch.setattr(training_list, "LIST_FILE", tmp_path / "list.tsv")
    return tmp_path / "data"


def test_a_fit_sees_only_what_is_listed(folder):
    with listed_records(folder, ["svdb"]) as seen:
        files = {file.relative_to(seen).as_posix(): file.read_text() for file in seen.rglob("*.*")}
    assert files == {"svdb/a.dat": "a.dat", "svdb/a.hea": "a.hea"}
    assert not seen.exists()
    assert (folder / "svdb/a.dat").read_text() == "a.dat"


def test_a_missing_record_is_refused_before_anything_is_fitted(folder):
    (folder / "ltafdb/a.dat").unlink()
    with pytest.raises(ArgumentError, match=r"ltafdb.a\.dat: is missing"):
        shipped.rebuild(folder, [], seed=0, tell=pytest.fail)


def test_a_changed_record_is_refused(folder):
    (folder / "mitdb/a.hea").write_text("another")
    with pytest.raises(ArgumentError, match=r"mitdb.a: differs"):
        shipped.rebuild(folder, ["af_networks"], seed=0, tell=pytest.fail)


@pytest.mark.parametrize(
    ("only", "first", "last"),
    [
        ([], "networks", "risk"),
        (["beat_labels"], "networks", "networks"),
        (["risk", "af"], "af", "risk"),
    ],
)
def test_each_part_is_written_before_those_that_rest_on_it(folder, monkeypatch, only, first, last):
    weights, written = shipped_weights(), []

    def fit_networks(corpus, **_):
        assert not list(corpus.folder.rglob("sealed.*"))
        written.append("networks")
        return weights

    monkeypatch.setattr(shipped, "WEIGHTS_FILE", folder / "weights.json")
    monkeypatch.setattr(shipped, "fit_networks", fit_networks)
    monkeypatch.setattr(shipped, "shipped_training_set", lambda _: [])
    monkeypatch.setattr(shipped, "ill_controls", lambda _: [])
    monkeypatch.setattr(
        shipped, "fit_sections", lambda _, names, **__: Fitted(dict.fromkeys(names), {})
    )
    monkeypatch.setattr(model, "replace_shipped", lambda sections, _: written.extend(sections))
    shipped.rebuild(folder, only, seed=7, tell=print)
    assert (written[0], written[-1]) == (first, last)
    assert "combined" not in written
    if first == "networks":
        assert Weights.load(folder / "weights.json") == weights
        assert json.loads((folder / "weights.json").read_text())["seed"] == 7


def test_the_shipped_weights_were_fitted_on_the_shipped_list():
    assert json.loads(WEIGHTS_FILE.read_bytes())["training_records_sha256"] == list_hash()


def test_the_development_records_are_the_listed_ones(data):
    with listed_records(data, ["svdb", "chf2db"]) as seen:
        assert len(list(seen.glob("svdb/*.hea"))) == 39
