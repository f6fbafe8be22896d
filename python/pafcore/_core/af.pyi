from collections.abc import Sequence
from typing import Literal, Self, final

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Signal
from pafcore._detect.observation import BeatArrays
from pafcore._util.types import Floats

__all__ = [
    "MAX_TWO_TO_ONE_RR_S",
    "MIN_LOOK_BEATS",
    "SAWTOOTH_RR_S",
    "WAVEFORM_CLASSES",
    "WINDOW_BEATS",
    "Networks",
    "SecondPass",
    "beat_slopes",
    "interval_inputs",
    "sawtooth_inputs",
    "steady_rr_s",
]

MAX_TWO_TO_ONE_RR_S: float
MIN_LOOK_BEATS: int
SAWTOOTH_RR_S: tuple[float, float]
WAVEFORM_CLASSES: list[str]
WINDOW_BEATS: int

@final
class Networks:
    def __new__(
        cls,
        intervals: Sequence[Sequence[Sequence[float]]],
        waveform: Sequence[Sequence[Sequence[float]]],
        sawtooth: Sequence[Sequence[Sequence[float]]],
        *,
        simd: str | None = None,
    ) -> Self: ...
    def interval_log_odds(self, observed: BeatArrays, is_reviewed: bool) -> list[float]: ...
    def waveform_scores(self, slopes: NDArray[np.float32]) -> list[float] | None: ...
    def sawtooth_log_odds(self, slopes: NDArray[np.float32], rr_s: float) -> float | None: ...

@final
class SecondPass:
    def __new__(
        cls,
        first_pass: tuple[float, Sequence[float]],
        networks: Networks,
        labelled_by: str,
        signal: Signal | None,
    ) -> Self: ...
    def find(
        self, observed: BeatArrays
    ) -> tuple[
        list[tuple[int, int, Literal["af", "flutter", "svt"], float, bool]], bool, float
    ]: ...
    def strip(self, observed: BeatArrays) -> tuple[float, bool, float] | None: ...

def interval_inputs(
    observed: BeatArrays, is_reviewed: bool
) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...
def steady_rr_s(times: Floats) -> float | None: ...
def sawtooth_inputs(slopes: NDArray[np.float32], rr_s: float) -> list[list[float]] | None: ...
def beat_slopes(lead: Floats, fs: float, times: Floats) -> NDArray[np.float32]: ...
