from collections.abc import Sequence
from typing import Any, Final, Protocol, Self, TypeAlias, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Signal

__all__ = [
    "DIGEST_BYTES",
    "MIN_PAUSE_S",
    "Classifiers",
    "Detector",
    "Relabeller",
    "classifier_inputs",
    "find_paced",
    "find_pauses",
    "relabeller_inputs",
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

@type_check_only
class _Beats(Protocol):
    @property
    def times(self) -> NDArray[np.float64]: ...
    @property
    def follows_gap(self) -> NDArray[np.bool_]: ...
    @property
    def codes(self) -> NDArray[np.uint8]: ...
    @property
    def is_settled(self) -> NDArray[np.bool_]: ...
    @property
    def digests(self) -> NDArray[np.uint8] | None: ...

def relabeller_inputs(reads_waves: bool) -> list[list[str]]: ...
def find_paced(
    signal: Signal,
    times: NDArray[np.float64],
    spikes: NDArray[np.float64],
    digests: NDArray[np.uint8],
) -> NDArray[np.bool_]: ...
def find_pauses(
    signal: Signal, times: NDArray[np.float64], gap_edges: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def classifier_inputs() -> dict[str, list[str]]: ...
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

@final
class Relabeller:
    def __new__(cls, first: _Layers, second: _Layers, *, reads_waves: bool) -> Self: ...
    def relabel(self, beats: _Beats, *, simd: str | None = None) -> NDArray[np.uint8]: ...
    def cases(self, beats: _Beats, round: int, *, simd: str | None = None) -> _Cases: ...
