"""Whether values behave like times, like R-R intervals, or like a sampled signal.

Where a limit is quoted against real lists, these are 3,134 stretches of 300 to 10,000 intervals
from the reference databases; docs/maintainers/readers.md names them.
"""

import numpy as np

from pafcore._util import checks
from pafcore._util.types import Floats

USUAL_RR_S = (0.25, 2.5)

_BURST_WINDOW = 2048
_SPECTRUM_WINDOW = 64
# Fewer values than this say too little about how they behave.
_ENOUGH_VALUES = 256
# Power of the fastest changes over that of changes in 5 to 20 rows. Real lists have over 0.1.
_MIN_FAST_POWER = 0.07
# A peak this far above the rest of the spectrum is a single frequency.
_PURE_TONE = 200
# How alike successive steps may be.
_MAX_STEP_CORRELATION = 0.95
# The share of clear steps that the next step repeats. Real lists have under 0.2.
_MAX_STRAIGHT_SHARE = 0.3
# The mean step over the spread of the values. Real lists that swing to and fro have over 0.04.
_MIN_ROUGHNESS, _MIN_ROUGHNESS_IF_PERIODIC = 0.035, 0.2
_MIN_SWINGS, _PERIODIC_CORRELATION = 10, 0.55
_LONGEST_BREATH_BEATS = 20
# The mean step over the usual value.
_MIN_STEP_SHARE = 0.002
# Power of the slope at 10-20 Hz over that at 1-5 Hz. 99% of real leads have over 0.38.
_MIN_QRS_POWER = 0.05


def finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def rises(values: Floats) -> bool:
    """Whether the values go up as times do, give or take a few that are out of order."""
    return len(values) > 1 and float(np.mean(values[1:] > values[:-1])) >= 0.9


def counts_rows(values: Floats) -> bool:
    """Whether the values go up by one, except where rows are missing or a counter starts again."""
    return len(values) > 1 and float(np.mean(np.diff(values) == 1)) >= 0.85


def is_even(times: Floats) -> bool:
    """Whether nearly all steps are equal, as those of a clock are and those of a heart are not."""
    steps = np.diff(times)
    if len(steps) < 10 or (usual := checks.typical(steps)) <= 0:
        return False
    return float(np.mean(np.abs(steps - usual) <= 0.004 * usual)) > 0.98


def is_marker(values: Floats) -> bool:
    """Whether the values are a few whole numbers that flag rows, such as 0 and 1."""
    if len(values) < 20 or np.abs(values).max() > 9 or (values != np.round(values)).any():
        return False
    return 1 < len(np.unique(values)) <= 4


def interval_unit(values: Floats) -> str | None:
    """The unit in which the values are R-R intervals, if there is one."""
    if not len(values) or np.count_nonzero(values < 0) > 0.02 * len(values):
        return None
    low, high = USUAL_RR_S
    median = checks.typical(values)
    return "s" if low <= median <= high else "ms" if low <= median / 1000 <= high else None


def is_held(values: Floats) -> bool:
    """Whether each value stands for many rows, as the latest interval does beside an ECG."""
    runs = np.diff(np.flatnonzero(np.diff(values)))
    return len(runs) >= 10 and float(np.mean(runs > 1)) > 0.9


def seldom_changes(values: Floats) -> bool:
    """The same, where an ECG beside it leaves no doubt however few the changes are."""
    return bool(np.count_nonzero(np.diff(values)) < len(values) / 10)


def creeps(values: Floats) -> bool:
    """Whether the values move in steps too small for any heart, as a thermometer's counts do."""
    if len(values) < 30:
        return False
    return bool(0 < np.abs(np.diff(values)).mean() < _MIN_STEP_SHARE * checks.typical(values))


def is_interpolated(values: Floats) -> bool:
    """Whether the rows lie closer together than the changes in them, unlike beats."""
    if len(values) < _ENOUGH_VALUES:
        return False
    steps = np.diff(values)
    tick = checks.typical(np.abs(values)) / 800  # about a millisecond, if they are intervals
    clear = np.abs(steps[1:]) > 8 * tick
    straight = np.abs(np.diff(steps))[clear] <= 1.3 * tick
    windows = _windows(steps, _SPECTRUM_WINDOW)[:32]
    power = _power(windows - windows.mean(axis=1, keepdims=True))
    middle, fast = _median(power[:, 3:13]), _median(power[:, 24:])
    # Paced breathing swings the intervals at one frequency, smoothly.
    if _median(power[:, 3:24].max(axis=1) - _PURE_TONE * middle) > 0:
        return False
    if steps[1:] @ steps[:-1] > _MAX_STEP_CORRELATION * (steps @ steps):
        return True
    return bool(_median(fast - _MIN_FAST_POWER * middle) < 0) or (
        len(straight) > 50 and float(straight.mean()) > _MAX_STRAIGHT_SHARE
    )


def is_slow_wave(values: Floats) -> bool:
    """Whether the values swing to and fro in small steps, as a pulse wave or breathing does."""
    if len(values) < _ENOUGH_VALUES:
        return False
    low, high = np.sort(values)[[len(values) // 5, -len(values) // 5]]
    step = np.abs(np.diff(values)).mean()
    if step >= _MIN_ROUGHNESS_IF_PERIODIC * (high - low):
        return False
    sides = values[(values < low) | (values > high)] > high
    if (n_swings := int(np.count_nonzero(np.diff(sides)))) < _MIN_SWINGS:
        return False
    if step < _MIN_ROUGHNESS * (high - low):
        return True
    if (period := 2 * len(values) // n_swings) < _LONGEST_BREATH_BEATS:
        return False
    windows = _windows(values, min(len(values), 6 * period))
    recurrence = _recurrence(windows - windows.mean(axis=1, keepdims=True))
    return bool(np.median(recurrence) > _PERIODIC_CORRELATION)


def is_waveform(values: Floats) -> bool:
    """Whether the values are ECG, which in converter units can have the size of R-R intervals.

    In ECG, bursts of large steps recur with every beat. In R-R intervals, large steps are common,
    as in AF, or irregular, or reverse at once, as around a premature beat.
    """
    if np.count_nonzero(values < 0) > max(0.1 * len(values), 20):
        return True
    if len(values) < _BURST_WINDOW // 2:
        return False
    length = min(len(values) - 1, _BURST_WINDOW)
    steps = _windows(np.diff(values), length)
    # Most windows must pass all three tests, of which the cheapest comes first.
    passed = (steps[:, 1:] * steps[:, :-1]).sum(axis=1) > 0
    if passed.mean() <= 0.5:
        return False
    sizes = np.abs(steps)
    ranked, mean = np.sort(sizes), sizes.mean(axis=1)
    passed &= ranked[:, length * 99 // 100] > 4 * (ranked[:, length // 2] + mean)
    if passed.mean() <= 0.5:
        return False
    return bool((passed & (_recurrence(sizes - mean[:, None]) > 0.12)).mean() > 0.5)


def lacks_qrs(values: Floats, fs: float) -> bool:
    """Whether a signal has none of the sharp edges that every ECG has."""
    length = round(2 * fs)
    if len(values) <= 2 * length:
        return False
    power = _power(_windows(np.diff(values), length))  # a bin is 0.5 Hz
    sharp, slow = power[:, 20:41].mean(axis=1), power[:, 2:11].mean(axis=1)
    return bool(np.mean(sharp < _MIN_QRS_POWER * slow) > 0.75)


def is_on_grid(rr_ms: Floats, fs: float) -> bool:
    """Whether intervals are whole samples at a rate that is too slow for that to be chance."""
    samples = rr_ms * fs / 1000
    return fs <= 500 and bool(np.mean(np.abs(samples - np.round(samples)) <= fs / 1900) > 0.98)


def _median(values: Floats) -> Floats:
    """Along the last axis. On so few values np.median takes ten times as long, in every file."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _windows(values: Floats, length: int) -> Floats:
    return values[: len(values) // length * length].reshape(-1, length)


def _power(windows: Floats) -> Floats:
    power: Floats = np.abs(np.fft.rfft(windows * np.hanning(windows.shape[1]))) ** 2
    return power


def _recurrence(windows: Floats) -> Floats:
    """Each window's highest correlation with itself, at lags beyond the first negative one."""
    length = windows.shape[1]
    spectra = np.fft.rfft(windows, 2 << (length - 1).bit_length())
    correlations = np.fft.irfft(np.abs(spectra) ** 2)[:, : length // 2]
    fallen = np.logical_or.accumulate(correlations < 0, axis=1)
    peaks: Floats = correlations.max(axis=1, where=fallen, initial=0)
    return peaks / np.maximum(correlations[:, 0], np.finfo(np.float64).tiny)
