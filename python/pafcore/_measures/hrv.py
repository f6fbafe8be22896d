"""Heart rate variability, without and with ectopic beats."""

import math
from collections.abc import Collection, Sequence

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
_LATER_MEASURES = (
    ("sd1_ms", "sd1_ms", "sd1_all_ms", "Spread across the diagonal of the Poincaré plot"),
    ("sd2_ms", "sd2_ms", "sd2_all_ms", "Spread along the diagonal of the Poincaré plot"),
    ("sdann_ms", "sdann_ms", "sdann_all_ms", "Standard deviation of the 5-minute means"),
    ("vlf_ms2", "vlf_ms2", "vlf_all_ms2", "Power from 0.0033 to 0.04 Hz (VLF)"),
    ("sampen", "sampen", "sampen_all", "Sample entropy"),
)


def _columns(kinds: Sequence[tuple[str, str, str, str]]) -> tuple[Column, ...]:
    return (
        *(Column(one[1], float, f"{one[3]} of normal-to-normal intervals.") for one in kinds),
        *(Column(one[2], float, f"{one[3]} of all intervals outside AF.") for one in kinds),
    )


LATER_COLUMNS = _columns(_LATER_MEASURES)
"""Those that releases 0.1 and 0.2 lacked."""
COLUMNS = (*_columns(_MEASURES), *LATER_COLUMNS)
_NAMES = tuple(column.name for column in COLUMNS)


def series(beats: Beats, *, ectopics: bool) -> Series:
    return Series(beats.times, beats.codes, beats.follows_gap, beats.in_af, ectopics=ectopics)


def measures(beats: Beats, names: Collection[str] = _NAMES) -> dict[str, float]:
    """Those of `COLUMNS` that are named, NaN where missing. Only what they need is computed."""
    values: dict[str, float | None] = {}
    for position, ectopics in ((1, False), (2, True)):
        kinds = (*_MEASURES, *_LATER_MEASURES)
        if keys := {one[position]: one[0] for one in kinds if one[position] in names}:
            found = series(beats, ectopics=ectopics).measures(
                spectrum=any(key.startswith(("vlf", "lf", "hf")) for key in keys.values()),
                entropy=not {"apen", "sampen"}.isdisjoint(keys.values()),
            )
            values |= {name: found[key] for name, key in keys.items()}
    return {name: math.nan if (value := values[name]) is None else value for name in names}
