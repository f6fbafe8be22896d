"""Beats from an ECG signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._signal import Signal
from pafcore._types import Codes, Floats, Spans


@dataclass(frozen=True, eq=False)
class Detection:
    """Beats as the ECG shows them, before AF is taken into account."""

    times: Floats
    codes: Codes
    p_wave_match: NDArray[np.float32]
    """Per beat, -1 to 1: how like the preceding beats' P-wave window its own is. NaN if unknown."""
    unusable: Spans


def detect(signal: Signal) -> Detection:
    import sleepecg  # type: ignore  # stand-in until the Rust detector is merged

    times = (
        sleepecg.detect_heartbeats(signal.millivolts(0, signal.n_frames)[:, 0], signal.fs)
        / signal.fs
    )
    rr = np.diff(times, prepend=np.nan)
    codes = (rr < 0.8 * np.roll(rr, 1)).astype(np.uint8)
    return Detection(times, codes, np.full(len(times), np.nan, np.float32), np.empty((0, 2)))
