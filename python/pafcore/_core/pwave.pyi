from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

from numpy.typing import NDArray

from pafcore._util.types import Codes, Floats

__all__ = ["SPECTRUM_STEP_HZ", "Averager", "atrial_spectrum", "delineate"]

_Ecg: TypeAlias = tuple[NDArray[Any], list[float], float, int]

SPECTRUM_STEP_HZ: float

def delineate(
    ecg: _Ecg, times: Floats, codes: Codes, group_ends: Sequence[int]
) -> dict[str, NDArray[Any]]: ...
def atrial_spectrum(ecg: _Ecg, times: Floats, codes: Codes) -> Floats: ...

@final
class Averager:
    def __new__(
        cls,
        fs: float,
        leads: int,
        trigger: tuple[float, float],
        p_wave: tuple[float, float],
        min_correlation: float,
    ) -> Self: ...
    def survey(self, ecg: _Ecg, times: Floats) -> None: ...
    def add(self, ecg: _Ecg, times: Floats) -> None: ...
    def correlate(self, ecg: _Ecg, times: Floats) -> tuple[Floats, Floats]: ...
    def average(self) -> dict[str, Any]: ...
