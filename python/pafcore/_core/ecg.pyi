from collections.abc import Sequence
from typing import Any, Final, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Signal

__all__ = [
    "DIGEST_BYTES",
    "MIN_PAUSE_S",
    "Classifiers",
    "Detector",
    "are_silent_before",
    "can_detect",
    "classifier_inputs",
    "find_paced",
    "find_pauses",
    "renumber_qrs_groups",
    "simd_paths",
]

_Layers: TypeAlias = Sequence[Sequence[Sequence[float]]]
_Cases: TypeAlias = tuple[NDArray[np.float64], NDArray[np.float32]]

DIGEST_BYTES: Final[int]
MIN_PAUSE_S: Final[float]

@type_check_only
class _Found(TypedDict):
    times: NDArray[np.float64]
    codes: NDArray[np.uint8]
    p_wave_match: NDArray[np.float32]
    unusable_edges: NDArray[np.float64]
    spikes: NDArray[np.float64]
    digests: NDArray[np.uint8]
    cases: list[_Cases]

def find_paced(
    signal: Signal,
    times: NDArray[np.float64],
    spikes: NDArray[np.float64],
    digests: NDArray[np.uint8],
) -> NDArray[np.bool_]: ...
def find_pauses(
    signal: Signal, times: NDArray[np.float64], gap_edges: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def are_silent_before(
    signal: Signal, times: NDArray[np.float64], beats: Sequence[int]
) -> NDArray[np.bool_]: ...
def classifier_inputs() -> dict[str, list[str]]: ...
def can_detect(fs: float) -> bool: ...
def renumber_qrs_groups(digests: NDArray[np.uint8], last: int) -> int: ...
def simd_paths() -> list[str]: ...

@final
class Classifiers:
    def __new__(cls, qrs_validator: _Layers, labeller: _Layers) -> Self: ...

@final
class Detector:
    def __new__(
        cls,
        fs: float,
        leads: int,
        classifiers: Classifiers,
        *,
        simd: str | None = None,
        keep_cases: bool = False,
        keep_digests: bool = False,
    ) -> Self: ...
    def expect(self, frames: int) -> None: ...
    def push(self, samples: NDArray[Any]) -> None: ...
    def finish(self) -> _Found: ...
