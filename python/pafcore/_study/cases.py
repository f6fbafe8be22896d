"""One labelled recording, set against what pafcore finds in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pafcore._archive.dispatch import Job
from pafcore._archive.tasks import Screening, explain
from pafcore._data.events import COUNTED_AS_AF
from pafcore._datasets.rhythms import RhythmRecord
from pafcore._evaluate.af_tally import Tally, false_episodes, missed_episodes, tally
from pafcore._pipeline.analysis import Analysis
from pafcore._study.labels import Label
from pafcore._util.types import Cell
from pafcore._util.words import duration


class Disagreement(NamedTuple):
    kind: str
    time_s: float | None
    """Where to look. None if the recording could not be read."""
    detail: str


@dataclass(frozen=True)
class Case:
    label: Label
    af: bool | None
    """By the label. None if it says nothing."""
    row: dict[str, Cell]
    tally: Tally | None = None
    disagreements: list[Disagreement] = field(default_factory=list)


def job_of(label: Label) -> Job:
    return Job(label.record, label.path, 0)


def judge(screening: Screening, label: Label) -> Case:
    try:
        analysis = screening.analyze(job_of(label))
        row = analysis._row()
    except Exception as error:
        reason = explain(error, job_of(label))
        af = label.af if label.af is not None else label.marked_af()
        missed = [Disagreement("missed AF", None, reason)] if af else []
        return Case(label, af, {"status": "error", "reason": reason}, None, missed)
    rhythm, counts, af = label.rhythm(analysis.recording), None, label.af
    if rhythm is not None:
        counts = tally(rhythm, analysis._observed, "", analysis.beats, learning_s=0.0)
        af = counts.has_af if af is None else af
    case = Case(label, af, row, counts if counts and counts.scored_s else None)
    return replace(case, disagreements=list(_disagreements(case, analysis, rhythm)))


def _disagreements(
    case: Case, analysis: Analysis, rhythm: RhythmRecord | None
) -> Iterator[Disagreement]:
    beats, is_called = analysis.beats, case.row["af_status"] == "present"
    of_episodes = []
    if rhythm is not None:
        for kind, find in (("missed episode", missed_episodes), ("false episode", false_episodes)):
            of_episodes += [
                Disagreement(kind, onset_s, f"It lasts {duration(end_s - onset_s)}")
                for onset_s, end_s in find(rhythm, beats).tolist()
            ]
    if case.af is not None and case.af != is_called:
        # The longest that was labelled or, failing that, the nearest thing to AF that was found.
        found = [e for e in beats.events if e.rhythm in (*COUNTED_AS_AF, "af_burst")]
        found = [e for e in found if e.certainty == "likely" or not is_called]
        stretches = rhythm.af_or_flutter.tolist() if rhythm is not None and case.af else []
        lengths = [(end_s - onset_s, onset_s) for onset_s, end_s in stretches]
        longest_s, time_s = max(lengths or [(e.duration_s, e.onset_s) for e in found] or [(0, 0.0)])
        labelled = f". The longest labelled episode lasts {duration(longest_s)}" * bool(lengths)
        kind = "missed AF" if case.af else "false AF"
        yield Disagreement(kind, time_s, f"{case.row['reason']}{labelled}")
        of_episodes = [one for one in of_episodes if one.time_s != time_s]
    yield from sorted(of_episodes, key=lambda one: one.time_s or 0)
