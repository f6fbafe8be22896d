"""The screening score: AF-free stretches of patients against days of controls, and by duration."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from pafcore._data.beats import Beats
from pafcore._data.model import Model, Section, resolve
from pafcore._datasets.cohort import CohortRecord
from pafcore._evaluate import long_cohort, long_plots
from pafcore._evaluate._statistics import Proportion, bootstrap_groups
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._fit import screening as fitting
from pafcore._measures.holter import MIN_DAY_S
from pafcore._predict import screening, screening_by_rates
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
    paf_score_low: float
    paf_score_high: float


Answers = Sequence[Sequence[Answer]]
"""A list for each subject."""
Estimate = tuple[float, tuple[float, float]]


def evaluate(request: Request) -> Result:
    if not (folders := long_cohort.healthy_folders(request)):
        note = "Not scored: name a folder of healthy people's recordings with --healthy."
        return Result([Table("Screening", ["Measure", "AUC"], [], [note])], [])
    kinds = {
        "patient": long_cohort.read_patients(request),
        "healthy": long_cohort.read_healthy(request, folders),
        "ill": long_cohort.read_healthy(request, long_cohort.ill_folders(request)),
    }
    everyone, model = [one for found in kinds.values() for one in found], resolve(request.model)
    timed = [fitting.subject(one, one.times_only, model) for one in everyone]
    labelled = [
        None if one.observed.codes is None else fitting.subject(one, one.observed, model)
        for one in everyone
    ]
    half_hours = long_cohort.read_half_hours(request)
    cohort, learned = everyone + half_hours, timed + fitting.subjects(half_hours, model)
    scoring = long_cohort.cross_validate(
        request, cohort, learned, screening.SECTION, fitting.fit_subjects
    )
    count, first_ill = len(kinds["patient"]), len(everyone) - len(kinds["ill"])
    groups = {
        name: [first + at for at in positions]
        for kind, first in (("healthy", count), ("ill", first_ill))
        for name, positions in long_cohort.by_folder(kinds[kind], kind).items()
    }
    sources = {
        "from beat times": _answers_of(timed, scoring.models),
        "with beat labels": _answers_of(labelled, scoring.models),
    }
    tables = [
        _whole_table(source, found[:count], _pick(found, groups), request.seed, scoring.note)
        for source, found in sources.items()
        if source == "from beat times" or any(found[count:])
    ]
    if request.model is None and len(groups) > 1:
        tables.append(_left_out_table(request, cohort, learned, count, groups))
    if half_hours:
        of_ecg, models = learned[len(everyone) :], scoring.models[len(everyone) :]
        fits = {"All" if request.model is None else "The model's own": models}
        if request.model is None and (without := fitting.fit_subjects(timed)):
            fits["All but afpdb"] = [Model({screening.SECTION: without})] * len(models)
        tables.append(_half_hour_table(of_ecg, fits, request.seed, scoring.note))
    by_duration = {h: _answers_of(timed[:first_ill], scoring.models, h) for h in DURATIONS_H}
    halves = {h: (found[:count], found[count:]) for h, found in by_duration.items()}
    wholes = sources["from beat times"][:first_ill]
    coverage = {h: _coverage(found, wholes) for h, found in by_duration.items()}
    tables.append(_duration_table(halves, coverage, request))
    return Result(tables, _records(kinds, *sources.values()))


def _records(
    kinds: dict[str, list[CohortRecord]], timed: Answers, labelled: Answers
) -> list[dict[str, Cell]]:
    """A row for each stretch."""
    everyone = [(kind, record) for kind, found in kinds.items() for record in found]
    rows: list[dict[str, Cell]] = []
    for (kind, record), answers, others in zip(everyone, timed, labelled, strict=True):
        by_length = {other.duration_s: other for other in others}
        for one in answers:
            other = by_length.get(one.duration_s)
            rows.append(
                {"record": record.name, "subject": record.subject, "paf": record.paf, **vars(one)}
                | {
                    "group": kind,
                    "paf_score_with_labels": other.paf_score if other else None,
                    "flagged_with_labels": other.flagged if other else None,
                }
            )
    return rows


def _answers_of(
    subjects: Sequence[fitting.Subject | None],
    models: Sequence[Model],
    duration_h: float | None = None,
) -> Answers:
    return [
        _answers(_cut(one.stretches, duration_h), model) if one else []
        for one, model in zip(subjects, models, strict=False)
    ]


def _pick(found: Answers, groups: dict[str, list[int]]) -> dict[str, Answers]:
    return {name: [found[at] for at in positions] for name, positions in groups.items()}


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
        found = assess(beats, model)
        if found.scores is not None and found.ectopy is not None:
            low, _, score, high, _ = (float(values[0]) for values in found.scores)
            flagged = found.finding in ("af", "paf_prone")
            rate = found.ectopy.pacs / found.ectopy.hours
            answers.append(Answer(beats.end_s - beats.start_s, score, flagged, rate, low, high))
    return answers


def _auc(
    patients: Answers,
    controls: Answers,
    value: Callable[[Answer], float],
    seed: int,
    *,
    per_stretch: bool,
) -> Estimate:
    """With a 95% interval by subject. Each stretch weighs the same, or each subject."""
    above, below = (
        [np.array([*map(value, one)]) for one in group if one] for group in (patients, controls)
    )
    if not above or not below:
        return np.nan, (np.nan, np.nan)
    pairs = np.array([[wins(one, other).mean() / len(other) for other in below] for one in above])
    patient_weights, control_weights = (
        np.array([len(one) if per_stretch else 1 for one in group]) for group in (above, below)
    )

    def area(patient_at: NDArray[np.intp], control_at: NDArray[np.intp]) -> float:
        weights = np.outer(patient_weights[patient_at], control_weights[control_at])
        return float(np.average(pairs[np.ix_(patient_at, control_at)], weights=weights))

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
    source: str, patients: Answers, groups: dict[str, Answers], seed: int, note: str
) -> Table:
    values: dict[str, Callable[[Answer], float]] = {
        "AUC of paf_score": lambda answer: answer.paf_score,
        "AUC of the plain PAC rate": lambda answer: answer.pacs_per_hour,
    }
    rows = [
        [
            name,
            *(
                long_cohort.with_interval(
                    *_auc(patients, controls, value, seed, per_stretch=True), ".3f"
                )
                for value in values.values()
            ),
            _flagged(controls),
        ]
        for name, controls in groups.items()
        if any(controls)
    ]
    title = (
        f"Screening {source}: {sum(map(len, patients))} AF-free stretches of 2 h or more "
        f"from {sum(map(bool, patients))} patients"
    )
    notes = [
        f"Patients' stretches flagged: {_flagged(patients)}. Flagged means paf_prone or af.",
        note,
    ]
    return Table(title, ["Against", *values, "Controls flagged"], rows, notes)


def _left_out_table(
    request: Request,
    everyone: Sequence[CohortRecord],
    subjects: Sequence[fitting.Subject],
    count: int,
    groups: dict[str, list[int]],
) -> Table:
    """Each group of controls, against fits that saw none of it. `count` patients come first."""
    rows = []
    for name, positions in groups.items():
        fit = partial(_fit_without, {subjects[at] for at in positions})
        if fit(subjects) is None:
            continue
        models = long_cohort.cross_validate(request, everyone, subjects, screening.SECTION, fit)
        found = _answers_of(subjects, models.models)
        controls = [found[at] for at in positions]
        area = _auc(
            found[:count], controls, lambda one: one.paf_score, request.seed, per_stretch=True
        )
        rows.append([name, long_cohort.with_interval(*area, ".3f"), _flagged(controls)])
    header = ["Against", "AUC of paf_score", "Controls flagged"]
    return Table("Screening from beat times, with those controls left out of the fit", header, rows)


def _fit_without(
    left_out: set[fitting.Subject], subjects: Sequence[fitting.Subject]
) -> Section | None:
    return fitting.fit_subjects([one for one in subjects if one not in left_out])


def _half_hour_table(
    subjects: Sequence[fitting.Subject], fits: dict[str, list[Model]], seed: int, note: str
) -> Table:
    """A person's score is from the pooled counts of their half hours."""
    rows = []
    for name, models in fits.items():
        people: dict[tuple[bool, str], list[tuple[fitting.Subject, Model]]] = defaultdict(list)
        for one, model in zip(subjects, models, strict=True):
            people[one.paf, one.name].append((one, model))
        each, pooled = (
            [
                [answers(own) for (has, _), own in people.items() if has == paf]
                for paf in (True, False)
            ]
            for answers in (_each, _pooled)
        )
        areas = [
            _auc(patients, controls, attrgetter(value), seed, per_stretch=True)
            for (patients, controls), value in (
                (each, "paf_score"),
                (pooled, "paf_score"),
                (pooled, "pacs_per_hour"),
            )
        ]
        shown = (long_cohort.with_interval(*area, ".2f") for area in areas)
        rows.append([name, *shown, *map(_flagged, each)])
    header = ["Fitted on", "AUC by half hour", "AUC by person", "The plain PAC rate, by person"]
    header += ["Patients' half hours flagged", "Others flagged"]
    return Table("Screening from afpdb's half hours of ECG", header, rows, [note])


def _each(recordings: Sequence[tuple[fitting.Subject, Model]]) -> list[Answer]:
    return [answer for one, model in recordings for answer in _answers(one.stretches, model)]


def _pooled(recordings: Sequence[tuple[fitting.Subject, Model]]) -> list[Answer]:
    fitted = recordings[0][1].section(screening.SECTION)
    counts = [found for one, _ in recordings for found in one.counts]
    if not counts or screening_by_rates.applies(fitted):
        return []
    weighted, hours, pacs = np.sum([(c.weighted_pacs, c.hours, c.pacs) for c in counts], axis=0)
    swing_pct = sum(c.swing_pct * c.hours for c in counts) / hours
    found = screening.scores(screening.Evidence(weighted, hours, swing_pct), fitted)
    low, _, score, high, _ = (float(values[0]) for values in found)
    return [Answer(3600 * hours, score, found.is_prone(pacs)[0], pacs / hours, low, high)]


def _coverage(pieces: Answers, wholes: Answers) -> float:
    """How often a piece's interval holds the score of its day, where that is one stretch."""
    shares = [
        np.mean([one.paf_score_low <= day[0].paf_score <= one.paf_score_high for one in own])
        for own, day in zip(pieces, wholes, strict=True)
        if own and len(day) == 1 and day[0].duration_s >= MIN_DAY_S
    ]
    return float(np.mean(shares)) if shares else np.nan


def _duration_table(
    by_duration: dict[float, tuple[Answers, Answers]],
    coverage: dict[float, float],
    request: Request,
) -> Table:
    rows, points = [], []
    for duration_h, (patients, controls) in by_duration.items():
        if not (any(patients) and any(controls)):
            continue
        area = _auc(
            patients, controls, lambda answer: answer.paf_score, request.seed, per_stretch=False
        )
        flagged = [_mean(group, lambda answer: answer.flagged) for group in (patients, controls)]
        scores = [_mean(group, lambda answer: answer.paf_score) for group in (patients, controls)]
        length = f"{duration_h:g} h" if duration_h >= 1 else f"{60 * duration_h:.0f} min"
        points.append(long_plots.DurationPoint(duration_h, length, *area, *flagged))
        rows.append(
            [
                length,
                sum(map(bool, patients)),
                long_cohort.with_interval(*area, ".2f"),
                *(f"{share:.0%}" for share in flagged),
                *(f"{score:.2f}" for score in scores),
                long_cohort.with_interval(coverage[duration_h], (np.nan, np.nan), ".0%"),
            ]
        )
    if request.plots is not None:
        long_plots.draw_screening(points, request.plots)
    header = ["Length", "Patients", "AUC", "Patients flagged", "Healthy flagged"]
    notes = ["The same stretches, cut into pieces of each length. Each subject weighs the same."]
    header += ["Mean score, patients", "Mean score, healthy", "Intervals that hold the day's score"]
    return Table("Screening against the length of monitoring", header, rows, notes)
