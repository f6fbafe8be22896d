"""Whether a signal's values can be taken for millivolts."""

from weakref import WeakKeyDictionary

import numpy as np

from pafcore._data.signal import Lead, Signal

PLAUSIBLE_MV = (0.02, 40.0)
"""From peak to peak. An ECG outside this range is in another unit than it was taken for."""
_WINDOWS, _WINDOW_S = 7, 2.0
# Each half hour's P waves ask again about the same signal. A reader may still rescale its leads.
_known_ranges_mv: WeakKeyDictionary[Signal, dict[tuple[Lead, ...], float]] = WeakKeyDictionary()


def usual_range_mv(signal: Signal) -> float:
    """Of the largest lead, in a few places. NaN if it is flat or missing in all of them."""
    known = _known_ranges_mv.setdefault(signal, {})
    if signal.leads not in known:
        known[signal.leads] = _measured_range_mv(signal)
    return known[signal.leads]


def _measured_range_mv(signal: Signal) -> float:
    length = min(round(_WINDOW_S * signal.fs), signal.n_frames)
    ranges = []
    for start in np.linspace(0, signal.n_frames - length, _WINDOWS + 2)[1:-1].astype(int).tolist():
        values = signal.millivolts(start, start + length)
        high, low = (pick.reduce(values, initial=np.nan) for pick in (np.fmax, np.fmin))
        with np.errstate(invalid="ignore"):
            ranges.append(np.fmax.reduce(high - low))
    live = [own for own in ranges if 0 < own < np.inf]
    return float(np.median(live)) if live else np.nan


def is_in_millivolts(signal: Signal) -> bool:
    usual_mv = usual_range_mv(signal)
    is_implausible = usual_mv < PLAUSIBLE_MV[0] or usual_mv > PLAUSIBLE_MV[1]
    return all(lead.has_unit for lead in signal.leads) and not is_implausible


def gains(signal: Signal) -> list[float]:
    """For each lead the millivolts in a step; or if those are unknown, what makes it 1 mV tall."""
    is_guessed = not is_in_millivolts(signal) and (usual := usual_range_mv(signal)) > 0
    return [lead.mv_per_unit / (usual if is_guessed else 1) for lead in signal.leads]
