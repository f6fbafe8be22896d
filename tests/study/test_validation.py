import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pafcore
from archives import run
from pafcore._evaluate._statistics import clustered_proportion
from pafcore._study.accuracy import roc, scores
from rhythm_cases import fibrillation, sinus
from studies import write_beats

# In each recording with AF, it lasts from 800 s to 1,400 s.
ONSET, END = 1000, 2000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labelled")
    marked = {0: "(N", ONSET: "(AFIB", END: "(N"}
    for seed, (name, marks) in enumerate({"found": marked, "false": {0: "(N"}}.items()):
        parts = sinus(ONSET, seed=seed), fibrillation(END - ONSET, seed=seed), sinus(2750)
        write_beats(folder / name, *parts, marks=marks)
    write_beats(folder / "missed", sinus(4500), marks={0: "(N", 1000: "(AFIB", 1750: "(N"})
    write_beats(folder / "clear", sinus(4500, seed=1), marks={0: "(N"})
    write_beats(folder / "brief", sinus(4))
    return folder


def validate(folder, text):
    (folder / "labels.csv").write_text(text)
    return pafcore.validate(folder / "labels.csv")


def values(validation):
    return validation.scores.set_index("measure").value.to_dict()


def test_every_labelled_recording_counts(folder):
    found = validate(
        folder,
        "Record,AF\nfound,yes\nmissed,Y\nbrief,1\ngone,TRUE\nclear,no\nfalse,0\nlost,no\nx,\n",
    )
    expected = {"sensitivity": 1 / 4, "specificity": 2 / 3, "ppv": 1 / 2, "npv": 2 / 5}
    assert {name: values(found)[name] for name in expected} == pytest.approx(expected)
    assert found.outcomes.set_index("label").unjudged.to_dict() == {
        "AF": 2,
        "no AF": 1,
        "unlabelled": 1,
    }
    assert found.disagreements.record.tolist() == ["missed", "brief", "gone", "false"]
    assert "duration_ppv" not in values(found)
    assert "3 of the recordings could not be read" in repr(found)


@pytest.mark.parametrize(
    "labels",
    [
        "record;onset_s;end_s\nfound;800;1400,5\nmissed;800;1400\nclear;;\nfalse;;\n",
        "record,annotations\nfound,ref\nmissed,.ref\nclear,clear.ref\nfalse,ref\n",
        None,
    ],
    ids=["episodes", "annotations", "folder"],
)
def test_labels_with_times_give_the_figures_by_time(folder, labels):
    found = validate(folder, labels) if labels else pafcore.validate(folder, annotator="ref")
    halves = [name for name in values(found) if name not in ("score_auc", "burden_error_pct")]
    assert [values(found)[name] for name in halves] == pytest.approx([0.5] * 8, abs=0.02)
    assert values(found)["burden_error_pct"] == pytest.approx(100 / 12, abs=0.5)
    assert sorted(found.disagreements.kind) == ["false AF", "missed AF"]
    assert found.disagreements.time_s.tolist() == pytest.approx([800, 800], abs=10)


def test_a_record_without_rhythm_marks_is_not_taken_as_free_of_af(folder):
    found = validate(folder, "record,annotations\nfound,ref\nfalse,qrs\n")
    assert (values(found)["ppv"], values(found)["duration_ppv"]) == pytest.approx((1, 1), abs=0.02)
    assert "are not scored (false)" in repr(found)


def test_the_curve_of_the_score_is_of_who_has_paf():
    rows = pd.DataFrame({"paf_score": [0.9, 0.4, 0.4, 0.1], "paf": [True, True, False, None]})
    rows = rows.assign(patient=[*"abcd"], af=False, af_status="absent").astype({"paf": "boolean"})
    assert roc(rows).to_numpy()[:, 1:].tolist() == [[0, 1], [0.5, 1], [1, 0.5], [1, 0]]
    assert scores(rows, []).set_index("measure").value["score_auc"] == 0.875


def test_intervals_are_exact_for_one_case_each_and_no_narrower_for_repeats():
    single = np.array([[1, 0]] * 8 + [[0, 1]] * 2, float)
    exact = (0.8, *stats.binomtest(8, 10).proportion_ci())
    assert clustered_proportion(single) == pytest.approx(exact)
    assert clustered_proportion(20 * single) == pytest.approx(exact)
    assert clustered_proportion(20 * single[:8]).low == pytest.approx(0.025 ** (1 / 8))


def test_each_disagreement_is_linked_to_its_strip(folder, tmp_path):
    (folder / "l.csv").write_text("record,onset_s,end_s\nfound,2000,2100\nfound,3000,3100\n")
    assert run("validate", folder / "l.csv", "-o", tmp_path).status == 0
    listed = pd.read_csv(tmp_path / "disagreements.csv")
    assert listed.kind.tolist() == ["false episode", "missed episode", "missed episode"]
    for link in listed.strip:
        name, anchor = link.split("#")
        assert f'href="{link}"' in (tmp_path / "index.html").read_text("utf-8")
        assert f'id="{anchor}"' in (tmp_path / name).read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("record\nfound\n", "needs a column af"),
        ("record,af\nfound,maybe\n", "line 2: af must be yes or no"),
        ("record,af\nfound,yes\n./found,no\n", "line 3: .* listed before"),
        ("record,af,onset_s,end_s\nfound,no,1,50\n", "line 2: has an episode"),
        ("record,onset_s,end_s\nfound,00:10:00,00:20:00\n", "line 2: .* seconds"),
        ("record,onset_s,end_s\nfound,800000,1400000\n", "are the labels in seconds"),
        ("record,annotations\nfound,atr\n", r"found\.atr: no such file"),
        ("record,af\ngone,yes\n", "none of the labelled recordings"),
    ],
)
def test_faulty_labels_are_refused(folder, text, message):
    with pytest.raises(pafcore.FormatError, match=message):
        validate(folder, text)
