import csv
import shutil

import numpy as np
import pytest
from scipy.stats import binomtest, mannwhitneyu

from pafcore import ArgumentError, FormatError, methods
from pafcore._datasets.databases import afpdb_learning_set
from pafcore._evaluate import afpdb
from pafcore._evaluate._statistics import Proportion, auc, bootstrap_interval, folds
from pafcore._evaluate.request import Request
from pafcore.methods._base import Decision, Pair
from pafcore.methods.yang import Yang

BUSY = {"pacs_per_hour": 200, "bigeminy": [(1700, 1790)]}


@pytest.fixture(scope="module")
def challenge(tmp_path_factory, write_record):
    """Four patients, of whom the last is quiet, and four healthy subjects. Three test pairs."""
    folder = tmp_path_factory.mktemp("afpdb")
    names = [f"{group}{number:02}" for group in "pn" for number in range(1, 9)]
    for name in [*names, "p02c", "t01", "t02", "t03", "t04", "t05", "t06"]:
        write_record(folder / name, **BUSY if name in ("p02", "p04", "p06", "t01", "t05") else {})
    (folder / "event-1-answers").write_text("t01 A\nt03 N\nt05\tA\r\n\n")
    (folder / "event-2-answers").write_text("t01 A\nt02 N\nt03 N\nt04 N\nt05 N\nt06 A\n")
    return folder


@pytest.fixture
def copy(challenge, tmp_path):
    return shutil.copytree(challenge, tmp_path / "afpdb")


def scores(directory, *names):
    """Per set, and method by method: event 1, sensitivity, specificity and event 2."""
    result = afpdb.evaluate(Request(database="afpdb", directory=directory, methods=names))
    return [
        {row[0]: [(p.hits, p.total) for p in row[1:5]] for row in t.rows} for t in result.tables
    ]


def test_both_sets_are_scored_and_a_tie_is_wrong(challenge):
    learning, test = scores(challenge, "thong")
    assert learning == {"thong": [(7, 8), (3, 4), (4, 4), (3, 4)]}
    assert test == {"thong": [(3, 3), (2, 2), (1, 1), (1, 2)]}


def test_the_command_prints_every_method_and_writes_every_subject(challenge, run, tmp_path):
    output = run("evaluate", "afpdb", challenge, "-o", tmp_path / "subjects.csv")
    assert "7/8 (53-98%)" in output
    assert "46/50, 22/25" in output
    assert "45/50, 25/28" in output
    assert "| yang* " in output
    assert all(name in output for name in methods.NAMES)
    rows = list(csv.DictReader((tmp_path / "subjects.csv").read_text().splitlines()))
    wrong = [r["first"] for r in rows if r["method"] == "thong" and r["event_2_right"] == "False"]
    assert wrong == ["p07", "t05"]


def test_without_its_keys_the_test_set_is_not_scored(copy):
    (copy / "event-2-answers").unlink()
    assert len(scores(copy, "thong")) == 1


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("event-1-answers", "t01 A\n", "has no answer for t03"),
        ("event-1-answers", "<html>", "line 1: expected a record and A or N"),
        ("event-2-answers", "t01 A\nt02 A\n", "exactly one of t01 and t02"),
    ],
)
def test_a_damaged_key_is_refused(copy, key, text, cause):
    (copy / key).write_text(text)
    with pytest.raises(FormatError, match=f"{key}.*{cause}"):
        scores(copy, "thong")


def test_half_a_pair_is_an_error_and_not_a_smaller_set(copy):
    for file in copy.glob("n04.*"):
        file.unlink()
    with pytest.raises(FormatError, match="n04"):
        scores(copy, "thong")


def test_a_folder_of_something_else_is_refused(tmp_path):
    with pytest.raises(ArgumentError, match="holds neither"):
        scores(tmp_path)


def test_the_duplicated_pair_is_one_subject(tmp_path):
    for name in ("p01", "p03", "p37"):
        (tmp_path / f"{name}.hea").touch()
    subjects = [record.subject for record in afpdb_learning_set(tmp_path)]
    assert subjects == ["p01", "p01", "p03", "p03", "p01", "p01"]


def test_no_fit_sees_the_subject_that_it_is_scored_on():
    class Memory(Yang):
        def fit(self, pairs):
            return {"seen": [pair.subject for pair in pairs]}

        def decide(self, first, second, fitted):
            return Decision(first["subject"] in fitted["seen"], None, str(len(fitted["seen"])))

    pairs = [Pair(f"s{i // 2}", {"subject": f"s{i // 2}"}, {}, i < 20, 1) for i in range(40)]
    decisions = [answer.decision for answer in afpdb.cross_validate(Memory(), pairs, seed=0)]
    assert {(decision.paf_prone, decision.reason) for decision in decisions} == {(False, "36")}


@pytest.mark.parametrize(("hits", "total"), [(0, 5), (22, 28), (50, 50)])
def test_the_interval_is_wilsons(hits, total):
    expected = binomtest(hits, total).proportion_ci(method="wilson")
    assert Proportion(hits, total).interval == pytest.approx(tuple(expected), abs=1e-6)


def test_auc_is_the_mann_whitney_statistic():
    above, below = np.random.default_rng(0).integers(0, [[9], [6]], (2, 40))
    assert auc(above, below) == pytest.approx(mannwhitneyu(above, below).statistic / 40**2)


def test_the_bootstrap_interval_of_a_mean_is_two_standard_errors():
    low, high = bootstrap_interval([-1.0, 1.0] * 200, np.mean, seed=0)
    assert (low, high) == pytest.approx((-0.098, 0.098), abs=0.015)


def test_folds_spread_each_class_evenly():
    fold_of = folds([f"s{i}" for i in range(30)], np.arange(30) < 10, 5, seed=3)
    assert np.bincount(fold_of[:10]).tolist() == [2] * 5
    assert np.bincount(fold_of[10:]).tolist() == [4] * 5


def test_the_rows_replace_only_earlier_rows(challenge, run, tmp_path):
    command = ["evaluate", "afpdb", challenge, "--task", "pairs", "--method", "zong", "-o"]
    rows = tmp_path / "new" / "rows.csv"
    run(*command, rows)
    run(*command, rows)
    rows.write_text("mine")
    with pytest.raises(ArgumentError, match="not as pafcore wrote it"):
        run(*command, rows)
    assert rows.read_text() == "mine"
    run(*command, rows, "--overwrite")
    assert rows.read_text().startswith("task,")
    with pytest.raises(ArgumentError, match=r"must end in \.csv"):
        run(*command, tmp_path / "rows.parquet")


@pytest.mark.parametrize("flag", ["--method", "--healthy", "--train-with", "--plots"])
def test_an_option_that_would_be_ignored_is_refused(challenge, run, flag):
    with pytest.raises(ArgumentError, match=f"{flag}: has no effect on afpdb, task af"):
        run("evaluate", "afpdb", challenge, "--task", "af", flag, challenge)
