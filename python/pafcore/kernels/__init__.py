"""The Rust kernels, on plain numpy arrays."""

from pafcore._detect.detection import Detection
from pafcore.kernels._beat_loop import (
    Bigeminy,
    Footprints,
    RRClasses,
    bigeminy,
    classify_rr,
    footprints,
    wsum,
    zong_apcs,
)
from pafcore.kernels._ecg import detect_beats

__all__ = [
    "Bigeminy",
    "Detection",
    "Footprints",
    "RRClasses",
    "bigeminy",
    "classify_rr",
    "detect_beats",
    "footprints",
    "wsum",
    "zong_apcs",
]
