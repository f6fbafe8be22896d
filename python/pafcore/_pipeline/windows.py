"""Every method's measures, and heart rate variability, for each half hour of a recording."""

import math
from functools import cache
from typing import TYPE_CHECKING

from pafcore import methods
from pafcore._data import spans
from pafcore._data.model import Model
from pafcore._data.recording import Recording
from pafcore._measures import counts, hrv, pwave
from pafcore._pipeline.columns import Column
from pafcore._util.types import Cell
from pafcore.methods._base import WINDOW_S, Stretch

if TYPE_CHECKING:
    import pandas as pd

    from pafcore._pipeline.analysis import Analysis

# A remainder shorter than this, such as the last interval of an R-R list, gets no window.
MIN_WINDOW_S = 10.0

_COMMON = (
    Column("start_s", float, "Start of the window, from the start of the recording."),
    Column("end_s", float, "End of the window. Only the last one can be shorter than 30 minutes."),
    Column("usable_s", float, "Time in which beats could be found."),
    Column("af_s", float, "Time in AF."),
    Column("beats", int, "Beats of every kind."),
    Column("pacs", int, "Atrial premature beats."),
    Column("pvcs", int, "Ventricular beats; missing where the beats were labelled by timing."),
)


@cache
def columns(features: tuple[str, ...] = ()) -> tuple[Column, ...]:
    """The table's columns, which are the same for every recording. P waves are on request."""
    from pafcore._pipeline.analysis import analyze

    stretch = Stretch.last_window(analyze(Recording.from_rr([1000.0])))
    of_methods = (
        Column(name, float, "A measure of the method that its name begins with.")
        for name in _method_cells(stretch, Model())
    )
    indices = pwave.measures(None, stretch.beats) if "pwave" in features else {}
    of_p_waves = (c._replace(kind=float) for c in pwave.COLUMNS if c.name in indices)
    return (*_COMMON, *of_methods, *hrv.COLUMNS, *of_p_waves)


def window_rows(analysis: "Analysis") -> list[dict[str, Cell]]:
    """A row for each half hour from the start, with None for what could not be measured."""
    beats = analysis.beats
    count = max(math.ceil((beats.end_s - beats.start_s - MIN_WINDOW_S) / WINDOW_S), 1)
    starts_s = (beats.start_s + WINDOW_S * index for index in range(count))
    return [_row(Stretch(analysis, beats.between(at, at + WINDOW_S))) for at in starts_s]


def window_table(analysis: "Analysis") -> "pd.DataFrame":
    import pandas as pd

    wanted = columns(analysis._settings.features)
    kinds = {column.name: "Int64" if column.kind is int else "float64" for column in wanted}
    return pd.DataFrame(window_rows(analysis), columns=list(kinds)).astype(kinds)


def _row(stretch: Stretch) -> dict[str, Cell]:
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
    if "pwave" in stretch.analysis._settings.features:
        row |= pwave.measures(stretch.analysis.recording.signal, beats)
    return {
        name: None if value is None or math.isnan(value) else value for name, value in row.items()
    }


def _method_cells(stretch: Stretch, model: Model) -> dict[str, float]:
    return {
        f"{method.name}_{name}": float(value)
        for method in map(methods.get, methods.NAMES)
        for name, value in method.columns(stretch.measures(method), method.fitted(model)).items()
    }
