"""Every method's measures, and heart rate variability, for each half hour of a recording."""

import math
from typing import TYPE_CHECKING

from pafcore import methods
from pafcore._data import spans
from pafcore._data.model import Model
from pafcore._measures import counts, hrv
from pafcore._measures.pwave import indices
from pafcore._pipeline.tables import window_columns
from pafcore._util.types import Cell
from pafcore.methods._base import WINDOW_S, Analysed, Stretch

if TYPE_CHECKING:
    import pandas as pd

# A remainder shorter than this, such as the last interval of an R-R list, gets no window.
MIN_WINDOW_S = 10.0


def window_rows(analysis: Analysed, features: tuple[str, ...]) -> list[dict[str, Cell]]:
    """A row for each half hour from the start, with None for what could not be measured."""
    beats = analysis.beats
    count = max(math.ceil((beats.end_s - beats.start_s - MIN_WINDOW_S) / WINDOW_S), 1)
    starts_s = (beats.start_s + WINDOW_S * index for index in range(count))
    windows = (Stretch(analysis, beats.between(at, at + WINDOW_S)) for at in starts_s)
    return [_row(window, features) for window in windows]


def window_table(analysis: Analysed, features: tuple[str, ...]) -> "pd.DataFrame":
    import pandas as pd

    wanted = window_columns(features)
    kinds = {column.name: "Int64" if column.kind is int else "float64" for column in wanted}
    return pd.DataFrame(window_rows(analysis, features), columns=list(kinds)).astype(kinds)


def _row(stretch: Stretch, features: tuple[str, ...]) -> dict[str, Cell]:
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
        **_method_cells(stretch, stretch.analysis.model),
        **hrv.measures(beats),
    }
    if "pwave" in features:
        row |= indices.measures(stretch.analysis.recording.signal, beats)
    return {
        name: None if value is None or math.isnan(value) else value for name, value in row.items()
    }


def _method_cells(stretch: Stretch, model: Model) -> dict[str, float]:
    return {
        f"{method.name}_{name}": float(value)
        for method in map(methods.get, methods.NAMES)
        for name, value in method.columns(stretch.measures(method), method.fitted(model)).items()
    }
