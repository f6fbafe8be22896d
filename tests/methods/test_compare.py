"""What holds for every registered method, and `compare` itself."""

import numpy as np
import pytest
from typer.testing import CliRunner

import pafcore
from pafcore import ArgumentError, Recording, analyze, compare, methods
from pafcore._cli import app
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore._pipeline.tables import window_columns
from pafcore.methods._base import Stretch


def beats_only(duration_s=1800, **options):
    rhythm = synthetic_rhythm(duration_s, **options)
    return Recording.from_beats(rhythm.times, 1, rhythm.labels)


@pytest.fixture(scope="module")
def records():
    rhythms = [{}, {"pacs_per_hour": 20}, {"pacs_per_hour": 300, "bigeminy": [(1700, 1790)]}]
    return [analyze(synthetic_ecg(1800, seed=i, **r).recording()) for i, r in enumerate(rhythms)]


@pytest.mark.parametrize("method", methods.NAMES)
@pytest.mark.parametrize(("first", "second"), [(0, 1), (0, 2), (1, 2)])
def test_swapping_the_records_swaps_the_answer(records, method, first, second):
    forward = compare(records[first], records[second], method)
    backward = compare(records[second], records[first], method)
    assert forward.paf_prone is backward.paf_prone
    assert backward.precedes == {0: 1, 1: 0, None: None}[forward.precedes]


@pytest.mark.parametrize("method", methods.NAMES)
def test_a_record_ties_with_itself(records, method):
    assert compare(records[2], records[2], method).precedes is None


@pytest.mark.parametrize("method", [None, "thong", "zong", "zong_count", "zong_search", "yang"])
def test_ectopy_at_the_end_precedes_paf(records, method):
    comparison = compare(records[2], records[0], method)
    assert (comparison.paf_prone, comparison.precedes) == (True, 0)


def test_only_the_last_half_hour_counts():
    comparison = compare(beats_only(5400, bigeminy=[(100, 3000)]), beats_only(), "thong")
    assert not comparison.paf_prone
    assert comparison.notes == ("first record: only its last 30 minutes were compared",)


def test_the_repr_gives_the_answer_and_its_limits():
    short = Recording.from_rr([800] * 100 + [500, 1100, *[800] * 50] * 3, name="short")
    text = repr(compare(beats_only(), short, "thong"))
    assert "Nearer to an episode: short (second)" in text
    assert "PAC test: 0 against 3" in text
    assert "short: labelled by timing alone" in text
    assert "short: has 3.4 usable minutes" in text


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Recording.from_rr([800] * 3), "has too few usable beats"),
        (lambda: Recording.from_ecg(np.zeros(128 * 60), 128), "has too few usable beats"),
        (lambda: beats_only(4000, af=[(1000, 4000)]), "is in AF"),
    ],
)
def test_a_record_without_sinus_rhythm_gets_no_answer(make, cause):
    with pytest.raises(ArgumentError, match=f"second record: nothing to compare, .* {cause}"):
        compare(beats_only(), make())


def test_an_unknown_method_is_refused_with_the_choices():
    with pytest.raises(ArgumentError, match=r"method: expected one of .*thong.*got 'tong'"):
        compare(beats_only(), beats_only(), "tong")


def test_the_command(tmp_path):
    np.savetxt(tmp_path / "quiet.txt", [800, 810] * 1000)
    np.savetxt(tmp_path / "busy.txt", ([800, 810] * 50 + [500, 1100]) * 20)
    paths = [str(tmp_path / name) for name in ("busy.txt", "quiet.txt")]
    result = CliRunner().invoke(
        app, ["compare", *paths, "--method", "zong", "--report", str(tmp_path / "pair.html")]
    )
    assert result.exit_code == 0
    assert "Prone to PAF:         yes" in result.output
    assert "(first)" in result.output
    assert "busy" in (tmp_path / "pair.html").read_text(encoding="utf-8")


def test_windows_have_p_wave_indices_on_request(records):
    assert "p_max_ms" not in records[0].windows
    assert 80 < analyze(records[0], features="pwave").windows.p_max_ms[0] < 140


def test_windows_cover_a_recording_and_leave_missing_what_was_not_measured():
    rhythm = synthetic_rhythm(8000, bigeminy=[(3000, 3590)])
    kept = (rhythm.times < 3595) | (rhythm.times > 5405)
    windows = analyze(Recording.from_beats(rhythm.times[kept], 1, rhythm.labels[kept])).windows
    assert list(windows) == [column.name for column in window_columns()]
    assert windows.start_s.tolist() == [0, 1800, 3600, 5400, 7200]
    assert windows.pacs.sum() == np.count_nonzero(rhythm.labels == "S")
    assert windows.thong_power.idxmax() == windows.zong_wsum.idxmax() == 1
    assert windows.usable_s[2] == 0
    assert windows.iloc[2, 3:].isna().all()
    assert all(windows.filter(like=f"{name}_").shape[1] for name in methods.NAMES)


def test_a_reason_says_what_could_not_be_measured():
    steady = Recording.from_rr([800] * 2000)
    assert "not measured against not measured" in compare(steady, steady, "vikman").reason


@pytest.mark.parametrize(
    "recording",
    [Recording.from_beats(np.arange(900), 1, "Q" * 900), Recording.from_rr([4000] * 200)],
    ids=["paced", "no interval"],
)
def test_pacs_that_could_not_be_told_are_missing(recording):
    analysis = analyze(recording)
    assert analysis.windows["pacs"].isna().all()
    assert (analysis.summary["pacs"], analysis.summary["pacs_per_hour"]) == (None, None)


@pytest.mark.parametrize("name", pafcore.methods.NAMES)
def test_each_method_declares_the_columns_that_it_fills(name):
    method = pafcore.methods.get(name)
    analysis = pafcore.analyze(pafcore.Recording.from_rr([800, 810, 560, 1040] * 100))
    measures = method.measure(Stretch.last_window(analysis))
    assert tuple(method.columns(measures, method.fitted(analysis.model))) == method.column_names


def test_other_settings_reuse_the_detected_beats(monkeypatch):
    analysis = pafcore.analyze(pafcore.Recording.from_rr([800] * 400))
    monkeypatch.delattr("pafcore._pipeline.analysis.observe")
    assert pafcore.analyze(analysis, features="hrv").summary["mean_nn_ms"] == pytest.approx(800)
