import numpy as np
from numpy.typing import NDArray

from pafcore._detect.observation import BeatArrays

__all__ = [
    "BLOCK_BEATS",
    "MAX_BRIDGED_S",
    "MAX_RR_S",
    "MEASURES",
    "MIN_EPISODE_S",
    "af_features",
]

BLOCK_BEATS: int
MAX_BRIDGED_S: float
MAX_RR_S: float
MEASURES: list[str]
MIN_EPISODE_S: float

def af_features(observed: BeatArrays) -> NDArray[np.float32]: ...
