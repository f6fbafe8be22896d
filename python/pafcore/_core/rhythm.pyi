import numpy as np
from numpy.typing import NDArray

from pafcore._detect.observation import BeatArrays

__all__ = [
    "BLOCK_BEATS",
    "MAX_BRIDGED_S",
    "MAX_RR_S",
    "MEASURES",
    "MIN_EPISODE_S",
    "MIN_SLOW_S",
    "af_features",
    "before_dropouts",
    "slow_edges",
]

BLOCK_BEATS: int
MAX_BRIDGED_S: float
MAX_RR_S: float
MEASURES: list[str]
MIN_EPISODE_S: float
MIN_SLOW_S: float

def before_dropouts(times: NDArray[np.float64]) -> NDArray[np.int64]: ...
def slow_edges(
    times: NDArray[np.float64], follows_gap: NDArray[np.bool_], under_bpm: float
) -> NDArray[np.float64]: ...
def af_features(observed: BeatArrays) -> NDArray[np.float32]: ...
