"""Every method's measures, and heart rate variability, for each half hour of a recording."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pafcore import methods
from pafcore._data import spans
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


def window_rows(analysis: Analysed, settings: Settings) -> list[dict[str, Cell]]:
    """A row for each half hour from the start, with None for what could not be measured."""
    beats = analysis.beats
    edges_s = window_edges_s(beats).tolist()
    windows = (Stretch(analysis, beats.between(*span)) for span in pairwise(edges_s))
    return [_row(window, settings) for window in windows]


def window_table(analysis: Analysed, settings: Settings) -> "pd.DataFrame":
    import pandas as pd

    wanted = window_columns(settings.features, settings.methods)
    rows = window_rows(analysis, settings)

    def values(column: Column) -> Any:
        cells: list[Any] = [row[column.name] for row in rows]
        return pd.array(cells, pd.Int64Dtype()) if column.kind is int else np.array(cells, float)

    return pd.DataFrame({column.name: values(column) for column in wanted})


def _row(stretch: Stretch, settings: Settings) -> dict[str, Cell]:
    beats = stretch.beats
    pacs, pvcs = counts.ectopics(beats)
    row = {
        "start_s": beats.start_s,
        "end_s": beats.end_s,
        "usable_s": beats.usable_s,
        "af_s": None if beats.follows_gap.all() else spans.total_s(beats.af_episodes),
        "beats": len(beats) or None,
        "pacs": pacs,
        "pvcs": pvcs,
        **_method_cells(stretch, settings.methods),
        **hrv.measures(beats),
    }
    if "pwave" in settings.features:
        row |= indices.measures(stretch.analysis.recording.signal, beats)
    return {
        name: None if value is None or math.isnan(value) else value for name, value in row.items()
    }


def _method_cells(stretch: Stretch, names: tuple[str, ...]) -> dict[str, float]:
    model = stretch.analysis.model
    return {
        f"{method.name}_{name}": float(value)
        for method in map(methods.get, names)
        for name, value in method.columns(stretch.measures(method), method.fitted(model)).items()
    }
