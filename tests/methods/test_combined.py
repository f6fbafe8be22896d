"""The vote."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from pafcore import Recording, analyze, compare
from pafcore._datasets.synthetic import synthetic_ecg
from rhythm_cases import fibrillation, sinus, with_pacs

HALF_HOUR = 2250


def record(at=(), *, label="S", labelled=True, **timing):
    """Half an hour with a premature beat at each of these places."""
    at = np.array(at, int)
    labels = np.full(HALF_HOUR, "N")
    labels[at] = label
    times_ms = np.cumsum(with_pacs(sinus(HALF_HOUR), at, **timing))
    return Recording.from_beats(times_ms, 1000, labels if labelled else None)


def voters(comparison):
    return [step.test for step in comparison.path if step.decided and "vote" in step.rule]


EARLY_ON, AT_THE_END = np.arange(50, 1200, 50), [2180, 2200, 2220]
RESET, COMPENSATED = {"pause": 1.0}, {"pause": 1.38}


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("at", "timing", "votes"),
    [
        ([], RESET, []),
        (EARLY_ON[:4], COMPENSATED, ["Thong's PAC test"]),
        (AT_THE_END, RESET, ["Zong's WSUM"]),
        (EARLY_ON, RESET, ["PACs an hour"]),
        (AT_THE_END, COMPENSATED, ["Thong's PAC test", "Zong's WSUM"]),
        (EARLY_ON, COMPENSATED, ["Thong's PAC test", "PACs an hour"]),
        ([*EARLY_ON, *AT_THE_END], RESET, ["Zong's WSUM", "PACs an hour"]),
    ],
)
def test_two_of_three_votes_make_a_subject_prone(at, timing, votes, labelled):
    comparison = compare(record(), record(at, labelled=labelled, **timing))
    assert voters(comparison) == votes
    assert comparison.paf_prone is (len(votes) >= 2)
    assert comparison.precedes == (1 if len(at) else None)
    assert [found["paf_chance"] for found in comparison.measures] == [0, len(votes) / 3]


def test_with_an_ecg_the_p_waves_cast_the_third_vote():
    quiet, busy = (synthetic_ecg(900, pacs_per_hour=rate).recording() for rate in (0, 200))
    assert "Schreier's log p" in voters(compare(quiet, busy))
    assert "PACs an hour" in voters(compare(record(), busy))


def test_ventricular_beats_win_no_vote():
    assert voters(compare(record(), record([*EARLY_ON, *AT_THE_END], label="V"))) == []


def test_of_equal_counts_the_later_pacs_precede():
    assert compare(record(AT_THE_END), record(EARLY_ON[:3])).precedes == 0


def test_noise_at_the_end_does_not_pass_for_a_quiet_rhythm():
    noisy = replace(record(np.arange(50, 2200, 50)), gaps=np.array([[1000.0, 1801.0]]))
    assert compare(noisy, record(np.arange(50, 2200, 70))).precedes == 0


def test_recorded_af_settles_event_1():
    with_af = Recording.from_rr(np.hstack([sinus(200), fibrillation(600), sinus(1500)]))
    comparison = compare(with_af, record())
    assert (comparison.paf_prone, comparison.precedes) == (True, 0)
    assert comparison.reason.startswith("AF was recorded")


def test_the_windows_keep_no_analysis_alive():
    analysis = analyze(record())
    assert analysis.windows.combined_paf_chance[0] == 0
    watched = weakref.ref(analysis)
    gc.disable()
    try:
        del analysis
        assert watched() is None
    finally:
        gc.enable()
