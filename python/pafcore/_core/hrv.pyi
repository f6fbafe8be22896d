from collections.abc import Sequence
from typing import Self, final

from pafcore._util.types import Codes, Flags, Floats

__all__ = ["Series"]

@final
class Series:
    def __new__(
        cls, times: Floats, codes: Codes, follows_gap: Flags, in_af: Flags, *, ectopics: bool
    ) -> Self: ...
    def measures(
        self, *, spectrum: bool = True, entropy: bool = True
    ) -> dict[str, float | None]: ...
    def band_powers_ms2(self, edges_hz: Sequence[float]) -> list[float] | None: ...
    def langley_ectopics(
        self, *, average_beats: int, premature: float, atrial: float, ventricular: float
    ) -> tuple[Floats, Floats]: ...
