"""Thong's, Zong's and Yang's measures over a whole recording, for its row."""

import math

import numpy as np

from pafcore._core import beat_loop
from pafcore._data.beats import Beats
from pafcore._data.model import Model
from pafcore._util.types import Cell, Flags, Floats
from pafcore.methods import thong, yang, zong
from pafcore.methods._base import FULL_ENOUGH, MIN_INTERVALS, WINDOW_S

MIN_WINDOW_S = 10.0
"""A remainder shorter than this, such as the last interval of an R-R list, gets no window."""
_CATEGORIES = ("reset", "interpolated", "delayed", "compensatory")
_COLUMNS = (*beat_loop.WINDOW_MEASURES, *beat_loop.THONG_MEASURES)


def window_edges_s(beats: Beats) -> Floats:
    """Of the half hours from the start. Only the last can be shorter."""
    count = max(math.ceil((beats.end_s - beats.start_s - MIN_WINDOW_S) / WINDOW_S), 1)
    return np.minimum(beats.start_s + WINDOW_S * np.arange(count + 1), beats.end_s)


def paper_cells(beats: Beats, model: Model) -> dict[str, Cell]:
    """Each half hour is measured as `compare` would. A share counts only those that are full."""
    screening = yang.METHOD.fitted(model)["event_1"]
    table = beat_loop.windows(
        beats,
        window_edges_s(beats),
        thong.METHOD,
        zong.METHOD,
        yang.METHOD.equal_ms,
        yang._footprint_codes(screening),
    )
    is_full = table[:, _COLUMNS.index("covered_s")] >= FULL_ENOUGH * WINDOW_S
    is_measured = table[:, _COLUMNS.index("intervals")] >= MIN_INTERVALS
    if not is_measured.any():
        return {}
    measured, full, earlier, later = (
        dict(zip(_COLUMNS, rows.T, strict=True))
        for rows in (table[is_measured], table[is_full], table[:-1], table[1:])
    )
    sums = full["wsum"][~np.isnan(full["wsum"])]
    highest = float(np.fmax.reduce(measured["wsum"]))
    footprints, intervals = measured["footprints"].sum(), measured["intervals"]
    is_pair = is_full[:-1] & is_full[1:]
    changed = thong.METHOD._changes(earlier, later)[is_pair] != 0 if is_pair.any() else is_pair[:0]
    return {
        **{f"thong_{name}_pacs": int(measured[name].sum()) for name in _CATEGORIES},
        "thong_bigeminy_power": float(measured["power"] @ intervals / intervals.sum()),
        "thong_fired_share": _share(changed),
        "zong_max_wsum": None if math.isnan(highest) else highest,
        "zong_fired_share": _share(sums > zong.METHOD.threshold),
        "yang_footprint_share": float(measured["paf_footprints"].sum() / footprints)
        if footprints
        else None,
        "yang_fired_share": _share(
            full["paf_footprints"] > screening["threshold"] * full["footprints"]
        ),
    }


def _share(fired: Flags) -> float | None:
    return int(np.count_nonzero(fired)) / len(fired) if len(fired) else None
