"""A row per patient, over all their recordings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from pafcore._corrections.ledger import CorrectionsSource
from pafcore._data.column import Column, typed
from pafcore._data.model import Model, ModelSource, resolve
from pafcore._datasets.sheet import SheetSource
from pafcore._measures.holter import ESVEA_PER_HOUR, ESVEA_RUN_BEATS, MIN_DAY_S
from pafcore._predict import alerts, screening, screening_by_rates
from pafcore._study import wears
from pafcore._study.results import Results, ResultsSource, load
from pafcore._study.roster import Problem, roster
from pafcore._util.errors import ArgumentError, log
from pafcore._util.logistic import chance
from pafcore._util.words import DAY_S, count

PATIENT = (
    Column("patient", str, "As in the sheet."),
    Column("recordings", int, "The patient's rows in the results, without duplicates."),
    Column("judged_recordings", int, "Those that have an `af_status`."),
    Column("finding", str, "As for a recording, from all the judged ones."),
    Column("af_status", str, "The gravest of theirs. Missing if none could be judged."),
    Column("af_burden", float, "Share of their usable time spent in likely AF or flutter."),
    Column("af_episodes", int, "Episodes of 30 s or more. One that spans files counts once."),
    Column("longest_af_s", float, "Length of the longest episode; 0 if there was none."),
    Column("first_af_s", float, "The judged recording time before the first AF."),
    Column("alerts", str, "Those of any recording, judged or not, the gravest first."),
    Column("paf_score", float, "From the pooled counts."),
    Column("paf_score_low", float, "The lower end of its 95% interval."),
    Column("paf_score_high", float, "The upper end."),
    Column("paf_percentile", float, "Its place among healthy days, from 0 to 100."),
    Column("duration_s", float, "Length of the judged recordings."),
    Column("usable_s", float, "Their usable time."),
    Column("wears", int, "Series of files that follow each other."),
    Column("pacs", int, "Premature atrial beats outside AF."),
    Column("pacs_per_hour", float, "PACs per usable hour outside AF."),
    Column("pacs_per_day", float, "From the wears that have 18 usable hours outside AF."),
    Column("esvea", bool, "30 PACs an hour, or a run of 20, in those wears."),
    Column("start_time", str, "That of the first recording."),
    Column("reviewed", bool, "Whether a reader's verdicts count in any recording."),
    Column("disputed", bool, "Whether readers still disagree about any."),
    Column("note", str, "What was left out, and why."),
)
_SCORES = ["paf_score", "paf_score_low", "paf_score_high", "paf_percentile"]
_STATUSES = {"absent": 0, "possible": 1, "present": 2}
_NAMES_LOGGED = 5


@dataclass(frozen=True, eq=False)
class Study:
    results: Results
    rows: pd.DataFrame
    """The recordings that count, as `wears.in_order` gives them."""
    patients: pd.DataFrame
    problems: list[Problem]
    is_pooled: bool
    """False if the scores are means of those of the recordings."""


def patients(
    results: ResultsSource,
    sheet: "SheetSource | None" = None,
    *,
    keep: str | Sequence[str] = (),
    patient_from: str | None = None,
    model: ModelSource = None,
    corrections: CorrectionsSource = None,
    dates: bool = True,
) -> pd.DataFrame:
    """Sum up screened recordings by patient.

    Names that match nothing, and recordings that are copies, are logged as warnings.

    Args:
        results: The table that `screen` gave, or its path.
        sheet: A CSV or Excel file, or a DataFrame, with the columns `record` and `patient`.
        keep: Other columns of the sheet to copy, as text. No other is read.
        patient_from: Without a sheet, `"folder"` takes each recording's folder for its patient,
            and `"record"` takes every recording for another patient.
        model: The file from `pafcore fit` that the recordings were screened with, if any.
        corrections: For a path, the reviews to apply if they are newer than it: see `analyze`.
        dates: False leaves the date out of `start_time`.

    Returns:
        A row per patient, in the order of the sheet.

    Examples:
        >>> import pandas as pd
        >>> sheet = pd.DataFrame({"record": ["af", "healthy"], "patient": ["007", "007"]})
        >>> table = pafcore.patients(pafcore.screen("pafcore-demo", jobs=1), sheet)
        >>> table.patient[0], int(table.recordings[0]), table.af_status[0]
        ('007', 2, 'present')
    """
    found = study(
        results, sheet, column_names(keep), patient_from, resolve(model), corrections, dates=dates
    )
    for line in problem_lines(found.problems):
        log.warning("%s", line)
    return found.patients


def column_names(given: str | Sequence[str]) -> list[str]:
    names = given.split(",") if isinstance(given, str) else given
    return list(dict.fromkeys(filter(None, (str(name).strip() for name in names))))


def problem_lines(problems: Sequence[Problem]) -> list[str]:
    lines = []
    for kind, group in groupby(
        sorted(problems, key=lambda one: one.problem), lambda one: one.problem
    ):
        names = [f"{one.record} ({one.detail})" if one.detail else one.record for one in group]
        more = f", and {len(names) - _NAMES_LOGGED:,} more" * (len(names) > _NAMES_LOGGED)
        shown = ", ".join(names[:_NAMES_LOGGED])
        lines.append(f"{count(len(names), 'recording')} left out ({kind}): {shown}{more}")
    return lines


def study(
    source: ResultsSource,
    sheet: "SheetSource | None",
    keep: Sequence[str],
    patient_from: str | None,
    model: Model,
    corrections: CorrectionsSource,
    *,
    dates: bool,
    archive: Path | None = None,
) -> Study:
    for name in {name.casefold() for name in keep} & {column.name for column in PATIENT}:
        raise ArgumentError(f"{name}: pafcore writes a column of that name; rename the sheet's")
    results = load(source, model, corrections, archive)
    listed = roster(results.table, sheet, keep, patient_from)
    rows = wears.in_order(listed.rows)
    joined = wears.with_crossings(rows)
    judged = joined[joined["af_status"].notna()]
    is_pooled = _can_pool(judged, model)
    parts = [_totals(rows), _af(judged), _ectopy(judged, model if is_pooled else None)]
    table = pd.concat([part.reindex(listed.people.index) for part in parts], axis=1)
    table = table.fillna({"recordings": 0, "judged_recordings": 0, "wears": 0})
    is_prone = table["is_prone"].eq(True) | (table["af_status"] == "possible")
    table = table.assign(
        patient=table.index,
        reviewed=table["reviewed"].eq(True),
        disputed=table["disputed"].eq(True),
        start_time=table["start_time"] if dates else table["start_time"].map(_time_of_day),
        finding=np.select(
            [table["af_status"] == "present", table["paf_score"].isna(), is_prone],
            ["af", "unusable", "paf_prone"],
            "unremarkable",
        ),
        note=np.array(_notes(rows, listed.problems, table.index), object),
    )
    kept = [Column(name, str, "") for name in keep]
    table = table[[column.name for column in PATIENT]].join(listed.people).reset_index(drop=True)
    return Study(results, rows, typed(table, [*PATIENT, *kept]), listed.problems, is_pooled)


def _time_of_day(start: object) -> str | None:
    return start[-8:] if isinstance(start, str) else None


def _totals(rows: pd.DataFrame) -> pd.DataFrame:
    by_patient, words = rows.groupby("patient"), rows["alerts"].dropna()
    named: dict[str, set[str]] = defaultdict(set)
    for patient, own in zip(rows["patient"][words.index], words, strict=True):
        named[patient].update(own.split())
    return pd.DataFrame(
        {
            "recordings": by_patient.size(),
            "judged_recordings": by_patient["af_status"].count(),
            "wears": rows[rows["status"] != "error"].groupby("patient")["wear"].nunique(),
            "start_time": by_patient["start_time"].first(),
            "reviewed": by_patient["reviewed"].any(),
            "disputed": by_patient["disputed"].any(),
            "alerts": pd.Series(
                {one: " ".join(sorted(own, key=alerts.urgency)) for one, own in named.items()},
                dtype=object,
            ),
        }
    )


def _af(judged: pd.DataFrame) -> pd.DataFrame:
    before_s = judged.groupby("patient")["duration_s"].cumsum() - judged["duration_s"]
    by_patient = judged.assign(
        gravity=judged["af_status"].map(_STATUSES).astype(float),
        af_s=judged["af_burden"] * judged["usable_s"],
        first_af_s=before_s + judged["first_af_s"],
    ).groupby("patient")
    sums = by_patient[["duration_s", "usable_s", "af_s", "af_episodes"]].sum(min_count=1)
    return sums.assign(
        af_status=by_patient["gravity"].max().map(dict(enumerate(_STATUSES))).astype(object),
        af_burden=sums["af_s"] / sums["usable_s"],
        longest_af_s=by_patient["longest_af_s"].max(),
        first_af_s=by_patient["first_af_s"].min(),
    )


def _can_pool(judged: pd.DataFrame, model: Model) -> bool:
    scored = judged[judged["paf_score"].notna()]
    if scored["weighted_pacs"].isna().any():
        cause = "an earlier release made the results; screen again"
    elif not all(model.fingerprint in one for one in scored["settings"].dropna().unique()):
        cause = "another model made the results; name it"
    elif screening_by_rates.applies(model.section(screening.SECTION)):
        cause = "the model's score is of an earlier kind; fit it again"
    else:
        return True
    log.warning("A patient's score is a mean of their recordings', since %s to pool them", cause)
    return False


def _ectopy(judged: pd.DataFrame, model: Model | None) -> pd.DataFrame:
    """Without a model, the counts of the score cannot be pooled."""
    if model is None:
        free_s = judged["usable_s"] * (1 - judged["af_burden"].fillna(0))
        judged = judged.assign(af_free_s=free_s.where(judged["paf_score"].notna()))
    rows = judged[judged["af_free_s"].notna()]
    table = _mean_scores(rows) if model is None else _pooled_scores(rows, model)
    counted = rows[rows["pacs"].notna()]
    totals = counted.groupby("patient")[["pacs", "af_free_s"]].sum()
    days = counted[counted.groupby("wear")["af_free_s"].transform("sum") >= MIN_DAY_S]
    of_days = days.groupby("patient")
    per_day = DAY_S * of_days["pacs"].sum() / of_days["af_free_s"].sum()
    has_run = of_days["longest_atrial_run_beats"].max() >= ESVEA_RUN_BEATS
    markers = {
        "pacs": totals["pacs"],
        "pacs_per_hour": 3600 * totals["pacs"] / totals["af_free_s"].where(totals["af_free_s"] > 0),
        "pacs_per_day": per_day,
        "esvea": ((per_day >= 24 * ESVEA_PER_HOUR) | has_run).astype("boolean"),
    }
    return pd.concat([table, pd.DataFrame(markers)], axis=1)


def _pooled_scores(rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    swing_s = rows["af_free_s"].where(rows["sinus_swing_pct"].notna())
    summed = ["weighted_pacs", "af_free_s", "pacs", "af_bursts", "swing_s", "swings"]
    rows = rows.assign(swing_s=swing_s, swings=swing_s * rows["sinus_swing_pct"])
    sums = rows.groupby("patient")[summed].sum()
    sums = sums[sums["af_free_s"] >= screening.MIN_AF_FREE_S]
    counts = sums["weighted_pacs"], sums["af_free_s"] / 3600, sums["swings"] / sums["swing_s"]
    evidence = screening.Evidence(*(column.to_numpy() for column in counts))
    found = screening.scores(evidence, model.section(screening.SECTION))
    is_prone = found.is_prone(sums["pacs"]) | (sums["af_bursts"] > 0)
    return pd.DataFrame(found.columns | {"is_prone": is_prone}, index=sums.index)


def _mean_scores(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the log odds, by the time outside AF. A patient is prone if any recording is."""
    score = rows["paf_score"].clip(1e-9, 1 - 1e-9)
    by_patient = rows.assign(
        odds=np.log(score / (1 - score)) * rows["af_free_s"],
        is_prone=rows["finding"] == "paf_prone",
    ).groupby("patient")
    log_odds = by_patient["odds"].sum() / by_patient["af_free_s"].sum()
    table = pd.DataFrame({"paf_score": chance(log_odds)}, log_odds.index).reindex(columns=_SCORES)
    return table.assign(is_prone=by_patient["is_prone"].any())


def _notes(rows: pd.DataFrame, problems: Sequence[Problem], people: pd.Index) -> list[str | None]:
    notes: dict[str, list[str]] = defaultdict(list)
    lost = rows.loc[rows["af_status"].isna(), ["patient", "record", "status"]]
    for patient, record, status in lost.to_numpy():
        notes[patient].append(f"{record}: {'failed' if status == 'error' else 'not judged'}")
    for one in problems:
        notes[one.patient].append(f"{one.record}: {one.detail or one.problem}")
    return ["; ".join(notes.get(patient, ())) or None for patient in people]
