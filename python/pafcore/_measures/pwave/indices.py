"""P-wave indices of a recording, or of each of its windows."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafcore._data.amplitude import is_in_millivolts
from pafcore._data.beats import Beats
from pafcore._data.signal import Signal
from pafcore._measures.pwave import high_resolution, leads
from pafcore._measures.pwave.average import (
    FEWEST_BEATS,
    MIN_CORRELATION,
    Trigger,
    average,
)
from pafcore._measures.pwave.columns import COLUMNS, INDICES
from pafcore._measures.pwave.durations import add_durations, twelve_leads
from pafcore._measures.pwave.fibrillation import add_fibrillatory_frequency
from pafcore._measures.pwave.rules import add_rules
from pafcore._measures.pwave.shape import add_shape
from pafcore._measures.pwave.sheet import Sheet
from pafcore._measures.pwave.waves import SinusWaves
from pafcore._util import checks
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell

KINDS = {column.name: column.kind for column in COLUMNS[:-1]}
_ON_AVERAGE = (
    (high_resolution.add_late_potentials, high_resolution.FILTERED),
    (high_resolution.add_stafford, high_resolution.STAFFORD),
    (high_resolution.add_hiraki, high_resolution.HIRAKI),
)
# The filtered P wave's ends are found by a limit in microvolts.
_BY_AMPLITUDE = (
    *high_resolution.FILTERED,
    *(one.name for one in INDICES if one.name.endswith(("_uv", "_uv2", "_mv_s", "_mm_s"))),
)
_ON_ONE_LEAD = {
    "II": ("p_averaged_ii_ms",),
    "V1": ("p_v1_ms", "pr_v1_ms", "p_terminal_force_mm_s"),
}


def reproducibility_pct(first: ArrayLike, second: ArrayLike) -> float:
    """Compute the coefficient of reproducibility of paired measurements of one index.

    It is twice the standard deviation of their differences, as a percentage of the mean of the
    measurements. Pairs with a NaN are left out; with fewer than two left, the result is NaN.

    Args:
        first: The index, measured once in each subject.
        second: The index, measured again in the same subjects.

    Examples:
        >>> round(pafcore.reproducibility_pct([100, 110, 120], [102, 108, 120]), 1)
        3.6
    """
    a, b = checks.numeric("first", first), checks.numeric("second", second)
    if a.ndim != 1 or a.shape != b.shape:
        raise ArgumentError(
            f"first, second: expected two 1-D arrays of one length, got {a.shape} and {b.shape}"
        )
    pairs = np.array([a, b], dtype=np.float64)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < 2 or pairs.mean() == 0:
        return math.nan
    return float(200 * np.std(pairs[0] - pairs[1], ddof=1) / abs(pairs.mean()))


def measures(signal: Signal | None, beats: Beats) -> dict[str, float]:
    """The indices that are numbers, NaN where missing, for a table of windows."""
    values = _fill(signal, beats, "p", MIN_CORRELATION).values
    numbers = (column.name for column in INDICES if column.kind is not str)
    return {name: float(values.get(name, math.nan)) for name in numbers}


def indices_with_reasons(
    signal: Signal | None, beats: Beats, trigger: Trigger, min_correlation: float
) -> dict[str, Any]:
    """Every index and rule, and under "missing" why each absent one could not be measured."""
    sheet = _fill(signal, beats, trigger, min_correlation)
    blanks = {name: math.nan if kind in (int, float) else None for name, kind in KINDS.items()}
    return blanks | sheet.values | {"missing": _reasons(sheet)}


def row(signal: Signal | None, beats: Beats) -> dict[str, Cell]:
    sheet = _fill(signal, beats, "p", MIN_CORRELATION)
    by_reason: dict[str, list[str]] = {}
    for name, reason in _reasons(sheet).items():
        by_reason.setdefault(reason, []).append(name)
    missing = "; ".join(f"{' '.join(names)}: {reason}" for reason, names in by_reason.items())
    return {name: sheet.values.get(name) for name in KINDS} | {"p_missing": missing}


def _reasons(sheet: Sheet) -> dict[str, str]:
    return {name: sheet.reasons[name] for name in KINDS if name not in sheet.values}


def _fill(signal: Signal | None, beats: Beats, trigger: Trigger, min_correlation: float) -> Sheet:
    sheet = Sheet()
    if signal is None:
        sheet.skip(KINDS, "needs an ECG signal, but the recording has only beat times")
        return sheet
    names = [lead.name for lead in signal.leads]
    _skip_unsupported(sheet, names, signal.fs)
    add_fibrillatory_frequency(sheet, signal, beats)

    waves = SinusWaves.find(signal, beats)
    if len(beats):
        sheet.values["p_beats"] = len(waves.beat_times)
    add_durations(sheet, waves, names)
    if "p_max_ms" not in sheet.values:
        reason = "no P wave is seen outside AF" if len(beats) else "there is no usable beat"
    elif averaged := average(signal, waves, trigger, min_correlation):
        add_shape(sheet, averaged)
        for add, indices in _ON_AVERAGE:
            if indices[0] not in sheet.reasons:
                add(sheet, averaged)
        reason = "the averaged P wave is flat"
    else:
        reason = f"fewer than {FEWEST_BEATS} P waves match the template at {min_correlation:g}"
    sheet.skip((column.name for column in INDICES), reason)
    if not is_in_millivolts(signal):
        sheet.withdraw(_BY_AMPLITUDE, "needs amplitudes, but the ECG's unit is unknown")
    add_rules(sheet, names)
    return sheet


def _skip_unsupported(sheet: Sheet, names: list[str], fs: float) -> None:
    """What the leads and the sampling rate rule out, whatever the signal holds."""
    for indices, least_fs in high_resolution.LEAST_FS.items():
        if fs < least_fs:
            sheet.skip(indices, f"needs ECG sampled at {least_fs:g} Hz or more, not {fs:g} Hz")
    for lead, indices in _ON_ONE_LEAD.items():
        if not leads.find(names, [lead]):
            sheet.skip(indices, leads.lacking([lead]))
    if not twelve_leads(names):
        sheet.skip(("p_dispersion_ms", "p_variance_ms2"), leads.lacking(leads.TWELVE))
