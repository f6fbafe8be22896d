"""The figures of a validation, with intervals by patient."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pafcore._data.column import plain_rows
from pafcore._evaluate._statistics import (
    Estimate,
    bootstrap_groups,
    clustered_proportion,
    gross_share,
    ratio,
)
from pafcore._evaluate.af_tally import Tally, by_subject
from pafcore._util.ranks import wins

SEED = 0
MEASURES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "score_auc": "Area under the ROC curve of the PAF score",
    "episode_sensitivity": "Sensitivity, by episode of 30 s or more",
    "episode_ppv": "Positive predictive value, by episode",
    "duration_sensitivity": "Sensitivity, by time in AF",
    "duration_ppv": "Positive predictive value, by time in AF",
    "burden_error_pct": "Median error of the burden, in percentage points",
}
STATUSES = ("present", "possible", "absent", "unjudged")


def scores(recordings: pd.DataFrame, tallies: Sequence[Tally]) -> pd.DataFrame:
    """`count` of `total` is the share's own fraction. For other measures, `total` is the cases."""
    rows = [*_by_recording(recordings), _area(recordings), *(_by_time(tallies) if tallies else ())]
    cells = [(name, *estimate, hits, total) for name, estimate, hits, total in rows]
    table = pd.DataFrame(cells, columns=["measure", *Estimate._fields, "count", "total"])
    return table.astype({"count": "Int64", "total": "Int64"})


_Row = tuple[str, Estimate, int | None, int]


def _counted(name: str, counts: NDArray[np.float64]) -> _Row:
    return name, clustered_proportion(counts), int(counts[:, 0].sum()), int(counts.sum())


def _by_recording(recordings: pd.DataFrame) -> Iterator[_Row]:
    """Only `present` is a call of AF, and a recording that was not judged is no call."""
    rows = recordings[recordings["af"].notna()]
    af, called = rows["af"].astype(bool), (rows["af_status"] == "present").fillna(False)
    among = {"sensitivity": af, "specificity": ~af, "ppv": called, "npv": ~called}
    for name, chosen in among.items():
        outcomes = pd.DataFrame({"right": af == called, "wrong": af != called})[chosen]
        yield _counted(name, outcomes.groupby(rows["patient"]).sum().to_numpy(np.float64))


def _scored(
    recordings: pd.DataFrame,
) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.intp]]:
    """The scores, whether their people have PAF, and a number for each person."""
    rows = recordings.assign(truth=recordings["paf"].fillna(recordings["af"]))
    rows = rows.dropna(subset=["truth", "paf_score"])
    people, _ = pd.factorize(rows["patient"])
    return rows["paf_score"].to_numpy(np.float64), rows["truth"].to_numpy(np.bool_), people


def _area(recordings: pd.DataFrame) -> _Row:
    values, truth, people = _scored(recordings)

    def area(times: NDArray[np.intp]) -> float:
        above, below = (np.repeat(values[one], times[one]) for one in (truth, ~truth))
        return ratio(float(wins(above, below).sum()), len(above) * len(below))

    return "score_auc", _by_patient(people, area), None, len(values)


def _by_patient(
    people: NDArray[np.intp], statistic: Callable[[NDArray[np.intp]], float]
) -> Estimate:
    """`statistic` is told how often each case was drawn."""
    size = int(people.max(initial=-1)) + 1
    interval = bootstrap_groups(
        [size], lambda drawn: statistic(np.bincount(drawn, minlength=size)[people]), seed=SEED
    )
    return Estimate(statistic(np.ones_like(people)), *interval)


def _by_time(tallies: Sequence[Tally]) -> Iterator[_Row]:
    episodes = by_subject(tallies, "episodes_found", "episodes")
    episodes[:, 1] -= episodes[:, 0]
    yield _counted("episode_sensitivity", episodes)
    yield _counted("episode_ppv", by_subject(tallies, "confirmed_episodes", "false_episodes"))
    for name, wrong in (("duration_sensitivity", "missed"), ("duration_ppv", "false")):
        seconds = by_subject(tallies, "epicmp_true_s", f"epicmp_{wrong}_s")
        yield name, gross_share(seconds, seed=SEED), None, len(tallies)
    errors = np.array([one.burden_error for one in tallies])
    people = np.unique([one.subject for one in tallies], return_inverse=True)[1]
    middle = _by_patient(people, lambda times: float(np.median(np.repeat(errors, times))))
    yield "burden_error_pct", middle, None, len(tallies)


def outcomes(recordings: pd.DataFrame) -> pd.DataFrame:
    """How the recordings of each label fell."""
    counts: dict[str, dict[str, int]] = defaultdict(lambda: dict.fromkeys(STATUSES, 0))
    for af, status in plain_rows(recordings[["af", "af_status"]]):
        counts[{True: "AF", False: "no AF", None: "unlabelled"}[af]][status or "unjudged"] += 1
    rows = [{"label": label, **counts[label]} for label in sorted(counts)]
    return pd.DataFrame(rows, columns=["label", *STATUSES])


def roc(recordings: pd.DataFrame) -> pd.DataFrame:
    """Empty unless people both with and without PAF have a score."""
    values, truth, _ = _scored(recordings)
    names = ["threshold", "sensitivity", "specificity"]
    if truth.all() or not truth.any():
        return pd.DataFrame(columns=names)
    thresholds = np.append(np.unique(values), np.inf)[::-1]
    missed, cleared = (
        np.sort(values[one]).searchsorted(thresholds) / one.sum() for one in (truth, ~truth)
    )
    return pd.DataFrame(dict(zip(names, (thresholds, 1 - missed, cleared), strict=True)))
