"""Many minutes of one lead, reduced to what a screen can show."""

import numpy as np

from pafcore._data.signal import MISSING_INT16, Signal

BASELINE_S = 1.5
_LARGEST_UV = 32_000


def envelope(
    signal: Signal, lead: int, start_s: float, row_s: float, rows: int, columns: int
) -> bytes:
    """The lowest and highest microvolts in each column of each row, as 16-bit integers.

    The baseline is taken out, or a wandering row would run into its neighbours.
    """
    found = np.full((rows, columns, 2), MISSING_INT16, "<i2")
    with signal.kept_open() as opened:
        for row in range(rows):
            times_s = start_s + row_s * (row + np.arange(columns + 1) / columns)
            edges = np.rint(times_s * signal.fs).astype(np.int64)
            firsts = edges[:-1][edges[:-1] < signal.n_frames] - edges[0]
            if not len(firsts):
                break
            stop = min(edges[-1] + 1, signal.n_frames)
            samples = 1000 * opened.millivolts(int(edges[0]), int(stop))[:, lead]
            extremes = np.column_stack(
                [np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)]
            )
            extremes -= _baseline(samples[firsts], max(round(BASELINE_S * columns / row_s), 1))[
                :, None
            ]
            clipped = np.clip(extremes, -_LARGEST_UV, _LARGEST_UV)
            found[row, : len(firsts)] = np.nan_to_num(clipped, nan=MISSING_INT16)
    return found.tobytes()


def _baseline(values: np.ndarray, width: int) -> np.ndarray:
    """A line through the medians of pieces of this width."""
    present = np.flatnonzero(np.isfinite(values))
    if len(present) < width:
        return np.full(len(values), np.median(values[present]) if len(present) else 0.0)
    pieces = present[: len(present) // width * width].reshape(-1, width)
    medians = np.median(values[pieces], axis=1)
    return np.asarray(np.interp(np.arange(len(values)), pieces.mean(axis=1), medians))
