"""The two events of the PAF Prediction Challenge, for every method."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from pafcore import methods
from pafcore._data.model import Section, resolve
from pafcore._datasets.databases import afpdb_learning_set, afpdb_test_set, long_training_set
from pafcore._datasets.labelled import Labelled, paired
from pafcore._evaluate._statistics import Proportion, folds
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._fit.pairs import fit_method, measure_pairs, measure_windows
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell
from pafcore.methods._base import Decision, Method, Pair

FOLDS = 10
HEADER = ("Method", "Event 1", "Sensitivity", "Specificity", "Event 2", "Published")


@dataclass(frozen=True)
class Answer:
    pair: Pair
    decision: Decision

    @property
    def event_1_right(self) -> bool:
        return bool(self.decision.paf_prone) == self.pair.paf_prone

    @property
    def event_2_right(self) -> bool | None:
        """None for a subject without PAF. A tie is wrong."""
        return None if self.pair.precedes is None else self.decision.precedes == self.pair.precedes


def evaluate(request: Request) -> Result:
    sets = {
        "learning": afpdb_learning_set(request.directory),
        "test": afpdb_test_set(request.directory),
    }
    if not any(sets.values()):
        raise ArgumentError(
            f"{request.directory}: holds neither afpdb's p and n records, nor its t records with "
            "event-1-answers and event-2-answers"
        )
    results = [_score(name, records, request) for name, records in sets.items() if records]
    tables = [table for result in results for table in result.tables]
    return Result(tables, [row for result in results for row in result.records])


def cross_validate(
    method: Method, pairs: Sequence[Pair], extra: Sequence[Pair] = (), *, seed: int
) -> list[Answer]:
    """Each pair's answer from a fit that has not seen its subject. `extra` pairs only train."""
    fold_of = folds([p.subject for p in pairs], [p.paf_prone for p in pairs], FOLDS, seed=seed)
    fits = {
        fold: fit_method(method, [*compress(pairs, fold_of != fold), *extra])
        for fold in set(fold_of)
    }
    return [
        Answer(pair, method.decide(pair.first, pair.second, fits[fold]))
        for pair, fold in zip(pairs, fold_of, strict=True)
    ]


def _score(name: str, recordings: Sequence[Labelled], request: Request) -> Result:
    chosen = [methods.get(method) for method in request.methods or methods.NAMES]
    if request.train_with and name == "learning":
        chosen = [method._learner for method in chosen]
    model = resolve(request.model)
    pairs = measure_pairs(recordings, chosen, beats=request.beats)
    long = long_training_set(request.train_with) if request.train_with else []
    extra = measure_windows(long if name == "learning" else [], chosen, seed=request.seed)
    notes = [
        "Event 1: has the subject PAF? Event 2: which record of a PAF subject ends at an onset?",
        "A tie counts as wrong. In brackets: Wilson's 95% interval.",
    ]
    rows, records = [], []
    for method in chosen:
        refit = method.is_fitted and name == "learning" and method.name not in model.sections
        try:
            answers = (
                cross_validate(method, pairs[method.name], extra[method.name], seed=request.seed)
                if refit
                else _apply(method, pairs[method.name], method.fitted(model))
            )
        except ArgumentError as error:
            notes.append(f"{method.name} is left out: a fold's fit {error}.")
            continue
        rows.append([method.name + "*" * refit, *_scores(answers), _published(method, name)])
        records += [
            {"set": name, "method": method.name, "first": a.path.name, "second": b.path.name}
            | _cells(answer)
            for (a, b), answer in zip(paired(recordings), answers, strict=True)
        ]
    if any(str(row[0]).endswith("*") for row in rows):
        notes.append(f"* Fitted, so cross-validated by subject in {FOLDS} folds.")
    if any(row[0] == "combined*" for row in rows):
        notes.append("combined* is the regression of `pafcore fit`, and not the default vote.")
    title = f"afpdb {name} set, {len(recordings) // 2} pairs (Moody et al. 2001)"
    return Result([Table(title, HEADER, rows, notes)], records)


def _apply(method: Method, pairs: Sequence[Pair], fitted: Section) -> list[Answer]:
    return [Answer(pair, method.decide(pair.first, pair.second, fitted)) for pair in pairs]


def _scores(answers: Sequence[Answer]) -> list[Proportion]:
    groups = (
        [answer.event_1_right for answer in answers],
        [answer.event_1_right for answer in answers if answer.pair.paf_prone],
        [answer.event_1_right for answer in answers if not answer.pair.paf_prone],
        [answer.event_2_right for answer in answers if answer.event_2_right is not None],
    )
    return [Proportion(sum(group), len(group)) for group in groups]


def _published(method: Method, name: str) -> str:
    scores = method.published
    if name == "learning":
        events = (scores.learning_event_1, 50), (scores.learning_event_2, 25)
    else:
        events = (scores.test_event_1, 50), (scores.test_event_2, 28)
    return ", ".join("-" if hits is None else f"{hits}/{total}" for hits, total in events)


def _cells(answer: Answer) -> dict[str, Cell]:
    return {
        "true_paf_prone": answer.pair.paf_prone,
        "paf_prone": bool(answer.decision.paf_prone),
        "event_1_right": answer.event_1_right,
        "true_precedes": answer.pair.precedes,
        "precedes": answer.decision.precedes,
        "event_2_right": answer.event_2_right,
        "reason": answer.decision.reason,
    }
