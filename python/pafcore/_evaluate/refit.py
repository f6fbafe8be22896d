"""Whether a user's refit does better than the shipped model, on patients that it has not seen."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._data.model import Model, Section
from pafcore._detect.beats import AF_SECTION, af_weights
from pafcore._evaluate._statistics import bootstrap_groups, folds, ratio
from pafcore._evaluate._tables import Table
from pafcore._evaluate.long_cohort import FOLDS, with_interval
from pafcore._evaluate.long_risk import Signal
from pafcore._fit import af
from pafcore._fit.risk import Course
from pafcore._fit.screening import Subject
from pafcore._fit.sections import Fitted, TrainingSet, fitted_methods
from pafcore._predict import screening
from pafcore._util.errors import ArgumentError
from pafcore._util.ranks import wins
from pafcore._util.types import Floats
from pafcore.methods import _vote
from pafcore.methods._base import Pair

AHEAD_S = 300.0
CHANCE = 0.5
Statistic: TypeAlias = Callable[[NDArray[np.intp]], float]
"""Of the subjects that were drawn."""


class Outcome(NamedTuple):
    measure: str
    truth: bool
    value: float
    """A score, or the share of the cases that are right."""
    cases: float = 1.0


def against_shipped(fitted: Fitted, *, seed: int) -> tuple[Table, list[str]]:
    """The figures, and a warning for each section that is not shown to be better."""
    rows: list[list[object]] = []
    warnings = []
    for name in fitted.sections:
        try:
            shipped, refitted = _outcomes(name, fitted.training_sets[name], seed)
        except ArgumentError:
            warnings.append(f"{name}: too few patients to check whether the refit is any better")
            continue
        gains, lows = [], []
        for measure in dict.fromkeys(one.measure for found in shipped for one in found):
            old, new = (_statistic(measure, found) for found in (shipped, refitted))
            cells = [_estimate(one, len(shipped), seed) for one in (old, new)]
            gains.append(_estimate(partial(_gain, old, new), len(shipped), seed))
            lows.append(cells[1][1][0])
            shown = [with_interval(*cell, ".2f") for cell in cells]
            gain, (low, high) = gains[-1]
            rows.append([name, measure, *shown, f"{gain:+.2f} ({low:+.2f} to {high:+.2f})"])
        if not any(low > CHANCE for low in lows):
            cause = "the refit is no better than chance, nor than the shipped one"
            warnings.append(f"{name}: {cause}; check the labels")
        elif any(high < 0 for _, (_, high) in gains):
            warnings.append(f"{name}: the refit is worse than the shipped one; do not use it")
        elif not any(low > 0 for _, (low, _) in gains):
            warnings.append(f"{name}: the refit is no better than the shipped one; keep that")
    notes = [
        f"Refits are cross-validated by patient in {FOLDS} folds, with 95% intervals by patient.",
        "Chance is 0.50. If both columns are near it, check the labels.",
        "The shipped model is flattered on any recording that it was fitted on.",
    ]
    header = ["Section", "Measure", "Shipped", "Refitted", "Gain"]
    return Table("Shipped against refitted", header, rows, notes), warnings


def _outcomes(name: str, training: TrainingSet, seed: int) -> list[list[list[Outcome]]]:
    """Of the shipped model and of the refits, each by subject."""
    samples, judge = training.samples, _JUDGES.get(name) or partial(_of_pair, name)
    fold_of = folds(
        [one.subject for one in samples], [one.paf for one in samples], FOLDS, seed=seed
    )
    fits = {fold: training.fit([*compress(samples, fold_of == fold)]) for fold in set(fold_of)}
    shipped = Model().in_force.get(name)
    by_subject: list[dict[str, list[Outcome]]] = [{}, {}]
    for sample, fold in zip(samples, fold_of, strict=True):
        both = (
            judge(sample.for_vote or sample.measured, shipped),
            judge(sample.measured, fits[fold]),
        )
        for found, outcomes in zip(by_subject, both, strict=True):
            found.setdefault(sample.subject, []).extend(outcomes)
    return [list(found.values()) for found in by_subject]


def _of_score(subject: Subject, section: Section) -> Iterator[Outcome]:
    for counted in subject.counts:
        found = screening.scores(counted.evidence, section)
        yield Outcome("AUC", subject.paf, found.score[0])
        is_right = found.is_prone(counted.pacs)[0] == subject.paf
        yield Outcome("Balanced accuracy of the flag", subject.paf, is_right)


def _of_af(blocks: af.Examples, section: Section) -> Iterator[Outcome]:
    intercept, weights = af_weights(Model({AF_SECTION: section}))
    is_right = (blocks.features @ weights + intercept > 0) == blocks.is_af
    for truth in (True, False):
        if len(own := is_right[blocks.is_af == truth]):
            yield Outcome("Balanced accuracy by beat", truth, own.mean(), len(own))


def _of_risk(course: Course, section: Section) -> Iterator[Outcome]:
    for rank in Signal(course, course.minutes.risk(section), None).ranks(course.onsets_s, AHEAD_S):
        yield Outcome("AUC 5 minutes ahead", True, rank)


def _of_pair(name: str, pair: Pair, section: Section | None) -> Iterator[Outcome]:
    if section is None:
        decision = _vote.decide(pair.first, pair.second)
    else:
        decision = fitted_methods()[name].decide(pair.first, pair.second, section)
    is_right = bool(decision.paf_prone) == pair.paf_prone
    yield Outcome("Balanced accuracy, event 1", pair.paf_prone, is_right)
    if pair.precedes is not None:
        yield Outcome("Accuracy, event 2", True, decision.precedes == pair.precedes)


_JUDGES: dict[str, Callable[[Any, Any], Iterator[Outcome]]] = {
    "screening": _of_score,
    "af": _of_af,
    "risk": _of_risk,
}


def _statistic(measure: str, subjects: Sequence[list[Outcome]]) -> Statistic:
    rows = [(at, *one[1:]) for at, own in enumerate(subjects) for one in own if one[0] == measure]
    owners, truths, values, cases = np.array(rows, np.float64).reshape(-1, 4).T
    kinds = [truths == truth for truth in np.unique(truths)]

    def statistic(drawn: NDArray[np.intp]) -> float:
        times = np.bincount(drawn, minlength=len(subjects))[owners.astype(np.intp)]
        if measure == "AUC":
            below, above = (np.repeat(values[truths == t], times[truths == t]) for t in (0, 1))
            return ratio(float(wins(above, below).sum()), len(above) * len(below))
        weights: Floats = times * cases
        return float(
            np.mean([ratio(weights[one] @ values[one], weights[one].sum()) for one in kinds])
        )

    return statistic


def _gain(old: Statistic, new: Statistic, drawn: NDArray[np.intp]) -> float:
    return new(drawn) - old(drawn)


def _estimate(statistic: Statistic, subjects: int, seed: int) -> tuple[float, tuple[float, float]]:
    return statistic(np.arange(subjects)), bootstrap_groups([subjects], statistic, seed=seed)
