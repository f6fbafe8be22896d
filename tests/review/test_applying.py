"""What each kind of correction does to the beats, apart from how they were found."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pafcore
from event_cases import EVERY_KIND, with_events
from pafcore._corrections.apply import corrected
from pafcore._corrections.edits import BEAT_KINDS, Change, Edit, in_force
from pafcore._data import spans
from pafcore._data.events import Event
from pafcore._data.labels import S, V
from pafcore._datasets.synthetic import render_ecg, synthetic_rhythm
from pafcore._predict.finding import assess

AF, FLUTTER, POSSIBLE, SVT, BURST, _ = EVERY_KIND


def made(*changes, id="edit"):
    texts = dict.fromkeys(("at", "by", "record", "path", "sketch", "content"), "")
    return Edit(id=id, **texts, changes=tuple(map(Change.parse, changes)))


def span(kind, value, start_s, end_s):
    return {"kind": kind, "value": value, "start_s": start_s, "end_s": end_s}


def at(kind, *times_s, value=""):
    return {"kind": kind, "value": value, "times_s": list(times_s)}


def after(analysis, *changes):
    edits, has_ecg = [made(change) for change in changes], analysis.recording.signal is not None
    return corrected(analysis.beats, edits, analysis._labels_without_af, has_ecg=has_ecg)


@pytest.fixture(scope="module")
def eventful():
    return with_events(AF, FLUTTER, POSSIBLE, SVT, BURST)


@pytest.fixture(scope="module")
def plain():
    return with_events()


def test_a_confirmed_possible_episode_counts_and_a_rejected_one_does_not():
    analysis = with_events(POSSIBLE)
    confirmed = after(analysis, span("rhythm", "af", 160, 200))
    assert confirmed.events == (Event(160, 200, "af", "likely", "reviewer"),)
    assert confirmed.af_episodes.tolist() == [[160, 200]]
    assert confirmed.in_af.sum() == len(confirmed.between(160, 200))
    assert assess(confirmed, analysis.model).finding == "af"
    assert after(analysis, span("reject", "af", 160, 200)).af_status == "absent"


def test_a_verdict_outlives_a_detector_that_moves_the_bounds_a_little(eventful):
    beats = after(eventful, span("reject", "af", AF.onset_s + 4, AF.end_s - 3))
    assert beats.events == (FLUTTER, POSSIBLE, SVT, BURST)


def test_a_long_rest_that_the_reader_never_saw_stays_automatic():
    beats = after(with_events(replace(AF, end_s=300)), span("reject", "af", 30, 75))
    assert beats.events == (replace(AF, onset_s=75, end_s=300),)


@pytest.mark.parametrize(
    ("rhythm", "length_s", "named"),
    [("af", 29, "af_burst"), ("af_burst", 30, "af"), ("flutter", 9, "svt"), ("svt", 90, "svt")],
)
def test_thirty_seconds_make_an_episode(plain, rhythm, length_s, named):
    beats = after(plain, span("rhythm", rhythm, 100, 100 + length_s))
    assert [event.rhythm for event in beats.events] == [named]
    assert len(beats.af_episodes) == (named == "af")


def test_af_throughout_a_short_strip_is_af():
    beats = after(with_events(duration_s=10), span("rhythm", "af", 0, 10))
    assert (beats.af_status, len(beats.af_episodes)) == ("present", 0)


@pytest.mark.parametrize("has_labels", [True, False])
def test_rejecting_af_brings_back_the_pacs_that_it_hid(has_labels):
    rhythm = synthetic_rhythm(600, pacs_per_hour=200, seed=1)
    labels = rhythm.labels if has_labels else None
    analysis = pafcore.analyze(pafcore.Recording.from_beats(rhythm.times, 1, labels))
    true = analysis.beats
    analysis.beats = after(analysis, span("rhythm", "af", 100, 500))
    assert (analysis.beats.between(100, 500).codes != S).all()
    assert (true.between(100, 500).codes == S).sum() > 10
    assert (after(analysis, span("reject", "af", 100, 500)).codes == true.codes).all()


def test_rejected_af_gets_the_labels_of_hindsight_and_not_the_streaming_ones():
    """The streaming labeller loses the sinus rate where the sinus node is seldom heard."""
    runs = (
        [("N", 1.9 + 0.2 * (run % 4)), ("N", 1.7), *[("S", 0.74)] * (3 + run % 7)]
        for run in range(40)
    )
    labels, rr_s = zip(*(beat for run in runs for beat in run), strict=True)
    jitter = np.random.default_rng(1).normal(1, 0.006, len(rr_s))
    analysis = pafcore.analyze(render_ecg(np.cumsum(rr_s * jitter), labels, fs=200).recording())
    pacs = np.count_nonzero(analysis.beats.codes == S)
    assert pacs > np.count_nonzero(analysis._observed.codes == S) + 10
    analysis.beats = after(analysis, span("rhythm", "af", 60, 250))
    assert np.count_nonzero(after(analysis, span("reject", "af", 60, 250)).codes == S) == pacs


def test_af_that_is_a_tachycardia_becomes_a_run_of_pacs(eventful):
    beats = after(eventful, span("rhythm", "svt", AF.onset_s, AF.end_s))
    assert set(beats.between(AF.onset_s, AF.end_s).labels) == {"S"}


def test_a_label_finds_its_beat_though_the_mark_has_moved(plain):
    time_s = plain.beats.times[100]
    beats = after(plain, at("label", time_s + 0.06, time_s + 0.4, value="V"))
    assert np.flatnonzero(beats.codes != plain.beats.codes).tolist() == [100]
    assert beats.codes[100] == V


def test_deleting_joins_the_intervals_and_an_artefact_leaves_a_gap(plain):
    times, rr_ms = plain.beats.times, plain.beats.rr_ms
    deleted, rejected = (after(plain, at(kind, times[100])) for kind in ("delete", "artefact"))
    assert len(deleted) == len(rejected) == len(times) - 1
    assert deleted.rr_ms[100] == pytest.approx(rr_ms[100] + rr_ms[101])
    assert deleted.usable_s == plain.beats.usable_s
    assert np.isnan(rejected.rr_ms[100])
    assert rejected.usable_s == pytest.approx(plain.beats.usable_s - (times[101] - times[99]))


def test_deleting_beats_uncovers_a_pause_and_adding_them_closes_it(plain):
    times = plain.beats.times
    deleted = at("delete", *times[100:104])
    assert after(plain, deleted).events == (
        Event(times[99], times[104], "pause", "likely", "reviewer"),
    )
    restored = after(plain, deleted, at("add", *times[100:104], value="N"))
    assert restored.events == ()
    assert (restored.times == times).all()


def test_a_rejected_pause_is_a_gap_and_can_be_confirmed_again(plain):
    times = plain.beats.times
    paused = with_events()
    paused.beats = after(plain, at("delete", *times[100:104]))
    rejected = span("reject", "pause", times[99], times[104])
    beats = after(paused, rejected)
    assert (beats.events, len(beats)) == ((), len(paused.beats))
    assert beats.follows_gap[100]
    again = after(paused, rejected, rejected | {"kind": "rhythm"})
    assert (again.events, again.usable_s) == (paused.beats.events, paused.beats.usable_s)


def test_missed_beats_that_are_added_close_a_dropout():
    times = np.arange(0, 300, 0.8)
    missed = times[100:106]
    analysis = pafcore.analyze(pafcore.Recording.from_beats(np.setdiff1d(times, missed), 1))
    assert len(analysis.beats.unusable) == 1
    beats = after(analysis, *(at("add", time_s, value="N") for time_s in missed))
    assert len(beats.unusable) == 0
    assert beats.rr_ms[1:] == pytest.approx(800)


def test_without_an_ecg_deleted_beats_leave_a_gap_and_no_pause():
    analysis = pafcore.analyze(pafcore.Recording.from_rr([800] * 300))
    beats = after(analysis, at("delete", *analysis.beats.times[100:106]))
    assert (beats.events, len(beats.unusable)) == ((), 1)


def test_an_unusable_span_takes_its_beats_and_events(eventful):
    beats = after(eventful, span("unusable", "", 20, 90), span("unusable", "", 110, 113))
    assert len(beats.between(20, 90)) == 0
    assert beats.usable_s == pytest.approx(eventful.beats.usable_s - 73)
    assert beats.events == (FLUTTER, POSSIBLE, SVT, BURST)
    assert after(eventful, span("unusable", "", 0, 600)).af_status is None


def test_an_undo_can_be_undone():
    first, second = made({"kind": "settled"}, id="a"), made({"kind": "note"}, id="b")
    undo, redo = (made({"kind": "undo", "value": of}, id=own) for own, of in ("ca", "dc"))
    assert in_force([first, second, undo]) == (second,)
    assert in_force([first, second, undo, redo]) == (first, second)


_TIMES = st.integers(0, 1200).map(lambda step: step / 4)
_SPANS = st.tuples(_TIMES, st.floats(0.5, 120)).map(lambda pair: (pair[0], sum(pair)))
_RHYTHMS = st.sampled_from(["af", "flutter", "svt", "af_burst"])
_CHANGES = st.one_of(
    st.builds(
        lambda k, r, s: span(k, r, *s), st.sampled_from(["rhythm", "reject"]), _RHYTHMS, _SPANS
    ),
    _SPANS.map(lambda s: span("unusable", "", *s)),
    st.builds(
        lambda kind, first, count: at(
            kind, *(first + 0.15 * np.arange(count)), value="S" * (kind in ("label", "add"))
        ),
        st.sampled_from(BEAT_KINDS),
        _TIMES,
        st.integers(1, 40),
    ),
)


@given(changes=st.lists(_CHANGES, min_size=1, max_size=8))
def test_any_corrections_leave_sound_beats(eventful, changes):
    beats = after(eventful, *changes)
    assert (np.diff(beats.times) > 0).all()
    assert len(beats) == len(beats.codes) == len(beats.follows_gap) == len(beats.in_af)
    assert not spans.contains(beats.unusable, beats.times).any()
    assert np.append(beats.follows_gap, True)[
        np.searchsorted(beats.times, beats.unusable[:, 0])
    ].all()
    assert (beats.codes[beats.in_af] != S).all()
    rhythms = np.array([(e.onset_s, e.end_s) for e in beats.events if e.rhythm != "pause"])
    assert (np.diff(rhythms.ravel()) >= 0).all()
    assert assess(beats, eventful.model).reason
