"""The overview of a screened archive."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from pafcore._predict.alerts import urgency
from pafcore._predict.finding import standing
from pafcore._report.agreement import agreement, between_readers, is_reviewed, missed
from pafcore._report.plot import Axis, Layer, Plot
from pafcore._report.render import pack, render
from pafcore._report.wording import FINDINGS
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats
from pafcore._util.words import count, duration

if TYPE_CHECKING:
    import pandas as pd

NEEDED = (
    *("record", "status", "message", "finding", "reason"),
    *("paf_score", "af_burden", "pacs_per_hour", "duration_s", "usable_s"),
)
BINS = 20
MAX_CAUSES = 30
MAX_LISTED = 20
# The column, its heading, and for a number its decimals.
COLUMNS = (
    ("rank", "#", 0),
    ("record", "Recording", None),
    ("finding", "Finding", None),
    ("paf_score", "PAF score", 2),
    ("af_pct", "AF, %", 1),
    ("pacs_per_hour", "PACs per hour", 0),
    ("hours", "Hours", 1),
    ("usable_pct", "Usable, %", 0),
    ("reason", "Reason", None),
)

_PATH_PREFIX = re.compile(r"^([A-Za-z]:)?[/\\].*?: ")
_QUOTED = r"(?<!\w)'[^']*'(, '[^']*')*|\"[^\"]*\""
_FILE_NAME = r"(?<![^\s(])[^\s(]*\w\.[a-z]\w{1,3}\b"
_NUMBER = r"(?<![\w-])\d+([.,]\d+)*"
_PARTICULARS = re.compile(f"{_QUOTED}|{_FILE_NAME}|{_NUMBER}")


class Cause(NamedTuple):
    text: str
    records: list[tuple[str, str]]
    """Each with its own message."""


def overview_page(results: "pd.DataFrame", links: Mapping[str, str] | None = None) -> str:
    """Ranking, distributions and failures. `links` has the relative path of a record's page."""
    table = ranking(results)
    columns = {name: _cells(table[name], digits) for name, _, digits in COLUMNS}
    hrefs = [quote((links or {}).get(record, "")) for record in columns["record"]]
    columns |= {name: table[name].tolist() for name in ("as_to_af", "alerts")}
    data = {"columns": columns, "links": hrefs, "findings": FINDINGS}
    tally = table["as_to_af"].value_counts().to_dict() | {"alert": (table["alerts"] != "").sum()}
    return render(
        "overview.html",
        total=len(table),
        recorded=duration(3600 * table["hours"].sum()),
        tally={finding: int(tally.get(finding, 0)) for finding in FINDINGS},
        flagged=int(table["finding"].isin(("alert", "af", "possible_af", "paf_prone")).sum()),
        agreement=agreement(results),
        between_readers=between_readers(results),
        missed=missed(results),
        columns=COLUMNS,
        packed=pack(json.dumps(data, separators=(",", ":")).encode()),
        distributions=distributions(table),
        failed=_causes(table[table["finding"] == "error"]),
        unusable=_causes(table[table["as_to_af"] == "unusable"]),
        warned=_causes(table[(table["status"] == "warning") & (table["as_to_af"] != "unusable")]),
        max_causes=MAX_CAUSES,
        max_listed=MAX_LISTED,
    )


def ranking(results: "pd.DataFrame") -> "pd.DataFrame":
    """Alerts, the gravest first; AF, by burden; the rest, by score; and what was not judged."""
    if missing := [name for name in NEEDED if name not in getattr(results, "columns", ())]:
        raise ArgumentError(f"results: expected a table from `screen`; no column {missing[0]!r}")

    def floats(name: str) -> Floats:
        return results[name].to_numpy(np.float64, na_value=np.nan)

    failed, warned = results["status"] == "error", results["status"] == "warning"
    reason, message = (results[name].astype(object).fillna("") for name in ("reason", "message"))
    reason = reason.mask(is_reviewed(results), "Reviewed. " + reason)
    # Tables of release 0.1 have no AF status.
    statuses = results.reindex(columns=["af_status"])["af_status"].astype(object).fillna("")
    findings = np.where(failed, "error", [*map(standing, results["finding"], statuses)])
    alerts = _alerts(results)
    # The copy joins the columns of a wide table that was read one by one, or pandas would warn.
    table = results.copy().assign(
        finding=np.where(alerts != "", "alert", findings),
        as_to_af=findings,
        alerts=alerts,
        message=message,
        reason=reason.where(~failed, message).where(~warned, reason + " Warning: " + message),
        paf_score=floats("paf_score"),
        pacs_per_hour=floats("pacs_per_hour"),
        af_pct=100 * floats("af_burden"),
        hours=floats("duration_s") / 3600,
        usable_pct=100 * floats("usable_s") / np.maximum(floats("duration_s"), 1e-9),
    )
    gravity = table["finding"].map({finding: at for at, finding in enumerate(FINDINGS)})
    alerts_first = table["alerts"].map(urgency)
    order = np.lexsort((-table["paf_score"], -table["af_pct"].fillna(0), alerts_first, gravity))
    return table.iloc[order].assign(rank=np.arange(1, len(table) + 1))


def _alerts(results: "pd.DataFrame") -> NDArray[np.object_]:
    """Tables of releases 0.1 and 0.2 have none, though a user's own column may bear the name."""
    names = ["alerts"] if "automatic_alerts" in results else ["automatic_alerts"]
    return results.reindex(columns=names)[names[0]].astype(object).fillna("").to_numpy()


def distributions(table: "pd.DataFrame") -> list[Plot]:
    """Histograms of a `ranking`."""
    decades = tuple((float(power), f"{10**power:,}") for power in range(5))
    rates = np.log10(np.maximum(table["pacs_per_hour"], 1))
    share = Axis.around("% of usable time", 0, 100)
    return [
        _histogram("PAF score", table["paf_score"], Axis.around("Score", 0, 1), "normal"),
        _histogram(
            "PACs per hour", rates, Axis("Per hour; 1 includes fewer", 0, 4, decades), "atrial"
        ),
        _histogram(
            "AF burden, where AF was found", table["af_pct"][table["af_pct"] > 0], share, "af"
        ),
        _histogram(
            "Usable time", table["usable_pct"], Axis.around("% of the recording", 0, 100), "measure"
        ),
    ]


def _histogram(title: str, column: Any, axis: Axis, colour: str) -> Plot:
    values = np.clip(column.dropna().to_numpy(), axis.low, axis.high)
    counts, edges = np.histogram(values, BINS, (axis.low, axis.high))
    inset = (edges[1] - edges[0]) / 20
    sides = np.column_stack([edges[:-1] + inset, edges[1:] - inset])
    bars = Layer("boxes", sides, np.column_stack([np.zeros(BINS), counts]), colour)
    height = Axis.around("Recordings", 0, counts.max(), least_step=1)
    return Plot(title, count(len(values), "recording"), axis, height, (bars,))


def _cells(column: "pd.Series[Any]", digits: int | None) -> list[Any]:
    # Two digits more than are shown, so that sorting tells near values apart.
    rounded = column if digits is None else column.round(digits + 2)
    return rounded.astype(object).where(column.notna(), None).tolist()


def _causes(rows: "pd.DataFrame") -> list[Cause]:
    """Groups messages that differ only in their file, their numbers and what they quote."""
    groups = defaultdict(list)
    for record, message in zip(rows["record"], rows["message"], strict=True):
        cause = _PATH_PREFIX.sub("", message)
        groups[_PARTICULARS.sub("…", cause)].append((record, cause))
    causes = (
        Cause(pattern if len({text for _, text in members}) > 1 else members[0][1], members)
        for pattern, members in groups.items()
    )
    return sorted(causes, key=lambda cause: -len(cause.records))
