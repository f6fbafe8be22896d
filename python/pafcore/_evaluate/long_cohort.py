"""The recordings that AF, screening and risk are scored on, and the models to score them with."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pafcore._data.model import Model, Section, resolve
from pafcore._datasets.cohort import CohortRecord, read_cohort, read_record
from pafcore._datasets.databases import ILL_DATABASE, afpdb_learning_set, long_recordings
from pafcore._datasets.reference import patient_of
from pafcore._evaluate._statistics import folds
from pafcore._evaluate.request import Request
from pafcore._util.errors import ArgumentError

T = TypeVar("T")
FOLDS = 10
HEALTHY_DATABASES = ("nsrdb", "nsr2db")


@dataclass(frozen=True)
class Scoring:
    models: list[Model]
    """The model for each recording."""
    note: str


def read_patients(request: Request) -> list[CohortRecord]:
    """Every record that has an `.atr` file, with the beats that its database gives."""
    beats = "annotations" if request.beats == "auto" else request.beats
    return request.once(_read_patients, request.directory, beats)


def _read_patients(folder: Path, beats: str) -> list[CohortRecord]:
    cohort = []
    for header in sorted(folder.glob("*.hea")):
        if header.with_suffix(".atr").is_file():
            cohort.append(read_record(header, patient_of(header.stem), paf=True, beats=beats))
    if not cohort:
        raise ArgumentError(f"{folder}: holds no WFDB record with an .atr file")
    return cohort


def read_healthy(request: Request, folders: Sequence[Path]) -> list[CohortRecord]:
    return [record for folder in folders for record in request.once(_read_healthy, folder)]


def _read_healthy(folder: Path) -> list[CohortRecord]:
    if not (recordings := long_recordings(folder, paf=False)):
        raise ArgumentError(f"{folder}: holds no recording")
    return read_cohort(recordings)


def healthy_folders(request: Request) -> Sequence[Path]:
    """Those that were asked for, or else the healthy databases beside the patients' folder."""
    beside = (request.directory.resolve().parent / name for name in HEALTHY_DATABASES)
    return request.healthy or [folder for folder in beside if folder.is_dir()]


def ill_folders(request: Request) -> Sequence[Path]:
    """Those that were asked for. If no controls at all were, the one beside the patients'."""
    beside = request.directory.resolve().parent / ILL_DATABASE
    return request.ill if request.ill or request.healthy or not beside.is_dir() else [beside]


def read_half_hours(request: Request) -> list[CohortRecord]:
    """afpdb's learning set, if it lies beside the patients' folder."""
    folder = request.directory.resolve().parent / "afpdb"
    return read_cohort(afpdb_learning_set(folder), pairs=True) if folder.is_dir() else []


def by_folder(healthy: Sequence[CohortRecord], kind: str = "healthy") -> dict[str, list[int]]:
    """The positions of each folder's recordings, and of all if there are several folders."""
    groups: dict[str, list[int]] = {}
    for position, record in enumerate(healthy):
        groups.setdefault(record.subject.partition("/")[0], []).append(position)
    return groups | ({f"all {kind}": list(range(len(healthy)))} if len(groups) > 1 else {})


def as_given(request: Request, count: int) -> Scoring:
    which = "The shipped model" if request.model is None else f"The model {request.model}"
    note = f"{which}, not refitted: this flatters it on any recording that it was fitted on."
    return Scoring([resolve(request.model)] * count, note)


def cross_validate(
    request: Request,
    cohort: Sequence[CohortRecord],
    examples: Sequence[T],
    section: str,
    fit: Callable[[list[T]], Section | None],
) -> Scoring:
    """For each recording, a model fitted without its subject, unless a model file was given."""
    if request.model is not None:
        return as_given(request, len(cohort))
    subjects, truth = [one.subject for one in cohort], [one.paf for one in cohort]
    fold_of = folds(subjects, truth, FOLDS, seed=request.seed).tolist()
    models = {}
    for fold in set(fold_of):
        fitted = fit([one for one, own in zip(examples, fold_of, strict=True) if own != fold])
        if fitted is None:
            given = as_given(request, len(cohort))
            return Scoring(given.models, f"Too few subjects to cross-validate. {given.note}")
        models[fold] = Model({section: fitted})
    note = f"Cross-validated by subject in {len(models)} folds."
    return Scoring([models[fold] for fold in fold_of], note)


def with_interval(value: float, interval: tuple[float, float], form: str) -> str | None:
    """Such as `0.93 (0.88-0.97)`; None for a value that is undefined."""
    if math.isnan(value):
        return None
    if math.isnan(interval[0]):
        return f"{value:{form}}"
    return f"{value:{form}} ({interval[0]:{form}}-{interval[1]:{form}})".replace("%-", "-")
