"""The table of a recording's events."""

from datetime import datetime, time
from typing import TYPE_CHECKING

import numpy as np

from pafcore._data.beats import Beats
from pafcore._data.clock import clock_time
from pafcore._data.column import typed
from pafcore._pipeline.columns import EVENT
from pafcore._util.types import Cell

if TYPE_CHECKING:
    import pandas as pd


def event_rows(beats: Beats, start: datetime | time | None) -> list[list[Cell]]:
    """In the order of `EVENT`, without the record."""
    return [
        [
            *(e.onset_s, e.end_s, e.rhythm, e.certainty, e.evidence, e.duration_s, rate_bpm),
            *(clock_time(start, e.onset_s), clock_time(start, e.end_s)),
        ]
        for e, rate_bpm in zip(beats.events, heart_rates_bpm(beats), strict=True)
    ]


def episode_rows(beats: Beats, start: datetime | time | None) -> list[list[Cell]]:
    """In the order of `EPISODE`, without the record."""
    return [
        [onset_s, end_s, end_s - onset_s, clock_time(start, onset_s), clock_time(start, end_s)]
        for onset_s, end_s in beats.af_episodes.tolist()
    ]


def event_table(beats: Beats, start: datetime | time | None) -> "pd.DataFrame":
    import pandas as pd

    names = [column.name for column in EVENT[1:]]
    return typed(pd.DataFrame(event_rows(beats, start), columns=names), EVENT[1:])


def heart_rates_bpm(beats: Beats) -> list[float | None]:
    """Of each event, from the intervals that lie wholly inside it."""
    if not (beats.events and len(beats)):
        return [None] * len(beats.events)
    first, stop = np.searchsorted(beats.times, [(e.onset_s, e.end_s) for e in beats.events]).T
    # From the first beat to the last, less the gaps.
    gaps = np.flatnonzero(beats.follows_gap[1:]) + 1
    first = np.minimum(first, len(beats) - 1)
    last = np.maximum(stop - 1, first)
    lost_s = np.append(0, np.cumsum(beats.times[gaps] - beats.times[gaps - 1]))
    before, through = np.searchsorted(gaps, [first, last], "right")
    elapsed_s = beats.times[last] - beats.times[first] - (lost_s[through] - lost_s[before])
    totals = zip(
        (last - first - (through - before)).tolist(), (1000 * elapsed_s).tolist(), strict=True
    )
    return [
        60_000 * count / ms if count and event.rhythm not in ("pause", "vf") else None
        for event, (count, ms) in zip(beats.events, totals, strict=True)
    ]
