"""The regression that `pafcore fit` puts in the place of the combined method's vote."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pafcore import ArgumentError, Recording, analyze, compare
from pafcore._data.model import Model, resolve
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore._fit.windows import cut_pairs
from pafcore.methods._base import Pair, Stretch
from pafcore.methods._selection import fit_few
from pafcore.methods.combined import Combined

FITTED = resolve(Path(__file__).with_name("model-version-1.json")).section("combined")
MODEL = Model({"combined": FITTED})
SETTINGS = {"names": ["noise", "signal", "backwards"], "limit": 3, "ridge": 0.05}


def recording(duration_s=1800, labelled=True, **options):
    rhythm = synthetic_rhythm(duration_s, **options)
    return Recording.from_beats(rhythm.times, 1, rhythm.labels if labelled else None)


def test_a_healthy_subject_is_not_prone_whatever_their_ventricular_beats():
    pair = recording(pacs_per_hour=2), recording(seed=1, pvcs_per_hour=300)
    assert not compare(*pair, model=MODEL).paf_prone


def test_noise_at_the_end_does_not_pass_for_a_quiet_rhythm():
    noisy = replace(recording(pacs_per_hour=400), gaps=np.array([[1000.0, 1801.0]]))
    assert compare(noisy, recording(seed=1, pacs_per_hour=150), model=MODEL).precedes == 0


def test_recorded_af_settles_event_1():
    comparison = compare(recording(af=[(100, 200)]), recording(seed=1), model=MODEL)
    assert comparison.paf_prone
    assert comparison.reason.startswith("AF was recorded")


@pytest.mark.parametrize(("first", "second"), [(True, True), (True, False), (False, False)])
def test_timing_alone_judges_both_records_if_either_has_no_labels(first, second):
    comparison = compare(
        recording(labelled=first), recording(labelled=second, pacs_per_hour=400), model=MODEL
    )
    assert (comparison.paf_prone, comparison.precedes) == (True, 1)
    assert ("timing alone" in comparison.reason) == (not second)


def test_a_model_that_needs_p_waves_falls_back_without_a_signal():
    onset = {"features": ["p_wave_log_p"], "weights": [1.0]}
    model = Model({"combined": {**FITTED, "labelled": {**FITTED["labelled"], "event_2": onset}}})
    comparison = compare(recording(), recording(pacs_per_hour=400), model=model)
    assert comparison.precedes == 1
    assert "timing alone" in comparison.reason


def test_the_order_within_training_pairs_teaches_nothing():
    def measured(seed, rate):
        analysis = analyze(recording(seed=seed, pacs_per_hour=rate))
        return Combined().measure(Stretch.last_window(analysis))

    pairs = [Pair(f"p{i}", measured(i, 40), measured(i + 9, 200), True, 1) for i in range(4)]
    pairs += [Pair(f"n{i}", measured(i, 0), measured(i + 9, 6), False, None) for i in range(4)]
    swapped = [replace(p, first=p.second, second=p.first, precedes=0) for p in pairs[:3]]
    ours, theirs = (Combined().fit(p)["labelled"] for p in (pairs, swapped + pairs[3:]))
    for event in ("event_1", "event_2"):
        assert ours[event]["features"] == theirs[event]["features"]
        assert ours[event]["weights"] == pytest.approx(theirs[event]["weights"])


@pytest.fixture
def examples():
    truth = np.arange(200) % 2 == 0
    rows = np.random.default_rng(0).normal(size=(200, 3)) + np.outer(truth, [0, 2, -3])
    return rows, truth


def test_selection_keeps_what_helps_in_the_expected_direction(examples):
    fitted = fit_few(*examples, np.ones(200), np.zeros(200, bool), **SETTINGS)
    assert fitted["features"] == ["signal"]
    assert -fitted["intercept"] / fitted["weights"][0] == pytest.approx(1, abs=0.2)


def test_borrowed_rows_hardly_move_the_cut_off(examples):
    rows, truth = examples
    is_borrowed = np.arange(200) >= 100
    rows[is_borrowed, 1] += 1.5
    apart, pooled = (
        fit_few(rows, truth, np.ones(200), flags, **SETTINGS)
        for flags in (is_borrowed, np.zeros(200, bool))
    )
    cut_offs = [-fitted["intercept"] / fitted["weights"][0] for fitted in (apart, pooled)]
    assert abs(cut_offs[0] - 1) < abs(cut_offs[1] - 1) / 2


def test_selection_says_so_when_nothing_helps(examples):
    rows, truth = examples
    with pytest.raises(ArgumentError, match="no measure"):
        fit_few(rows[:, 2:], truth, np.ones(200), np.zeros(200, bool), **SETTINGS)


def test_windows_end_at_an_onset_or_lie_45_minutes_from_af():
    analysis = analyze(recording(6 * 3600, af=[(9000, 9600), (9900, 10_500)]))
    pairs = cut_pairs(analysis, paf=True, seed=0)
    assert len(pairs) == 7
    for distant, before in pairs:
        assert before.beats.end_s == pytest.approx(9000, abs=5)
        assert distant.beats.end_s < 9005 - 2700 or distant.beats.start_s > 10_495 + 2700


def test_long_recordings_alone_can_fit_it(tmp_path, write_record, run):
    for name in ("a", "b"):
        write_record(tmp_path / name, 9000, bigeminy=[(7000, 7170)], af=[(7200, 7800)])
        write_record(tmp_path / f"healthy_{name}", 4000)
    labels = "record,subject,paf\na,a,yes\nb,b,yes\nhealthy_a,c,no\nhealthy_b,d,no\n"
    (tmp_path / "labels.csv").write_text(labels)
    output = run("fit", tmp_path / "labels.csv", "-o", tmp_path / "model.json")
    assert "yang: not fitted" in output
    assert "combined" in resolve(tmp_path / "model.json").sections
