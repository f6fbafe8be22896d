"""The Rust kernels, on plain numpy arrays."""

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

__all__ = [
    "Bigeminy",
    "Footprints",
    "RRClasses",
    "bigeminy",
    "classify_rr",
    "footprints",
    "wsum",
    "zong_apcs",
]
