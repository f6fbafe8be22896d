import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg
from rhythm_cases import analyze_rr, fibrillation, sinus, with_pacs

HOUR = 4500


def restless(count):
    """A couplet of early PACs in every twelve beats."""
    return np.resize([*[800] * 9, 470, 450, 950], count) * sinus(count, mean_ms=1e6) / 1e6


@pytest.fixture(scope="module")
def eventful():
    """Quiet, restless, AF, a long dropout, and quiet again."""
    return analyze_rr(sinus(2 * HOUR), restless(HOUR // 4), fibrillation(900), 600_000, sinus(HOUR))


def same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_there_is_a_row_for_each_whole_minute(eventful):
    risk = eventful.risk
    assert list(risk) == ["time_s", "risk", "alarm", "in_af", "wsum", "thong_change"]
    assert risk.time_s.tolist() == list(range(60, int(eventful.beats.end_s) + 1, 60))
    assert risk.alarm.dtype == bool
    assert risk.risk.dropna().between(0, 1).all()


def test_a_recording_under_a_minute_has_no_rows():
    assert analyze_rr(800, 800).risk.shape == (0, 6)


def test_rising_ectopy_raises_one_alarm_before_the_onset(eventful):
    risk, onset_s = eventful.risk, eventful.af_episodes[0, 0]
    (alarm_s,) = risk.time_s[risk.alarm]
    assert 7200 < alarm_s < onset_s
    assert risk.risk[risk.time_s < 7200].max() < 0.07


def test_af_is_full_risk_and_a_dropout_is_missing(eventful):
    risk, (onset_s, end_s) = eventful.risk, eventful.af_episodes[0]
    during = risk[risk.time_s.between(onset_s + 120, end_s)]
    assert during.in_af.all()
    assert (during.risk == 1).all()
    assert during.wsum.isna().all()
    silent = risk[risk.time_s.between(end_s + 240, end_s + 600)]
    assert len(silent) >= 6
    assert silent.risk.isna().all()
    assert not silent.in_af.any()


def test_the_same_ectopy_is_less_alarming_where_it_is_usual():
    usual = analyze_rr(restless(4 * HOUR)).risk.risk.iloc[-1]
    new = analyze_rr(sinus(7 * HOUR // 2), restless(HOUR // 2)).risk.risk.iloc[-1]
    assert new > 1.1 * usual


def test_the_risk_follows_the_count_of_the_last_half_hour():
    def last_risk(*at):
        rr_ms = with_pacs(np.full(2 * HOUR, 800.0), np.array(at, int), pause=1.38)
        return analyze_rr(rr_ms).risk.risk.iloc[-1]

    assert last_risk(7000, 7100) == pytest.approx(last_risk(8700, 8800), rel=0.01)
    assert last_risk(5000, 6000) < last_risk() < last_risk(7000) < last_risk(7000, 7100)


@pytest.mark.parametrize(("label", "counts"), [("S", True), ("N", True), ("V", False)])
def test_premature_beats_count_unless_they_are_ventricular(label, counts):
    rr_ms = with_pacs(sinus(HOUR), np.arange(100, HOUR - 100, 50))
    rows = pafcore.Monitor().push(np.cumsum(rr_ms) / 1000, np.where(rr_ms < 600, label, "N"))
    quiet = pafcore.Monitor().push(np.cumsum(sinus(HOUR)) / 1000)
    assert (rows.risk.iloc[-1] > 1.2 * quiet.risk.iloc[-1]) == counts


@pytest.mark.parametrize("hold_off_s", [60, 600, 1800])
def test_alarms_hold_off(hold_off_s):
    rows = pafcore.Monitor(threshold=0.01, hold_off_s=hold_off_s).push(np.arange(7200.0))
    assert set(np.diff(rows.time_s[rows.alarm])) == {hold_off_s}


def test_wsum_is_zongs_on_the_papers_scale():
    analysis = analyze_rr(with_pacs(sinus(HOUR), [1000, 1100]))
    pacs_s = analysis.beats.times[[1001, 1101]]
    wsum = analysis.risk.set_index("time_s").wsum
    settled_s = 1200 - 25
    assert wsum[1200] == pytest.approx(np.exp((pacs_s - settled_s + 1800) / (6.33 * 60)).sum())
    assert wsum[720] == wsum[1800] == 0


def test_thongs_cascade_compares_the_last_two_half_hours():
    rr_ms = with_pacs(sinus(3 * HOUR), HOUR + np.arange(5) * 50, pause=1.3)
    change = analyze_rr(rr_ms).risk.set_index("time_s").thong_change
    assert np.isnan(change[1800])
    assert change[[3540, 4800, 6600, 9000]].tolist() == [0, 1, -1, 0]


@settings(max_examples=20)
@given(st.floats(61, 12_000))
def test_cutting_beats_leaves_the_earlier_risk_unchanged(eventful, cut_s):
    times = eventful.beats.times
    risk = pafcore.analyze(pafcore.Recording.from_beats(times[times <= cut_s], 1)).risk
    minutes = int(times[times <= cut_s][-1] // 60)
    assert len(risk) == minutes
    same(risk, eventful.risk[:minutes])


def test_cutting_an_ecg_leaves_the_earlier_risk_unchanged():
    ecg = synthetic_ecg(1260, pacs_per_hour=400, pvcs_per_hour=90, af=[(590, 830)], seed=1).ecg
    ecg[950 * 128 : 1030 * 128] = np.random.default_rng(0).normal(0, 0.5, (80 * 128, 2))
    whole = pafcore.analyze(pafcore.Recording.from_ecg(ecg, 128)).risk
    assert whole.in_af.any()
    for minutes in range(1, 21):
        cut = pafcore.Recording.from_ecg(ecg[: minutes * 60 * 128], 128)
        same(pafcore.analyze(cut).risk, whole[:minutes])


@settings(max_examples=15)
@given(st.lists(st.integers(0, 15_000), max_size=25), st.booleans())
def test_a_monitor_equals_the_batch_for_any_chunking(eventful, cuts, with_labels):
    times, labels, monitor = eventful.beats.times, eventful.beats.labels, pafcore.Monitor()
    chunks = np.split(np.arange(len(times)), sorted(cuts))
    rows = [monitor.push(times[at], labels[at] if with_labels else None) for at in chunks]
    batch = pafcore.Recording.from_beats(times, 1, labels if with_labels else None)
    same(pd.concat(rows, ignore_index=True), pafcore.analyze(batch).risk)


def test_a_monitor_takes_single_beats():
    analysis, monitor = analyze_rr(restless(400)), pafcore.Monitor()
    rows = [monitor.push(time_s) for time_s in analysis.beats.times]
    same(pd.concat(rows, ignore_index=True), analysis.risk)
    assert monitor.push(1000, "V").time_s.iloc[-1] == 960


def test_minutes_end_during_a_silence():
    monitor = pafcore.Monitor()
    monitor.push(np.arange(100.0))
    rows = monitor.push([], until_s=600)
    assert rows.time_s.tolist() == list(range(120, 601, 60))
    assert np.isnan(rows.risk.iloc[-1])


def test_a_monitor_keeps_no_beats():
    monitor, hour_s = pafcore.Monitor(), np.cumsum(restless(HOUR)) / 1000
    monitor.push(hour_s)
    tracemalloc.start()
    for hours in range(1, 25):
        monitor.push(hours * hour_s[-1] + hour_s)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 3 * hour_s.nbytes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times_s": [10]}, "must go on from the last push"),
        ({"times_s": [12, 11]}, "strictly increasing"),
        ({"times_s": [np.nan]}, "finite"),
        ({"times_s": [1.7e9]}, "from the start of monitoring"),
        ({"times_s": [11], "labels": ["N", "N"]}, "labels"),
        ({"times_s": [11], "until_s": -1}, "until_s"),
    ],
)
def test_a_refused_push_changes_nothing(arguments, message):
    monitor = pafcore.Monitor()
    monitor.push(np.arange(11))
    with pytest.raises(pafcore.ArgumentError, match=message):
        monitor.push(**arguments)
    same(monitor.push(np.arange(11, 200)), pafcore.Monitor().push(np.arange(200)))


@pytest.mark.parametrize("option", [{"threshold": 50}, {"threshold": 0}, {"hold_off_s": -1}])
def test_a_monitor_refuses_impossible_options(option):
    with pytest.raises(pafcore.ArgumentError, match=next(iter(option))):
        pafcore.Monitor(**option)
