"""The screening score: AF-free stretches of patients against healthy days, and by duration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._data.beats import Beats
from pafcore._data.model import Model, resolve
from pafcore._evaluate import long_cohort, long_plots
from pafcore._evaluate._statistics import Proportion, bootstrap_groups
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._fit import screening as fitting
from pafcore._predict import screening
from pafcore._predict.finding import assess
from pafcore._util.ranks import wins
from pafcore._util.types import Cell

DURATIONS_H = (1 / 6, 0.5, 1.0, 2.0, 4.0, 8.0)


@dataclass(frozen=True)
class Answer:
    """For one stretch."""

    duration_s: float
    paf_score: float
    flagged: bool
    pacs_per_hour: float
    early_pacs_per_hour: float


Answers = Sequence[Sequence[Answer]]
"""A list for each subject."""
Estimate = tuple[float, tuple[float, float]]


def evaluate(request: Request) -> Result:
    if not (folders := long_cohort.healthy_folders(request)):
        note = "Not scored: name a folder of healthy people's recordings with --healthy."
        return Result([Table("Screening", ["Measure", "AUC"], [], [note])], [])
    patients, healthy = (
        long_cohort.read_patients(request),
        long_cohort.read_healthy(request, folders),
    )
    everyone, model = patients + healthy, resolve(request.model)
    subjects = [fitting.subject(one, one.times_only, model) for one in everyone]
    scoring = long_cohort.cross_validate(
        request, everyone, subjects, screening.SECTION, fitting.fit_subjects
    )

    def answers(duration_h: float | None) -> tuple[Answers, Answers]:
        found = [
            _answers(_cut(one.stretches, duration_h), model)
            for one, model in zip(subjects, scoring.models, strict=True)
        ]
        return found[: len(patients)], found[len(patients) :]

    ill, well = answers(None)
    by_duration = {duration_h: answers(duration_h) for duration_h in DURATIONS_H}
    groups = {name: [well[i] for i in at] for name, at in long_cohort.by_folder(healthy).items()}
    tables = [
        _whole_table(ill, groups, request.seed, scoring.note),
        _duration_table(by_duration, request),
    ]
    records: list[dict[str, Cell]] = [
        {"record": record.name, "subject": record.subject, "paf": record.paf, **vars(one)}
        for record, found in zip(everyone, [*ill, *well], strict=True)
        for one in found
    ]
    return Result(tables, records)


def _cut(stretches: Sequence[Beats], duration_h: float | None) -> Sequence[Beats]:
    if duration_h is None:
        return stretches
    length_s = 3600 * duration_h
    return [
        beats.between(i * length_s, (i + 1) * length_s)
        for beats in stretches
        for i in range(int(beats.end_s // length_s))
    ]


def _answers(stretches: Sequence[Beats], model: Model) -> list[Answer]:
    answers = []
    for beats in stretches:
        found, measured = assess(beats, model), screening.measure(beats)
        if found.paf_score is not None and measured is not None:
            rates = 3600 * measured.pacs / measured.af_free_s, measured.early_pacs_per_hour
            flagged = found.finding in ("af", "paf_prone")
            answers.append(Answer(beats.end_s - beats.start_s, found.paf_score, flagged, *rates))
    return answers


def _auc(
    ill: Answers, well: Answers, value: Callable[[Answer], float], seed: int, *, per_stretch: bool
) -> Estimate:
    """With a 95% interval by subject. Each stretch weighs the same, or each subject."""
    above, below = ([np.array([*map(value, one)]) for one in group if one] for group in (ill, well))
    if not above or not below:
        return np.nan, (np.nan, np.nan)
    pairs = np.array([[wins(one, other).mean() / len(other) for other in below] for one in above])
    ill_weights, well_weights = (
        np.array([len(one) if per_stretch else 1 for one in group]) for group in (above, below)
    )

    def area(ill_at: NDArray[np.intp], well_at: NDArray[np.intp]) -> float:
        weights = np.outer(ill_weights[ill_at], well_weights[well_at])
        return float(np.average(pairs[np.ix_(ill_at, well_at)], weights=weights))

    whole = area(np.arange(len(above)), np.arange(len(below)))
    return whole, bootstrap_groups(pairs.shape, area, seed=seed)


def _flagged(group: Answers) -> Proportion:
    flags = [answer.flagged for one in group for answer in one]
    return Proportion(sum(flags), len(flags))


def _mean(group: Answers, value: Callable[[Answer], float]) -> float:
    """Each subject weighs the same."""
    means = [np.mean([*map(value, one)]) for one in group if one]
    return float(np.mean(means)) if means else np.nan


def _whole_table(
    ill: Answers, groups: dict[str, list[Sequence[Answer]]], seed: int, note: str
) -> Table:
    values: dict[str, Callable[[Answer], float]] = {
        "AUC of paf_score": lambda answer: answer.paf_score,
        "AUC of early PACs alone": lambda answer: answer.early_pacs_per_hour,
        "AUC of the plain PAC rate": lambda answer: answer.pacs_per_hour,
    }
    rows = [
        [
            name,
            *(
                long_cohort.with_interval(*_auc(ill, well, value, seed, per_stretch=True), ".3f")
                for value in values.values()
            ),
            _flagged(well),
        ]
        for name, well in groups.items()
    ]
    title = (
        f"Screening from beat times: {sum(map(len, ill))} AF-free stretches of 2 h or more "
        f"from {sum(map(bool, ill))} patients"
    )
    notes = [f"Patients' stretches flagged: {_flagged(ill)}. Flagged means paf_prone or af.", note]
    return Table(title, ["Against", *values, "Healthy flagged"], rows, notes)


def _duration_table(by_duration: dict[float, tuple[Answers, Answers]], request: Request) -> Table:
    rows, points = [], []
    for duration_h, (ill, well) in by_duration.items():
        if not (any(ill) and any(well)):
            continue
        area = _auc(ill, well, lambda answer: answer.paf_score, request.seed, per_stretch=False)
        flagged = [_mean(group, lambda answer: answer.flagged) for group in (ill, well)]
        scores = [_mean(group, lambda answer: answer.paf_score) for group in (ill, well)]
        length = f"{duration_h:g} h" if duration_h >= 1 else f"{60 * duration_h:.0f} min"
        points.append(long_plots.DurationPoint(duration_h, length, *area, *flagged))
        rows.append(
            [
                length,
                sum(map(bool, ill)),
                long_cohort.with_interval(*area, ".2f"),
                *(f"{share:.0%}" for share in flagged),
                *(f"{score:.2f}" for score in scores),
            ]
        )
    if request.plots is not None:
        long_plots.draw_screening(points, request.plots)
    header = ["Length", "Patients", "AUC", "Patients flagged", "Healthy flagged"]
    notes = ["The same stretches, cut into pieces of each length. Each subject weighs the same."]
    header += ["Mean score, patients", "Mean score, healthy"]
    return Table("Screening against the length of monitoring", header, rows, notes)
