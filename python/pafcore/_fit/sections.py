"""Fits every section of a model that a set of labelled recordings can support."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

from pafcore import methods
from pafcore._data.model import Model, Section
from pafcore._datasets.cohort import CohortRecord, read_cohort
from pafcore._datasets.labelled import Labelled
from pafcore._fit import af, risk, screening
from pafcore._fit.pairs import fit_method, measure_pairs, measure_windows
from pafcore._util.errors import ArgumentError
from pafcore.methods import _vote
from pafcore.methods._base import Measures, Pair, Stretch
from pafcore.methods.combined import Combined

WHOLE_RECORDING_SECTIONS = ("af", "screening", "risk")


class Sample(NamedTuple):
    """What a section learns from one recording, or from one pair."""

    subject: str
    paf: bool
    measured: Any
    for_vote: Pair | None = None
    """The shipped `combined` is a vote, which takes other measures than its refit."""


class _Vote(Combined):
    name = "vote"

    def measure(self, stretch: Stretch) -> Measures:
        return _vote.measure(stretch)


class TrainingSet(NamedTuple):
    samples: list[Sample]
    fitter: Callable[[list[Any]], Section | None]

    def fit(self, without: Sequence[Sample] = ()) -> Section:
        """Raises ArgumentError if the samples cannot support the section."""
        unseen = {one.subject for one in without}
        section = self.fitter([one.measured for one in self.samples if one.subject not in unseen])
        if section is None:
            raise ArgumentError("too few long recordings of the kind that it needs")
        return section


@dataclass(frozen=True)
class Fitted:
    sections: dict[str, Section]
    skipped: dict[str, str]
    """Why each of the other sections could not be fitted."""
    training_sets: dict[str, TrainingSet] = field(default_factory=dict)


def section_names(only: Sequence[str]) -> list[str]:
    """Those that `only` names, or all that can be fitted."""
    known = [*fitted_methods(), *WHOLE_RECORDING_SECTIONS]
    if unknown := [name for name in only if name not in known]:
        raise ArgumentError(f"only: expected any of {', '.join(known)}, got {unknown[0]!r}")
    return list(only or known)


def fitted_methods() -> dict[str, methods.Method]:
    learners = (methods.get(name)._learner for name in methods.NAMES)
    return {method.name: method for method in learners if method.is_fitted}


def fit_sections(
    recordings: Sequence[Labelled],
    only: Sequence[str],
    *,
    seed: int,
    ill_controls: Sequence[Labelled] = (),
) -> Fitted:
    """All of them, or those that `only` names. Only the score learns from `ill_controls`."""
    wanted = section_names(only)
    sets = _of_methods(recordings, wanted, seed)
    sets |= _of_whole_recordings(recordings, ill_controls, wanted, seed)
    result = Fitted({}, {}, sets)
    for name, training in sets.items():
        try:
            result.sections[name] = training.fit()
        except ArgumentError as error:
            result.skipped[name] = str(error)
    return result


def _of_methods(
    recordings: Sequence[Labelled], wanted: Sequence[str], seed: int
) -> dict[str, TrainingSet]:
    chosen = [method for name, method in fitted_methods().items() if name in wanted]
    measured = [*chosen, *[_Vote()] * (Combined.name in wanted)]
    pairs = measure_pairs(recordings, measured) if chosen else {}
    windows = measure_windows(recordings, measured, seed=seed)

    def samples(name: str) -> list[Sample]:
        votes = pairs[_Vote.name] + windows[_Vote.name] if name == Combined.name else []
        both = zip_longest(pairs[name] + windows[name], votes)
        return [Sample(pair.subject, pair.paf_prone, pair, vote) for pair, vote in both]

    return {one.name: TrainingSet(samples(one.name), partial(fit_method, one)) for one in chosen}


def _of_whole_recordings(
    recordings: Sequence[Labelled], ill: Sequence[Labelled], wanted: Sequence[str], seed: int
) -> dict[str, TrainingSet]:
    if not any(name in wanted for name in WHOLE_RECORDING_SECTIONS):
        return {}
    cohort, model, sets = read_cohort(recordings), Model(), {}

    def sample(record: CohortRecord, measured: object) -> Sample:
        return Sample(record.subject, record.paf, measured)

    if "af" in wanted:
        blocks = [sample(one, af.examples(one, seed)) for one in cohort]
        sets["af"] = TrainingSet(blocks, af.fit_examples)
    if "screening" in wanted:
        people = screening.subjects(cohort + read_cohort(recordings, pairs=True), model)
        people += screening.subjects(read_cohort(ill), model, ill=True)
        samples = [Sample(one.name, one.paf, one) for one in people]
        sets["screening"] = TrainingSet(samples, screening.fit_subjects)
    if "risk" in wanted:
        courses = [sample(one, c) for one in cohort if one.paf for c in risk.courses(one, model)]
        sets["risk"] = TrainingSet(courses, risk.fit_courses)
    return sets
