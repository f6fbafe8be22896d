"""Conversion and checks of users' arrays, done once, at the boundary."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats

MIN_FS, MAX_FS = 50.0, 20_000.0
MAX_LEADS = 32
MAX_DURATION_S = 400 * 86_400.0
# A heart's median interval lies well inside this range; other units fall well outside it.
MEDIAN_RR_RANGE_MS = (150.0, 5000.0)


def numeric(name: str, values: ArrayLike) -> NDArray[Any]:
    """An array of real numbers; masked values become NaN."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ArgumentError(f"{name}: expected an array of numbers ({error})") from None
    if array.dtype.kind not in "iuf":
        raise ArgumentError(f"{name}: expected real numbers, got values of type {array.dtype}")
    # The first test spares most callers the import of numpy.ma.
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray) and values.mask.any():
        return np.where(values.mask, np.nan, array)
    return array


def vector(name: str, values: ArrayLike, *, allow_empty: bool = False) -> Floats:
    """A finite, contiguous float64 vector. One that already is such is not copied."""
    array = numeric(name, values)
    if array.ndim != 1:
        raise ArgumentError(f"{name}: expected a 1-D array, got shape {array.shape}")
    if array.size == 0 and not allow_empty:
        raise ArgumentError(f"{name}: is empty")
    floats = np.require(array, np.float64, ["C", "A"])
    finite = np.isfinite(floats)
    if not finite.all():
        at = int(finite.argmin())
        raise ArgumentError(f"{name}: must be finite, but {name}[{at}] is {floats[at]}")
    return floats


def increasing(name: str, values: ArrayLike, *, allow_empty: bool = False) -> Floats:
    """A vector of times: not negative, and strictly increasing."""
    times = vector(name, values, allow_empty=allow_empty)
    stalled = times[1:] <= times[:-1]
    if stalled.any():
        at = int(stalled.argmax()) + 1
        raise ArgumentError(
            f"{name}: must be sorted and strictly increasing, "
            f"but {name}[{at}] is {times[at]:g} after {times[at - 1]:g}"
        )
    if times.size and times[0] < 0:
        raise ArgumentError(f"{name}: must not be negative, but starts at {times[0]:g}")
    return times


def intervals_ms(name: str, values: ArrayLike) -> Floats:
    """A vector of R-R intervals, positive and plausible as milliseconds."""
    rr_ms = vector(name, values)
    if rr_ms.min() <= 0:
        at = int(rr_ms.argmin())
        raise ArgumentError(
            f"{name}: intervals must be positive, but {name}[{at}] is {rr_ms[at]:g}"
        )
    median, (low, high) = typical(rr_ms), MEDIAN_RR_RANGE_MS
    if not low <= median <= high:
        hint = "; these look like seconds, so multiply by 1000" if median < high / 1000 else ""
        raise ArgumentError(
            f"{name}: expected milliseconds, but the median interval is {median:g}{hint}"
        )
    return rr_ms


def typical(values: Floats) -> float:
    """The median of an even sample of the values, which is enough to tell their unit."""
    sample = np.sort(values[:: len(values) // 256 * 2 + 1])
    return float(sample[(len(sample) - 1) // 2])


def positive(name: str, value: float) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name}: expected a number, got {value!r}") from None
    if not 0 < number < np.inf:
        raise ArgumentError(f"{name}: must be positive and finite, got {value}")
    return number


def sampling_rate(fs: float) -> float:
    rate = positive("fs", fs)
    if not MIN_FS <= rate <= MAX_FS:
        raise ArgumentError(f"fs: ECG must be sampled at {MIN_FS:g} to {MAX_FS:g} Hz, got {rate:g}")
    return rate


def ecg_samples(values: ArrayLike) -> NDArray[Any]:
    """ECG as (frames, leads), in a type that the kernels borrow. NaN is a missing sample."""
    array = numeric("ecg", values)
    if array.ndim not in (1, 2):
        raise ArgumentError(
            f"ecg: expected shape (samples,) or (samples, leads), got shape {array.shape}"
        )
    if array.size == 0:
        raise ArgumentError("ecg: is empty")
    frames = array.reshape(len(array), -1)
    if frames.shape[1] > MAX_LEADS:
        raise ArgumentError(
            f"ecg: expected shape (samples, leads) with at most {MAX_LEADS} leads, "
            f"got shape {array.shape}; transpose it if each row is a lead"
        )
    if frames.dtype in (np.int16, np.float32, np.float64) and frames.flags.aligned:
        return frames
    is_stored = frames.dtype.kind == "i" and frames.itemsize == 2
    return frames.astype(np.int16 if is_stored else np.float64)
