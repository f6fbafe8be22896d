from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pafcore._detect.observation import BeatArrays
from pafcore._util.types import Codes, Flags, Spans

__all__ = ["BLOCK_BEATS", "MAX_RR_S", "MEASURES", "MIN_EPISODE_S", "af_features", "interpret"]

BLOCK_BEATS: int
MAX_RR_S: float
MEASURES: list[str]
MIN_EPISODE_S: float

def interpret(
    observed: BeatArrays, weights: tuple[float, Sequence[float]]
) -> tuple[Codes, Flags, Flags, Spans]: ...
def af_features(observed: BeatArrays) -> NDArray[np.float32]: ...
