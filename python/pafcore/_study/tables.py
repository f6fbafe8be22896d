"""The tables of a study. Each is shown on its page, and saved as CSV."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from pafcore._evaluate._statistics import Estimate, Proportion, median
from pafcore._predict import alerts
from pafcore._predict.screening import PRONE_SCORE
from pafcore._study.patients import Study
from pafcore._study.roster import NOT_IN_RESULTS
from pafcore._util.errors import ArgumentError
from pafcore._util.words import DAY_S

EVERYONE, NO_GROUP = "All", "Not given"
PRONE, NOT_SETTLED = "Prone to PAF", "Not settled by this much recording"
MAX_GROUPS = 12
YIELD_AT_H = (0.25, 0.5, 1, 2, 4, 8, 12, 18, 24, 48, 72, 120, 168, 336, 720)
BURDEN_BANDS = {
    "<0.1": 0.001,
    "0.1-1": 0.01,
    "1-10": 0.1,
    "10-50": 0.5,
    "50-99": 0.99,
    "99+": np.inf,
}
LENGTH_BANDS = {
    "30 s-1 min": 60,
    "1-6 min": 360,
    "6-60 min": 3600,
    "1-6 h": 6 * 3600,
    "6-24 h": DAY_S,
    "24 h+": np.inf,
}
"""Each with its upper end."""


def analysed(study: Study) -> pd.DataFrame:
    return study.patients[study.patients["af_status"].notna()]


def flow(study: Study) -> pd.DataFrame:
    """From files to analysed patients. A row with `lost` says why the next count is smaller."""
    rows, people = study.rows, study.patients
    problems = Counter(one.problem for one in study.problems)
    unscreened = problems.pop(NOT_IN_RESULTS, 0)
    failed = int((rows["status"] == "error").sum())
    judged = int(rows["af_status"].count())
    without = int((people["recordings"] == 0).sum())
    steps = [
        ("Recordings screened or listed", len(study.results.table) + unscreened, False),
        ("Listed in the sheet, but not in the results", unscreened, True),
        ("Recordings screened", len(study.results.table), False),
        *((problem.capitalize(), amount, True) for problem, amount in problems.items()),
        ("Could not be read", failed, True),
        ("Read, but the rhythm could not be judged", len(rows) - failed - judged, True),
        ("Recordings judged", judged, False),
        ("Patients", len(people), False),
        ("No recording of their own in the results", without, True),
        ("No recording that could be judged", len(people) - without - len(analysed(study)), True),
        ("Patients analysed", len(analysed(study)), False),
    ]
    shown = [step for step in steps[0 if unscreened else 2 :] if step[1] or not step[2]]
    return pd.DataFrame(shown, columns=["step", "count", "lost"])


def left_out(study: Study) -> pd.DataFrame:
    """Each recording that does not count, with the reason."""
    lost = study.rows.loc[study.rows["af_status"].isna(), ["record", "patient", "status", "reason"]]
    # An error's message is left to the results: it may quote a path outside the archive.
    unjudged = [
        (record, patient, "could not be read", "see its message in the results")
        if status == "error"
        else (record, patient, "could not be judged", reason)
        for record, patient, status, reason in lost.to_numpy()
    ]
    return pd.DataFrame(
        [*study.problems, *unjudged], columns=["record", "patient", "problem", "detail"]
    )


def alerted(study: Study) -> pd.DataFrame:
    """Every recording with an alert, whether or not it counts in the study. The gravest first."""
    rows = study.results.table.loc[lambda table: table["alerts"].notna()]
    patient = rows["record"].map(study.rows.set_index("record")["patient"])
    table = rows.assign(patient=patient)[["patient", "record", "alerts", "reviewed", "reason"]]
    return table.sort_values("alerts", key=lambda words: words.map(alerts.urgency), kind="stable")


def to_monitor(study: Study) -> pd.DataFrame:
    """Those without AF whom the recordings do not clear, possible AF first and then by score."""
    people = analysed(study).loc[lambda table: table["af_status"] != "present"]
    conditions = [
        people["af_status"] == "possible",
        people["finding"] == "paf_prone",
        people["paf_score_high"] >= PRONE_SCORE,
    ]
    whys = ["Possible AF: read it first", PRONE, NOT_SETTLED]
    table = people.assign(
        rank=np.select(conditions, [0, 1, 2], -1), hours=people["usable_s"] / 3600
    )
    table = table[table["rank"] >= 0].sort_values(["rank", "paf_score"], ascending=[True, False])
    scores = ["paf_score", "paf_score_low", "paf_score_high", "paf_percentile"]
    shown = ["patient", "why", *scores, "pacs_per_hour", "hours"]
    return table.assign(why=[whys[rank] for rank in table["rank"]])[shown]


def groups(study: Study, by: str | None) -> dict[str, pd.DataFrame]:
    """The analysed patients: all, and each group's."""
    people = analysed(study)
    if by is None:
        return {EVERYONE: people}
    values = people[by].astype(object).fillna(NO_GROUP)
    if (amount := values.nunique()) > MAX_GROUPS:
        raise ArgumentError(f"--by: {by} has {amount:,} values; a table takes {MAX_GROUPS} groups")
    return {EVERYONE: people} | {f"{by}: {value}": own for value, own in people.groupby(values)}


def by_group(grouped: dict[str, pd.DataFrame], kept: Sequence[str]) -> pd.DataFrame:
    """A row for each group and measure: a share in percent, or a median, with its 95% interval."""
    rows = []
    for group, people in grouped.items():
        for measure, flags in _shares(people):
            share = Proportion(int(flags.sum()), len(flags))
            value = np.multiply([flags.mean() if len(flags) else np.nan, *share.interval], 100)
            rows.append((group, measure, len(flags), share.hits, *value))
        for measure, column in _amounts(people, grouped[EVERYONE], kept):
            values = np.asarray(column.dropna(), np.float64)
            quartiles = np.percentile(values, [25, 75]) if len(values) else np.empty(0)
            rows.append((group, measure, len(values), None, *median(values), *quartiles))
    names = ["group", "measure", "patients", "count", *Estimate._fields, "q1", "q3"]
    padded = [(*row, np.nan, np.nan)[: len(names)] for row in rows]
    return pd.DataFrame(padded, columns=names).astype({"count": "Int64"})


def _shares(people: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[bool]"]]:
    status = people["af_status"]
    yield "AF found", status == "present"
    yield "Possible AF", status == "possible"
    scored = people[(status == "absent") & people["paf_score"].notna()]
    yield "Prone to PAF, of those without AF", scored["finding"] == "paf_prone"
    yield "Excessive atrial ectopy (ESVEA)", people["esvea"].dropna().astype(bool)
    yield "Any alert", people["alerts"].notna()
    yield "Reviewed", people["reviewed"].astype(bool)


def _amounts(
    people: pd.DataFrame, everyone: pd.DataFrame, kept: Sequence[str]
) -> Iterator[tuple[str, "pd.Series[float]"]]:
    with_af = people[people["af_status"] == "present"]
    yield "Usable time, h", people["usable_s"] / 3600
    yield "AF burden in those with AF, %", 100 * with_af["af_burden"]
    yield "Longest episode in those with AF, min", with_af["longest_af_s"] / 60
    yield "PACs per hour", people["pacs_per_hour"]
    yield "PAF score", people["paf_score"]
    for name in kept:
        if 0 < _numbers(everyone[name]).count() == everyone[name].count():
            yield name, _numbers(people[name])


def _numbers(texts: "pd.Series[str]") -> "pd.Series[float]":
    """With a decimal point or comma. A comma before three digits may part thousands."""
    plain = texts.astype(object).fillna("").str.replace(r",(?!\d{3}$)", ".", regex=True)
    return pd.to_numeric(plain, errors="coerce").replace([np.inf, -np.inf], np.nan)


def af_yield(grouped: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Kaplan and Meier's estimate of the share with AF found, at each time where it changes."""
    parts = []
    for group, people in grouped.items():
        has_af = people["af_status"] == "present"
        hours = people["first_af_s"].where(has_af, people["duration_s"]) / 3600
        # Earlier releases' rows lack the onset, and leaving those out would lower the yield.
        if len(people) and hours.notna().all():
            parts.append(_kaplan_meier(hours.to_numpy(), has_af.to_numpy()).assign(group=group))
    names = ["group", "hours", "still_monitored", "af_pct", "low", "high"]
    return pd.concat(parts)[names] if parts else pd.DataFrame(columns=names)


def _kaplan_meier(hours: np.ndarray, has_af: np.ndarray) -> pd.DataFrame:
    curve = stats.ecdf(stats.CensoredData.right_censored(hours, ~has_af)).cdf
    marks = [one for one in (0, *YIELD_AT_H) if one < hours.max()]
    at = np.unique([*marks, *hours[has_af], hours.max()])
    # The interval is undefined at 0% and 100%, of which scipy warns.
    with warnings.catch_warnings(action="ignore"):
        interval: Any = curve.confidence_interval(method="log-log")
    share, low, high = (100 * one.evaluate(at) for one in (curve, interval.low, interval.high))
    low, high = (np.where((share > 0) & (share < 100), one, np.nan) for one in (low, high))
    left = len(hours) - np.searchsorted(np.sort(hours), at)
    return pd.DataFrame(
        {"hours": at, "still_monitored": left, "af_pct": share, "low": low, "high": high}
    )


def burdens(study: Study) -> pd.DataFrame:
    people = study.patients[study.patients["af_status"] == "present"]
    return _banded(people["af_burden"], BURDEN_BANDS, "af_burden_pct", "patients")


def episode_lengths(episodes: pd.DataFrame) -> pd.DataFrame:
    return _banded(episodes["duration_s"], LENGTH_BANDS, "length", "episodes")


def _banded(
    values: "pd.Series[float]", bands: dict[str, float], name: str, unit: str
) -> pd.DataFrame:
    counts, _ = np.histogram(values.dropna().to_numpy(np.float64), [0, *bands.values()])
    return pd.DataFrame({name: list(bands), unit: counts})


def onset_hours(study: Study, episodes: pd.DataFrame) -> pd.DataFrame:
    """With the patients behind each count, and the time recorded at that hour of the day."""
    timed = study.rows[study.rows["af_status"].notna() & study.rows["clock_s"].notna()]
    starts_s = timed["clock_s"].to_numpy()
    ends_s = starts_s + timed["duration_s"].to_numpy()

    def so_far_h(times_s: np.ndarray, hour: int) -> float:
        return float((times_s // DAY_S + np.clip(times_s % DAY_S / 3600 - hour, 0, 1)).sum())

    by_hour = episodes.groupby("hour")["patient"].agg(onsets="size", patients="nunique")
    table = by_hour.reindex(pd.RangeIndex(24, name="hour"), fill_value=0).reset_index()
    return table.assign(recorded_h=[so_far_h(ends_s, h) - so_far_h(starts_s, h) for h in range(24)])
