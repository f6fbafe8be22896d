"""The table of a recording's events."""

from typing import TYPE_CHECKING

import numpy as np

from pafcore._data.beats import Beats
from pafcore._pipeline.columns import EVENT
from pafcore._util.types import Cell

if TYPE_CHECKING:
    import pandas as pd


def event_rows(beats: Beats) -> list[list[Cell]]:
    """In the order of `EVENT`, without the record."""
    return [
        [e.onset_s, e.end_s, e.rhythm, e.certainty, e.evidence, e.duration_s, rate_bpm]
        for e, rate_bpm in zip(beats.events, heart_rates_bpm(beats), strict=True)
    ]


def event_table(beats: Beats) -> "pd.DataFrame":
    import pandas as pd

    kinds = {column.name: "str" if column.kind is str else "float64" for column in EVENT[1:]}
    return pd.DataFrame(event_rows(beats), columns=list(kinds)).astype(kinds)


def heart_rates_bpm(beats: Beats) -> list[float | None]:
    """Of each event, from the intervals that lie wholly inside it."""
    if not beats.events:
        return []
    first, stop = np.searchsorted(beats.times, [(e.onset_s, e.end_s) for e in beats.events]).T
    start = np.minimum(first + 1, stop)
    intervals = np.append(0, np.cumsum(~beats.follows_gap))
    elapsed_ms = np.append(0, np.cumsum(np.nan_to_num(beats.rr_ms)))
    totals = zip(
        (intervals[stop] - intervals[start]).tolist(),
        (elapsed_ms[stop] - elapsed_ms[start]).tolist(),
        strict=True,
    )
    return [
        60_000 * count / ms if count and event.rhythm not in ("pause", "vf") else None
        for event, (count, ms) in zip(beats.events, totals, strict=True)
    ]
