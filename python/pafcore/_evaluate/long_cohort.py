"""The recordings that AF, screening and risk are scored on, and the models to score them with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from pafcore._data.model import Model, Section, resolve
from pafcore._data.spans import no_spans
from pafcore._datasets.databases import long_recordings
from pafcore._datasets.reference import Reference, read_reference
from pafcore._evaluate import Request
from pafcore._evaluate._statistics import folds
from pafcore._util.errors import ArgumentError

T = TypeVar("T")
FOLDS = 10
HEALTHY_DATABASES = ("nsrdb", "nsr2db")


@dataclass(frozen=True)
class Scoring:
    models: list[Model]
    """The model for each recording."""
    note: str


def read_patients(request: Request) -> list[Reference]:
    """Every record that has an `.atr` file, with the beats that its database gives."""
    beats = "annotations" if request.beats == "auto" else request.beats
    references = []
    for header in sorted(request.directory.glob("*.hea")):
        if header.with_suffix(".atr").is_file():
            # CPSC 2021 names its records data_<subject>_<number>.
            subject = header.stem.rpartition("_")[0] or header.stem
            references.append(read_reference(header, subject, paf=True, beats=beats))
    if not references:
        raise ArgumentError(f"{request.directory}: holds no WFDB record with an .atr file")
    # CPSC 2021 leaves the marks out of a record that has no AF.
    return [one if one.af is not None else replace(one, af=no_spans()) for one in references]


def read_healthy(folders: Sequence[Path]) -> list[Reference]:
    references = []
    for folder in folders:
        if not (recordings := long_recordings(folder, paf=False)):
            raise ArgumentError(f"{folder}: holds no recording")
        references += [read_reference(one.path, one.subject, paf=False) for one in recordings]
    return references


def healthy_folders(request: Request) -> Sequence[Path]:
    """Those that were asked for, or else the healthy databases beside the patients' folder."""
    beside = (request.directory.resolve().parent / name for name in HEALTHY_DATABASES)
    return request.healthy or [folder for folder in beside if folder.is_dir()]


def by_folder(healthy: Sequence[Reference]) -> dict[str, list[int]]:
    """The positions of each folder's recordings, and of all if there are several folders."""
    groups: dict[str, list[int]] = {}
    for position, reference in enumerate(healthy):
        groups.setdefault(reference.subject.partition("/")[0], []).append(position)
    return groups | ({"all healthy": list(range(len(healthy)))} if len(groups) > 1 else {})


def as_given(request: Request, count: int) -> Scoring:
    which = "The shipped model" if request.model is None else f"The model {request.model}"
    note = f"{which}, not refitted: this flatters it on any recording that it was fitted on."
    return Scoring([resolve(request.model)] * count, note)


def cross_validate(
    request: Request,
    references: Sequence[Reference],
    examples: Sequence[T],
    section: str,
    fit: Callable[[list[T]], Section | None],
) -> Scoring:
    """For each recording, a model fitted without its subject, unless a model file was given."""
    if request.model is not None:
        return as_given(request, len(references))
    subjects, truth = [one.subject for one in references], [one.paf for one in references]
    fold_of = folds(subjects, truth, FOLDS, seed=request.seed).tolist()
    models = {}
    for fold in set(fold_of):
        fitted = fit([one for one, own in zip(examples, fold_of, strict=True) if own != fold])
        if fitted is None:
            given = as_given(request, len(references))
            return Scoring(given.models, f"Too few subjects to cross-validate. {given.note}")
        models[fold] = Model({section: fitted})
    note = f"Cross-validated by subject in {len(models)} folds."
    return Scoring([models[fold] for fold in fold_of], note)


def with_interval(value: float, interval: tuple[float, float], form: str) -> str | None:
    """Such as `0.93 (0.88-0.97)`; None for a value that is undefined."""
    if value != value:
        return None
    return f"{value:{form}} ({interval[0]:{form}}-{interval[1]:{form}})".replace("%-", "-")
