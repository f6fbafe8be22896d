from collections.abc import Sequence
from typing import Any, Self, final

from numpy.typing import NDArray

from pafcore._detect.observation import BeatArrays
from pafcore._util.types import Codes, Flags, Floats

__all__ = ["HALF_HOUR_MEASURES", "TREND_MEASURES", "Monitor", "proneness"]

HALF_HOUR_MEASURES: list[str]
TREND_MEASURES: list[str]

def proneness(
    times: Floats, codes: Codes, follows_gap: Flags, in_af: Flags
) -> tuple[int, float, float | None]: ...

@final
class Monitor:
    def __new__(cls, weights: tuple[float, Sequence[float]]) -> Self: ...
    def feed(self, observed: BeatArrays, until_s: float) -> dict[str, NDArray[Any]]: ...
