"""How often the reader agreed with the automatic analysis."""

from typing import TYPE_CHECKING

import numpy as np

from pafcore._report.holter import Figure
from pafcore._report.wording import percent
from pafcore._util.types import Flags

if TYPE_CHECKING:
    import pandas as pd


def is_reviewed(results: "pd.DataFrame") -> Flags:
    if not {"reviewed", "automatic_finding"} <= set(results):  # a table of release 0.1
        return np.zeros(len(results), np.bool_)
    return results["reviewed"].astype("boolean").to_numpy(np.bool_, na_value=False)


def agreement(results: "pd.DataFrame") -> list[Figure]:
    """Nothing if no recording was reviewed."""
    rows = results[is_reviewed(results)]
    if not len(rows):
        return []
    confirmed, rejected, left = (
        rows[f"af_events_{fate}"].to_numpy(np.int64, na_value=0)
        for fate in ("confirmed", "rejected", "unreviewed")
    )
    automatic, status, automatic_finding, finding = (
        rows[name].to_numpy(object, na_value="")
        for name in ("automatic_af_status", "af_status", "automatic_finding", "finding")
    )
    # An event that nobody has looked at is no agreement.
    is_decided = (confirmed > 0) | (left == 0)
    has_af, was_possible = status == "present", automatic == "possible"
    shares = {
        "Finding kept": (finding == automatic_finding, ~was_possible),
        "AF confirmed": (has_af, automatic == "present"),
        "Possible AF confirmed": (has_af, was_possible),
        "AF added where none was found": (has_af, ~was_possible & (automatic != "present")),
    }
    figures = [Figure("Reviewed", f"{len(rows):,}", f"of {len(results):,} recordings")]
    for label, (is_hit, is_counted) in shares.items():
        counted = is_hit[is_counted & is_decided]
        figures += _share(label, int(counted.sum()), len(counted), "recordings")
    judged = int(confirmed.sum() + rejected.sum())
    return figures + _share("AF events confirmed", int(confirmed.sum()), judged, "events")


def _share(label: str, part: int, whole: int, noun: str) -> list[Figure]:
    return [Figure(label, percent(part / whole), f"{part:,} of {whole:,} {noun}")] if whole else []
