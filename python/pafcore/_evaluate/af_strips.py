"""AF in short ECGs, each of which has one label."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from pafcore._data.model import resolve
from pafcore._datasets.rhythms import RhythmRecord, read_database
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import observe
from pafcore._evaluate._statistics import Proportion, bootstrap_interval, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.folds import folds
from pafcore._evaluate.long_cohort import with_interval
from pafcore._evaluate.request import Request

_STATUSES = ("present", "possible", "absent", None)


@dataclass(frozen=True)
class Verdict:
    record: str
    reference: str
    af_status: str | None


def evaluate(request: Request) -> Result:
    model, unseen = resolve(request.model), folds(request)
    verdicts = []
    for record in read_database(request.database, request.directory):
        weights = unseen.of(record.subject)
        beats = with_hindsight(observe(record.recording, weights.classifiers), model, weights)
        verdicts.append(Verdict(record.recording.name, _label(record), beats.af_status))
    return Result(tables(request, verdicts, unseen.note), [asdict(one) for one in verdicts])


def tables(request: Request, verdicts: Sequence[Verdict], note: str) -> list[Table]:
    pairs = [(one.reference, one.af_status) for one in verdicts]
    outcomes = [(label in ("AF", "flutter"), status == "present") for label, status in pairs]
    true, missed, false = map(outcomes.count, [(True, True), (True, False), (False, True)])
    interval = bootstrap_interval(outcomes, _f1, seed=request.seed)
    scores = [
        with_interval(_f1(outcomes), interval, ".3f"),
        Proportion(true, true + missed),
        Proportion(true, true + false),
        Proportion(false, len(outcomes) - true - missed),
    ]
    method = "Flutter counts as AF. Only `present` is a call of AF. Intervals are 95%, by record."
    header = ["F1", "Sensitivity", "PPV", "Others called AF"]
    rows = [
        [label, *(pairs.count((label, status)) for status in _STATUSES)]
        for label in sorted({label for label, _ in pairs})
    ]
    return [
        Table(f"AF in {request.database}: {len(pairs)} ECGs", header, [scores], [method, note]),
        Table("af_status by reference", ["Reference", *(s or "missing" for s in _STATUSES)], rows),
    ]


def _label(record: RhythmRecord) -> str:
    if len(record.af_or_flutter):
        return "AF" if len(record.af) else "flutter"
    return "noise" if record.is_noise else "other"


def _f1(outcomes: list[tuple[bool, bool]]) -> float:
    true = outcomes.count((True, True))
    return ratio(2 * true, 2 * true + outcomes.count((True, False)) + outcomes.count((False, True)))
