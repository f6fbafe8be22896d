"""The measures that the fitted regression chooses from. Each is expected to rise with PAF."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pafcore._core import beat_loop
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.recording import Annotations, Recording
from pafcore._detect.beats import find_beats
from pafcore._measures import hrv as _hrv
from pafcore._util.types import Flags, Floats
from pafcore.methods._base import MIN_EXPOSURE_S, WINDOW_S, Stretch
from pafcore.methods.schreier import METHOD as SCHREIER
from pafcore.methods.thong import METHOD as THONG

_HRV = ("rmssd_ms", "dfa_alpha1")
EARLY_RATIO = 0.7
# Zong's time constant and a shorter one. They do equally well, and their mean is steadier.
RECENT_TAUS_S = (120.0, 380.0)


class Feature(NamedTuple):
    words: str
    half: float
    """The value that counts half as much for event 1 as an endless one would."""
    amount: Callable[[float], float] = abs
    """From the measure to an amount that starts at 0 and rises with PAF."""

    def level(self, value: float) -> float:
        """From 0 to 1, for event 1: once ectopy is frequent, more of it says little more."""
        return self.amount(value) / (self.amount(value) + self.half)

    def log(self, value: float) -> float:
        """For event 2, which goes by the ratio of a subject's two records."""
        return math.log1p(self.amount(value))


FEATURES = {
    "pacs": Feature("PACs", 15),
    "early_pacs": Feature("PACs over 30% early", 15),
    "isolated_pacs": Feature("Isolated PACs of categories 2-4", 2),
    "recent_rate": Feature("Recent atrial ectopics, per half hour", 15),
    "runs": Feature("Couplets and runs", 1),
    "longest_run": Feature("Longest fast atrial run in beats", 3),
    "bigeminy": Feature("Local bigeminy power", 6),
    "rmssd_ms": Feature("RMSSD in ms", 30),
    "dfa_alpha1": Feature("DFA alpha1", 1, lambda alpha: max(2 - alpha, 0)),
    "p_wave_log_p": Feature("Log p of premature P waves", 2.7),
}


def measure(stretch: Stretch) -> dict[str, float]:
    """Counts and rates are per half hour. NaN where a measure cannot be taken."""
    if not stretch.is_measurable:
        return dict.fromkeys(FEATURES, math.nan)
    beats, rr_ms = stretch.beats, stretch.rr_ms
    thong, hrv = (
        stretch.measures(THONG),
        _hrv.series(beats, ectopics=False).measures(spectrum=False, entropy=False),
    )
    prevalent_ms, run, *_ = beat_loop.classify(rr_ms, beats.codes, THONG.tolerance_ms, 0.0)
    to_half_hour = WINDOW_S / max(beats.usable_s, MIN_EXPOSURE_S)
    # AF that has begun, or has only just ended, is atrial ectopy at its densest.
    ages_s = _usable_time_left(beats, beats.times[(run > 0) | beats.in_af])
    rates = [np.exp(-ages_s / tau_s).sum() * WINDOW_S / tau_s for tau_s in RECENT_TAUS_S]

    def count(flags: Flags) -> float:
        return int(np.count_nonzero(flags)) * to_half_hour

    has_p_waves = beats.labelled_by != "timing"
    return {
        "pacs": count(run == 1),
        "early_pacs": count((run == 1) & (rr_ms < EARLY_RATIO * prevalent_ms)),
        "isolated_pacs": thong["pacs"] * to_half_hour,
        "recent_rate": float(np.mean(rates)),
        "runs": count(run == 2),
        "longest_run": thong["longest_run"],
        "bigeminy": thong["local_power"],
        **{name: math.nan if hrv[name] is None else hrv[name] for name in _HRV},
        "p_wave_log_p": stretch.measures(SCHREIER)["log_p"] if has_p_waves else math.nan,
    }


def _usable_time_left(beats: Beats, times: Floats) -> Floats:
    """Noise near the end must not pass for a quiet rhythm, so it takes no time on this clock."""
    lost_s = np.clip(beats.unusable[:, 1] - times[:, None], 0, np.diff(beats.unusable).T)
    left_s: Floats = beats.end_s - times - lost_s.sum(axis=1)
    return left_s


def by_timing(stretch: Stretch) -> Stretch:
    """The stretch as it would be labelled if only its beat times were known."""
    beats = stretch.beats
    if beats.labelled_by == "timing" or not stretch.is_measurable:
        return stretch
    unseen = spans.union([0, beats.start_s], beats.unusable)
    recording = Recording(duration_s=beats.end_s, annotations=Annotations(beats.times), gaps=unseen)
    relabelled = find_beats(recording, stretch.analysis.model)
    return Stretch(stretch.analysis, relabelled.between(beats.start_s, beats.end_s))
