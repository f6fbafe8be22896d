"""Heart rate variability, without and with ectopic beats."""

import math
from collections.abc import Collection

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
_NAMES = tuple(column.name for column in COLUMNS)


def series(beats: Beats, *, ectopics: bool) -> Series:
    return Series(beats.times, beats.codes, beats.follows_gap, beats.in_af, ectopics=ectopics)


def measures(beats: Beats, names: Collection[str] = _NAMES) -> dict[str, float]:
    """Those of `COLUMNS` that are named, NaN where missing. Only what they need is computed."""
    values: dict[str, float | None] = {}
    for position, ectopics in ((1, False), (2, True)):
        if keys := {one[position]: one[0] for one in _MEASURES if one[position] in names}:
            found = series(beats, ectopics=ectopics).measures(
                spectrum=any(key.startswith(("lf", "hf")) for key in keys.values()),
                entropy="apen" in keys.values(),
            )
            values |= {name: found[key] for name, key in keys.items()}
    return {name: math.nan if (value := values[name]) is None else value for name in names}
