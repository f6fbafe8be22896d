from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Classifiers", "Detector", "classifier_inputs", "simd_paths"]

_Layers: TypeAlias = Sequence[Sequence[Sequence[float]]]
_Cases: TypeAlias = tuple[NDArray[np.float64], NDArray[np.float32]]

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
    ) -> Self: ...
    def push(self, samples: NDArray[Any]) -> None: ...
    def finish(
        self,
    ) -> tuple[
        NDArray[np.float64],
        NDArray[np.uint8],
        NDArray[np.float32],
        NDArray[np.float64],
        list[_Cases],
    ]: ...
