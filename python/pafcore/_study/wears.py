"""Files that follow each other, taken as one wear of a recorder."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pafcore._core.rhythm import MIN_EPISODE_S
from pafcore._pipeline.summary import EDGE_S
from pafcore._util.words import DAY_S

MAX_BREAK_S = 1800.0
"""Time for a shower or a new battery."""
MAX_SEAM_S = 60.0
"""An episode goes on through a break that is no longer than this, or an overlap."""


class Piece(NamedTuple):
    row: int
    is_opening: bool
    length_s: float


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By patient and time, with each one's `wear`, and whether it follows the last `seamlessly`.

    Without dates, the order is that of the names, and the times of day must fit. A patient's files
    that have no start of their own count as one wear, whose episodes are not joined.
    """
    text = rows["start_time"].astype(object).fillna("")
    dated = pd.to_datetime(text.str[:19], format="%Y-%m-%dT%H:%M:%S", errors="coerce")
    clock = pd.to_datetime(text.str[-8:], format="%H:%M:%S", errors="coerce")
    rows = rows.assign(
        dated_s=(dated - pd.Timestamp(2000, 1, 1)).dt.total_seconds(),
        clock_s=(clock - pd.Timestamp(1900, 1, 1)).dt.total_seconds(),
        natural=[re.sub(r"\d+", lambda number: number[0].zfill(12), one) for one in rows["record"]],
    )
    # An anonymiser gives every file the same start.
    is_faked = rows["dated_s"].notna() & rows.duplicated(["patient", "dated_s"], keep=False)
    rows.loc[is_faked, ["dated_s", "clock_s"]] = np.nan
    rows = rows.assign(is_timeless=rows["clock_s"].isna())
    rows = rows.sort_values(["patient", "dated_s", "is_timeless", "natural"], ignore_index=True)

    before = rows[["patient", "dated_s", "clock_s", "duration_s"]].shift()
    by_clock_s = rows["clock_s"] - before["clock_s"] - before["duration_s"]
    by_clock_s = (by_clock_s + DAY_S / 2) % DAY_S - DAY_S / 2
    by_date_s = rows["dated_s"] - before["dated_s"] - before["duration_s"]
    break_s = by_date_s.mask(rows["dated_s"].isna() & before["dated_s"].isna(), by_clock_s)
    is_same = rows["patient"] == before["patient"]
    follows = break_s.between(-MAX_SEAM_S, MAX_BREAK_S)
    follows |= rows["is_timeless"] & before["clock_s"].isna()
    return rows.assign(
        wear=(~(is_same & follows)).cumsum(), seamlessly=is_same & (break_s.abs() <= MAX_SEAM_S)
    )


def crossings(rows: pd.DataFrame) -> list[list[Piece]]:
    """The pieces of each episode that runs from one file into the next, of rows `in_order`."""
    opening_s, closing_s, duration_s = (
        rows[name].fillna(0).tolist() for name in ("opening_af_s", "closing_af_s", "duration_s")
    )
    goes_on = rows["seamlessly"] & (rows["opening_af_s"] > 0) & (rows["closing_af_s"].shift() > 0)
    found: list[list[Piece]] = []
    for row in np.flatnonzero(goes_on).tolist():
        fills_the_last = opening_s[row - 1] >= duration_s[row - 1] - 2 * EDGE_S
        if not (found and found[-1][-1].row == row - 1 and fills_the_last):
            found.append([Piece(row - 1, False, closing_s[row - 1])])
        found[-1].append(Piece(row, True, opening_s[row]))
    return [pieces for pieces in found if length_s(pieces) >= MIN_EPISODE_S]


def length_s(pieces: list[Piece]) -> float:
    return sum(piece.length_s for piece in pieces)


def with_crossings(rows: pd.DataFrame) -> pd.DataFrame:
    """Each such episode is counted once, at its whole length, in the file where it begins."""
    names = ("af_episodes", "longest_af_s", "first_af_s", "af_burden")
    episodes, longest_s, first_s, burden = (rows[name].to_numpy(np.float64, True) for name in names)
    usable_s, duration_s = rows["usable_s"].to_numpy(), rows["duration_s"].to_numpy()
    status = rows["af_status"].to_numpy(object, True)
    for pieces in crossings(rows):
        for row, _, piece_s in pieces:
            if piece_s >= MIN_EPISODE_S:
                episodes[row] -= 1
            else:
                burden[row] = min(np.nan_to_num(burden[row]) + piece_s / usable_s[row], 1)
        row, _, piece_s = pieces[0]
        episodes[row] = np.nan_to_num(episodes[row]) + 1
        longest_s[row] = np.fmax(longest_s[row], length_s(pieces))
        first_s[row], status[row] = np.fmin(first_s[row], duration_s[row] - piece_s), "present"
    changed = dict(zip(names, (episodes, longest_s, first_s, burden), strict=True))
    return rows.assign(**changed, af_status=status)


def joined_episodes(rows: pd.DataFrame, episodes: pd.DataFrame) -> pd.DataFrame:
    """The episodes of these rows, with `patient`, and `hour` where an onset was seen and timed."""
    row_of = pd.Series(rows.index, rows["record"])
    found = episodes.assign(row=episodes["record"].map(row_of)).dropna(subset="row")
    found = found.astype({"row": int}).sort_values(["row", "onset_s"], ignore_index=True)
    owners, duration_s = found["row"].to_numpy(), rows["duration_s"].to_numpy()
    dropped, added = [], []
    for pieces in crossings(rows):
        for row, is_opening, piece_s in pieces:
            if piece_s >= MIN_EPISODE_S:
                first, stop = np.searchsorted(owners, [row, row + 1])
                dropped.append(first if is_opening else stop - 1)
        row, _, piece_s = pieces[0]
        added.append((row, duration_s[row] - piece_s, length_s(pieces)))
    names = ["row", "onset_s", "duration_s"]
    cells = np.vstack([found.drop(dropped)[names].to_numpy(np.float64), np.reshape(added, (-1, 3))])
    at, onset_s, lasting_s = cells[np.lexsort((cells[:, 1], cells[:, 0]))].T
    own: pd.DataFrame = (
        rows[["patient", "record", "clock_s"]].iloc[at.astype(int)].reset_index(drop=True)
    )
    hour = ((own.pop("clock_s") + onset_s) % DAY_S // 3600).mask(onset_s <= 2 * EDGE_S)
    return own.assign(onset_s=onset_s, duration_s=lasting_s, hour=hour.astype("Int64"))
