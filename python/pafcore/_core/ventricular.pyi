from collections.abc import Sequence
from typing import Self, final

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Signal

__all__ = [
    "SAMPLES",
    "STEP_S",
    "WAVES",
    "WaveformModel",
    "follow",
    "input_names",
    "inputs",
    "suspect_spans",
    "usual_slopes",
]

SAMPLES: int
STEP_S: float
WAVES: list[str]

@final
class WaveformModel:
    def __new__(cls, layers: Sequence[Sequence[Sequence[float]]]) -> Self: ...
    def judge(
        self,
        signal: Signal,
        usual_slopes: Sequence[float],
        first: int,
        stop: int,
        *,
        simd: str | None = None,
    ) -> NDArray[np.float32]: ...

def suspect_spans(
    times: NDArray[np.float64], codes: NDArray[np.uint8] | None, digests: NDArray[np.uint8] | None
) -> NDArray[np.float64]: ...
def input_names() -> list[str]: ...
def usual_slopes(signal: Signal, times: NDArray[np.float64]) -> list[float]: ...
def inputs(
    signal: Signal, usual_slopes: Sequence[float], first: int, stop: int
) -> NDArray[np.float32]: ...
def follow(
    signal: Signal, start_s: float, end_s: float
) -> tuple[NDArray[np.float64], float, float]: ...
