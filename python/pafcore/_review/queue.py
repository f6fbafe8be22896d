"""The recordings of a table of results, in the order in which a reader should see them."""

import csv
import hashlib
import heapq
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._archive.stored import check_results, own_columns, read_results, settings_of
from pafcore._corrections.ledger import SET_ASIDE
from pafcore._predict.alerts import DEFAULT_LIMITS, Limits, urgency
from pafcore._predict.finding import standing
from pafcore._util.errors import FormatError
from pafcore._util.spreadsheet import FORMULA
from pafcore.io import Options

FLAGGED = ("alert", "possible_af", "af", "pause", "paf_prone")
CLEARED = ("unremarkable", "short")
ORDER = (*FLAGGED, "unusable", *CLEARED)
_TEXTS = (
    *("record", "status", "message", "finding", "af_status"),
    *("automatic_finding", "automatic_af_status", "automatic_alerts", "alerts", "reviewed_by"),
)
_NUMBERS = ("paf_score", "pauses", "duration_s")
_GUARDED = re.compile(f"'(?={FORMULA})")


class Item(NamedTuple):
    name: str
    group: str
    """One of `ORDER`, by the automatic finding, so that a review does not reorder the queue."""
    duration_s: float
    was_changed: bool = False
    """Whether the last run set its corrections aside."""
    alerts: str = ""
    reviewed: str = ""
    """As in `Edit.outcome`, if the row is a reviewed one."""
    is_sampled: bool = False


@dataclass(frozen=True, eq=False)
class Queue:
    items: list[Item]
    flagged: int
    """So many of the first items ask for a reader."""
    reading: Options
    model: str | None = None
    """The fingerprint of the model that made the rows."""
    alert_limits: Limits = DEFAULT_LIMITS
    failed: Sequence[str] = ()
    """The names of the rows that are left out."""

    def with_sample(self, size: int, seed: int) -> "Queue":
        """With some that were cleared after the flagged ones, in the order of a random draw.

        A name's lot depends on the seed alone, so a larger sample holds every smaller one.
        """

        def lot(item: Item) -> bytes:
            return hashlib.sha256(ascii((seed, item.name)).encode()).digest()

        others = self.items[self.flagged :]
        drawn = heapq.nsmallest(size, (one for one in others if one.group in CLEARED), key=lot)
        names = {item.name for item in drawn}
        items = self.items[: self.flagged] + [item._replace(is_sampled=True) for item in drawn]
        return replace(
            self, items=items + [i for i in others if i.name not in names], flagged=len(items)
        )

    def shuffled(self, seed: int) -> "Queue":
        """So that the order does not give the findings away."""
        parts = sorted(self.items[: self.flagged]), sorted(self.items[self.flagged :])
        for part in parts:
            random.Random(seed).shuffle(part)
        return replace(self, items=parts[0] + parts[1])


def read_queue(results: Path) -> Queue:
    """Without the rows that failed. A group starts with its gravest alert or highest score."""
    first_row = check_results(results)
    table = _read_columns(results, first_row) if first_row["record"] is not None else {}
    if not table or (table["status"] == "error").all():
        raise FormatError(f"{results}: holds no recording that could be read")
    # Tables of release 0.1 have no automatic finding, and no AF status.
    prefix = "automatic_" if "automatic_finding" in first_row else ""
    groups = map(standing, table[f"{prefix}finding"], table[f"{prefix}af_status"])
    places = {group: place for place, group in enumerate(ORDER)}
    ranks = np.array([places.get(group, places["unusable"]) for group in groups])
    ranks[(table["pauses"] > 0) & (ranks > places["pause"])] = places["pause"]
    alerts = table["automatic_alerts"]
    ranks[alerts != ""] = places["alert"]
    urgencies = np.zeros(len(ranks))
    urgencies[alerts != ""] = [*map(urgency, alerts[alerts != ""])]
    order = np.lexsort((-np.nan_to_num(table["paf_score"]), urgencies, ranks))
    order = order[table["status"][order] != "error"]
    items = map(
        Item,
        table["record"][order].tolist(),
        np.array(ORDER, object)[ranks[order]].tolist(),
        table["duration_s"][order].tolist(),
        [SET_ASIDE in message for message in table["message"][order]],
        alerts[order].tolist(),
        _reviewed_outcomes(table)[order].tolist() if prefix else [""] * len(order),
    )
    flagged = int((ranks[order] < len(FLAGGED)).sum())
    failed = table["record"][table["status"] == "error"].tolist()
    settings, model = settings_of(results, first_row)
    return Queue(list(items), flagged, settings.reading, model, settings.alert_limits, failed)


def _reviewed_outcomes(table: dict[str, NDArray[Any]]) -> NDArray[Any]:
    outcomes = np.full(len(table["record"]), "", object)
    for at in np.flatnonzero(table["reviewed_by"] != ""):
        outcomes[at] = (
            f"{standing(table['finding'][at], table['af_status'][at])} {table['alerts'][at]}"
        )
    return outcomes


def _read_columns(results: Path, first_row: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """What is missing is empty text, or NaN."""
    own = {column.name for column in own_columns("results", first_row)} & first_row.keys()
    names = [name for name in (*_TEXTS, *_NUMBERS) if name in own]
    try:
        if results.suffix.lower() == ".csv":
            cells = _read_csv(results, names)
        else:
            cells = read_results(results, only=names)[names].to_numpy(object, na_value="")
        table = dict.fromkeys((*_TEXTS, *_NUMBERS), np.full(len(cells), "", object))
        table |= dict(zip(names, cells.T, strict=True))
        return table | {
            name: np.where(table[name] == "", "nan", table[name]).astype(np.float64)
            for name in _NUMBERS
        }
    except (ValueError, csv.Error) as error:
        raise FormatError(f"{results}: the table is damaged: {error}") from None


def _read_csv(results: Path, names: list[str]) -> NDArray[Any]:
    """With pandas, 100,000 rows take three times as long. The first name is the record's."""
    with results.open(encoding="utf-8-sig", newline="") as file:
        wanted = list(map(next(csv.reader(file)).index, names))
        cells = np.loadtxt(file, object, None, ",", usecols=wanted, ndmin=2, quotechar='"')
    cells[:, 0] = [name[1:] if _GUARDED.match(name) else name for name in cells[:, 0]]
    return cells
