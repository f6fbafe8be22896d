"""Heart rate variability, without and with ectopic beats."""

import math

from pafcore._core.hrv import Series
from pafcore._data.beats import Beats
from pafcore._data.column import Column

# The kernel's name, the name without ectopic beats, the name with them, and the meaning.
_MEASURES = (
    ("mean_ms", "mean_nn_ms", "mean_rr_ms", "Mean"),
    ("sd_ms", "sdnn_ms", "sd_ms", "Standard deviation"),
    ("rmssd_ms", "rmssd_ms", "rmssd_all_ms", "Root mean square of the successive differences"),
    ("pnn50_pct", "pnn50_pct", "pnn50_all_pct", "Share over 50 ms of the successive differences"),
    ("lf_ms2", "lf_ms2", "lf_all_ms2", "Power from 0.04 to 0.15 Hz (LF)"),
    ("hf_ms2", "hf_ms2", "hf_all_ms2", "Power from 0.15 to 0.40 Hz (HF)"),
    ("lf_hf", "lf_hf", "lf_hf_all", "LF power over HF power"),
    ("lf_peak_hz", "lf_peak_hz", "lf_peak_all_hz", "Strongest LF frequency"),
    ("hf_peak_hz", "hf_peak_hz", "hf_peak_all_hz", "Strongest HF frequency"),
    ("apen", "apen", "apen_all", "Approximate entropy"),
    ("dfa_alpha1", "dfa_alpha1", "dfa_alpha1_all", "Short-term scaling exponent"),
)

COLUMNS = (
    *(
        Column(name, float, f"{what} of normal-to-normal intervals.")
        for _, name, _, what in _MEASURES
    ),
    *(
        Column(name, float, f"{what} of all intervals outside AF.")
        for _, _, name, what in _MEASURES
    ),
)


def series(beats: Beats, *, ectopics: bool) -> Series:
    return Series(beats.times, beats.codes, beats.follows_gap, beats.in_af, ectopics=ectopics)


def measures(beats: Beats) -> dict[str, float]:
    """A value for each of `COLUMNS`, NaN where it is missing."""
    normal = series(beats, ectopics=False).measures()
    every = series(beats, ectopics=True).measures()
    values = {name: normal[key] for key, name, _, _ in _MEASURES}
    values |= {name: every[key] for key, _, name, _ in _MEASURES}
    return {name: math.nan if value is None else value for name, value in values.items()}
