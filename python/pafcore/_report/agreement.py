"""How often readers agreed with the automatic analysis and with each other, and what it missed."""

import json
from collections import defaultdict
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from pafcore._report.holter import Figure
from pafcore._report.wording import MISSING, percent
from pafcore._util.types import Flags, Floats

if TYPE_CHECKING:
    import pandas as pd


def is_reviewed(results: "pd.DataFrame") -> Flags:
    if not {"reviewed", "automatic_finding"} <= set(results):  # a table of release 0.1
        return np.zeros(len(results), np.bool_)
    return results["reviewed"].astype("boolean").to_numpy(np.bool_, na_value=False)


def _is_ours(results: "pd.DataFrame") -> bool:
    """In a table of an earlier release, a column of one of these names is the user's."""
    return {"settled", "disputed", "af_by_reader", "sampled"} <= set(results)


def flags(results: "pd.DataFrame", name: str) -> Flags:
    if not _is_ours(results):
        return np.zeros(len(results), np.bool_)
    return results[name].astype("boolean").to_numpy(np.bool_, na_value=False)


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
    is_decided = ((confirmed > 0) | (left == 0)) & ~flags(rows, "disputed")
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
    figures += _share("AF events confirmed", int(confirmed.sum()), judged, "events")
    if disputed := int(flags(rows, "disputed").sum()):
        figures.append(Figure("Disputed", f"{disputed:,}", "await a third reader"))
    return figures


def between_readers(results: "pd.DataFrame") -> list[Figure]:
    """For each pair of readers, on the recordings where both have decided whether there is AF."""
    tables: dict[tuple[str, ...], Floats] = defaultdict(lambda: np.zeros((2, 2)))
    for text in results["af_by_reader"].dropna() if _is_ours(results) else ():
        with suppress(ValueError, TypeError, AttributeError):
            (one, first), (two, second) = sorted(json.loads(text).items())
            tables[one, two][int(first), int(second)] += 1
    figures = []
    for readers, table in tables.items():
        both, total = " and ".join(readers), int(table.sum())
        figures += _share(f"{both} agree on AF", int(table.trace()), total, "recordings")
        figures.append(Figure(f"Cohen's kappa, {both}", *_kappa_words(table)))
    return figures


def kappa(tables: Floats) -> Floats:
    """Of each 2 by 2 table."""
    shares = tables / tables.sum(axis=(-2, -1), keepdims=True)
    by_chance = (shares.sum(axis=-1) * shares.sum(axis=-2)).sum(axis=-1)
    found: Floats = (np.trace(shares, axis1=-2, axis2=-1) - by_chance) / (1 - by_chance)
    return found


def _kappa_words(table: Floats) -> tuple[str, str]:
    if table.diagonal().max() == table.sum():
        return MISSING, "undefined while every verdict is the same"
    # A Bayesian bootstrap with a little weight in each cell. The usual formula gives no width to
    # the interval of readers who always agree, however few the recordings.
    draws = np.random.default_rng(0).dirichlet(table.ravel() + 0.25, 20_000).reshape(-1, 2, 2)
    value, (low, high) = float(kappa(table)), np.percentile(kappa(draws), [2.5, 97.5])
    return f"{value:.2f}", f"95% interval {min(low, value):.2f} to {max(high, value):.2f}"


def missed(results: "pd.DataFrame") -> list[Figure]:
    """From the random sample of cleared recordings. No other review of them would be fair."""
    if not (is_sampled := flags(results, "sampled")).any():
        return []
    from scipy import stats

    is_read = is_sampled & flags(results, "settled") & ~flags(results, "disputed")
    found, read = int((results["af_status"][is_read] == "present").sum()), int(is_read.sum())
    figures = [
        Figure("Random sample", f"{read:,}", f"settled; {is_sampled.sum() - read:,} more are open")
    ]
    if read:
        low, high = stats.binomtest(found, read).proportion_ci()
        names = ["automatic_finding", "automatic_af_status", "automatic_alerts"]
        finding, status, alerts = results[names].astype(object).fillna("").to_numpy().T
        cleared = int(((finding != "paf_prone") & (status == "absent") & (alerts == "")).sum())
        interval = f"95% interval {percent(low)} to {percent(high)}"
        figures += [
            Figure(
                "AF missed in unflagged recordings",
                percent(found / read),
                f"{found:,} of {read:,}; {interval}",
            ),
            Figure(
                f"Among all {cleared:,} unflagged",
                f"about {found / read * cleared:,.0f}",
                f"{low * cleared:,.0f} to {high * cleared:,.0f} recordings",
            ),
        ]
    return figures


def _share(label: str, part: int, whole: int, noun: str) -> list[Figure]:
    return [Figure(label, percent(part / whole), f"{part:,} of {whole:,} {noun}")] if whole else []
