from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pafcore._data.beats import Beats
from pafcore._util.types import Codes, Flags, Floats
from pafcore.methods.thong import Thong
from pafcore.methods.zong import Zong

__all__ = [
    "THONG_MEASURES",
    "WINDOW_MEASURES",
    "all_within",
    "apcs",
    "bigeminy",
    "classify",
    "footprints",
    "thong",
    "windows",
    "wsum",
]

THONG_MEASURES: list[str]
WINDOW_MEASURES: list[str]

def thong(rr_ms: Floats, codes: Codes, in_af: Flags, constants: Thong) -> tuple[float, ...]: ...
def windows(
    beats: Beats,
    edges_s: Floats,
    thong: Thong,
    zong: Zong,
    equal_ms: float,
    paf_footprints: Sequence[int],
) -> Floats: ...
def all_within(rr_ms: Floats, low_ms: float, high_ms: float, allow_gaps: bool) -> bool: ...
def classify(
    rr_ms: Floats, codes: Codes | None, tolerance_ms: float, prematurity: float
) -> tuple[NDArray[np.float32], NDArray[np.uint16], Codes, Flags]: ...
def bigeminy(
    rr_ms: Floats, is_pac: Flags | None, change_ms: float, boxcar: int, segment: int
) -> tuple[NDArray[np.uint8], float, float]: ...
def apcs(
    rr_ms: Floats, codes: Codes | None, prematurity: float, weight: float, initial_ms: float
) -> Flags: ...
def wsum(apcs_s: Floats, at_s: Floats, tau_s: float, window_s: float) -> Floats: ...
def footprints(rr_ms: Floats, equal_ms: float) -> tuple[NDArray[np.int16], NDArray[np.int64]]: ...
