"""The recordings of a table of results, in the order in which a reader should see them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pafcore._archive.stored import read_results
from pafcore._corrections.ledger import SET_ASIDE
from pafcore._predict.finding import standing
from pafcore._util.errors import FormatError
from pafcore.io import Options

if TYPE_CHECKING:
    import pandas as pd

FLAGGED = ("possible_af", "af", "pause", "paf_prone")
ORDER = (*FLAGGED, "unusable", "unremarkable", "short")
_COLUMNS = (
    *("record", "status", "message", "finding", "af_status", "paf_score", "af_burden", "pauses"),
    *("duration_s", "automatic_finding", "automatic_af_status"),
)


class Item(NamedTuple):
    name: str
    group: str
    """One of `ORDER`, by the automatic finding, so that a review does not reorder the queue."""
    duration_s: float
    was_changed: bool = False
    """Whether the last run set its corrections aside."""


@dataclass(frozen=True, eq=False)
class Queue:
    items: list[Item]
    flagged: int
    """So many of the first items ask for a reader."""
    reading: Options
    model: str | None = None
    """The fingerprint of the model that made the rows."""


def read_queue(results: Path, first_row: dict[str, Any]) -> Queue:
    """Without the rows that failed. Within a group, the highest PAF score comes first."""
    table = read_results(results, only=_COLUMNS).reindex(columns=_COLUMNS)
    table = table[table["status"] != "error"]
    if not len(table):
        raise FormatError(f"{results}: holds no recording that could be read")
    # Tables of release 0.1 have no automatic finding, and no AF status.
    prefix = "automatic_" if "automatic_finding" in first_row else ""
    groups = [
        *map(standing, _texts(table, f"{prefix}finding"), _texts(table, f"{prefix}af_status"))
    ]
    places = {group: place for place, group in enumerate(ORDER)}
    ranks = np.array([places.get(group, places["unusable"]) for group in groups])
    has_pause = table["pauses"].to_numpy(np.float64, na_value=0) > 0
    ranks[has_pause & (ranks > places["pause"])] = places["pause"]
    order = np.lexsort((-table["paf_score"].to_numpy(np.float64, na_value=0), ranks))
    table, ranks = table.iloc[order], ranks[order]
    items = map(
        Item,
        _texts(table, "record"),
        np.array(ORDER, object)[ranks].tolist(),
        table["duration_s"].to_numpy(np.float64, na_value=np.nan).tolist(),
        [SET_ASIDE in message for message in _texts(table, "message")],
    )
    return Queue(list(items), int((ranks < len(FLAGGED)).sum()), *_settings(results, first_row))


def _texts(table: "pd.DataFrame", column: str) -> list[str]:
    texts: list[str] = table[column].to_numpy(object, na_value="").tolist()
    return texts


def _settings(results: Path, row: dict[str, Any]) -> tuple[Options, str | None]:
    try:
        settings = json.loads(row["settings"])
        reading = {name: settings[name] for name in vars(Options()) if name in settings}
        return Options.checked(**reading), settings.get("model")
    except (ValueError, TypeError, AttributeError):
        raise FormatError(f"{results}: its column 'settings' is damaged") from None
