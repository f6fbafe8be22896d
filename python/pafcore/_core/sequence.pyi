from collections.abc import Sequence
from typing import Self, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from pafcore._detect.observation import Observed
from pafcore._detect.rhythm import Decoded

__all__ = [
    "DILATIONS",
    "LABELS",
    "LEAD_SAMPLES",
    "RHYTHMS",
    "SequenceModel",
    "input_names",
    "inputs",
]

DILATIONS: list[int]
LABELS: list[str]
LEAD_SAMPLES: int
RHYTHMS: list[str]

@type_check_only
class _Decoded(TypedDict):
    codes: NDArray[np.uint8]
    false_beats: NDArray[np.int64]
    broken_intervals: NDArray[np.int64]
    segments: list[tuple[int, int, Decoded, float, bool, bool]]
    ventricular_runs: list[tuple[int, int, float]]
    judged_beats: int

@final
class SequenceModel:
    def __new__(cls, layers: Sequence[Sequence[Sequence[float]]]) -> Self: ...
    def interpret(
        self,
        observed: Observed,
        gate: tuple[float, Sequence[float]],
        *,
        is_thorough: bool = False,
        threads: int = 1,
        simd: str | None = None,
    ) -> _Decoded: ...
    def probabilities(
        self, observed: Observed, *, simd: str | None = None
    ) -> NDArray[np.float32]: ...

def input_names() -> tuple[list[str], list[str]]: ...
def inputs(
    observed: Observed, stretches: Sequence[tuple[int, int]]
) -> list[tuple[NDArray[np.float32], NDArray[np.float32]]]: ...
