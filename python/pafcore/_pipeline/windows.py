"""Every method's measures, and heart rate variability, for each half hour of a recording."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pafcore import methods
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.column import Column
from pafcore._measures import counts, hrv
from pafcore._measures.pwave import indices
from pafcore._pipeline.settings import Settings
from pafcore._pipeline.tables import window_columns
from pafcore._util.types import Cell
from pafcore.methods._base import Analysed, Stretch
from pafcore.methods._whole_recording import window_edges_s

if TYPE_CHECKING:
    import pandas as pd

# Taking each method through a day's windows in turn keeps its code in the processor's caches.
_WINDOWS_AT_ONCE = 48


def window_rows(analysis: Analysed, settings: Settings) -> list[dict[str, Cell]]:
    """A row for each half hour from the start, with None for what could not be measured."""
    beats = analysis.beats
    bounds_s = list(pairwise(window_edges_s(beats).tolist()))
    rows = []
    for first in range(0, len(bounds_s), _WINDOWS_AT_ONCE):
        some_s = bounds_s[first : first + _WINDOWS_AT_ONCE]
        rows += _rows([Stretch(analysis, beats.between(*span)) for span in some_s], settings)
    return rows


def window_table(analysis: Analysed, settings: Settings) -> "pd.DataFrame":
    import pandas as pd

    wanted = window_columns(settings.features, settings.methods)
    rows = window_rows(analysis, settings)

    def values(column: Column) -> Any:
        cells: list[Any] = [row[column.name] for row in rows]
        return pd.array(cells, pd.Int64Dtype()) if column.kind is int else np.array(cells, float)

    return pd.DataFrame({column.name: values(column) for column in wanted})


def _rows(windows: list[Stretch], settings: Settings) -> list[dict[str, Cell]]:
    rows = [_counted_cells(window.beats) for window in windows]
    for method in map(methods.get, settings.methods):
        for row, window in zip(rows, windows, strict=True):
            cells = method.columns(window.measures(method), method.fitted(window.analysis.model))
            row |= {f"{method.name}_{name}": float(value) for name, value in cells.items()}
    for row, window in zip(rows, windows, strict=True):
        row |= hrv.measures(window.beats)
        if "pwave" in settings.features:
            row |= indices.measures(window.analysis.recording.signal, window.beats)
    return [
        {name: None if value is None or math.isnan(value) else value for name, value in row.items()}
        for row in rows
    ]


def _counted_cells(beats: Beats) -> dict[str, float | None]:
    pacs, pvcs = counts.ectopics(beats)
    return {
        "start_s": beats.start_s,
        "end_s": beats.end_s,
        "usable_s": beats.usable_s,
        "af_s": None if beats.follows_gap.all() else spans.total_s(beats.af_episodes),
        "beats": len(beats) or None,
        "pacs": pacs,
        "pvcs": pvcs,
    }
