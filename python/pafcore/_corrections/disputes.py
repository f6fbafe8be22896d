"""Where readers disagree on a rhythm, and what holds there. It needs no recording."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from pafcore._core.rhythm import MIN_EPISODE_S
from pafcore._corrections.edits import SPAN_KINDS, Change, Edit, changes_of
from pafcore._corrections.opinions import FIBRILLATION, Mark, Opinion, family_of
from pafcore._data import spans
from pafcore._data.events import COUNTED_AS_AF
from pafcore._util.types import Spans

DISPUTED = "disputed"
"""The kind of the change that stands for a dispute. It is never stored."""
_GRAVITY = ("brady", "pause", "svt", "af_burst", "vt", "flutter", "af", "vf")
"""Where two readers name different rhythms, the later in this list is the possible one."""


class Dispute(NamedTuple):
    start_s: float
    end_s: float
    rhythm: str
    verdicts: dict[str, str | None]
    """Each reader's rhythm there, or None if they say that there is none."""
    settled_by: str | None = None


class Ruling(NamedTuple):
    changes: list[Change]
    """The verdicts to apply, in order."""
    disputes: list[Dispute]

    @property
    def open(self) -> list[Dispute]:
        return [one for one in self.disputes if one.settled_by is None]


def opinions(edits: Sequence[Edit]) -> list[Opinion]:
    """In the order in which the readers came to the recording, and then the adjudicators'."""
    by_reader: dict[tuple[bool, str], list[Edit]] = defaultdict(list)
    for edit in edits:
        if changes_of([edit], "settled", *SPAN_KINDS):
            # A name that is typed again in another case is the same reader.
            by_reader[edit.adjudicates, reader_key(edit.by)].append(edit)
    ordered = sorted(by_reader.items(), key=lambda item: item[0][0])
    return [Opinion.of(own[0].by, own, edits) for _, own in ordered]


def reader_key(name: str) -> str:
    return " ".join(name.casefold().split())


def ruling(edits: Sequence[Edit]) -> Ruling:
    changes = changes_of(edits, *SPAN_KINDS)
    if len({reader_key(edit.by) for edit in edits}) < 2:
        return Ruling(changes, [])
    everyone = opinions(edits)
    readers = len(opinions([edit for edit in edits if not edit.adjudicates]))
    disputes: list[Dispute] = []
    decisive: list[Change] = []
    for first, second in combinations(range(readers), 2):
        pair = everyone[first], everyone[second]
        for mark in _differences(*pair):
            family = family_of(mark.rhythm)
            # A third reader who has settled a dispute is no party to it.
            ruled = [d[:2] for d in disputes if d.settled_by in (pair[0].reader, pair[1].reader)]
            left = _telling(spans.without(spans.union([mark[:2]]), spans.union(ruled)), mark)
            for arbiter in everyone[:second:-1]:
                verdicts = [
                    change for change in arbiter.verdicts_on(mark) if _reaches(change, left)
                ]
                covered = spans.union([(one.start_s, one.end_s) for one in verdicts])
                rest = _telling(spans.without(left, covered), mark)
                disputes += _disputes(spans.without(left, rest), mark, pair, family, arbiter.reader)
                decisive, left = verdicts + decisive, rest
            disputes += _disputes(left, mark, pair, family, None)
    contested = spans.union([one[:2] for one in disputes])
    kept = [part for change in changes for part in _outside(change, contested)]
    rulings = decisive + [change for one in everyone[readers:] for change in one.changes]
    found = Ruling([], sorted({one[:3]: one for one in disputes}.values(), key=lambda d: d[:3]))
    # Readers who differ only between AF and flutter agree on all that the finding counts.
    doubts = [one for one in found.open if not {*one.verdicts.values()} <= {*COUNTED_AS_AF}]
    doubts.sort(key=lambda one: _GRAVITY.index(one.rhythm))
    undecided = [Change(DISPUTED, one.rhythm, one.start_s, one.end_s) for one in doubts]
    return found._replace(changes=kept + rulings + undecided)


def _differences(one: Opinion, two: Opinion) -> Iterator[Mark]:
    """Each stretch once, under the graver of the rhythms that are marked there."""
    found = sorted(
        [*_denied(one, two), *_denied(two, one)], key=lambda m: -_GRAVITY.index(m.rhythm)
    )
    taken: dict[str, Spans] = defaultdict(spans.no_spans)
    for mark in found:
        track = mark.rhythm if mark.rhythm in ("pause", "brady") else ""
        new = _telling(spans.without(spans.union([mark[:2]]), taken[track]), mark)
        taken[track] = spans.union(taken[track], new)
        yield from (Mark(start_s, end_s, mark.rhythm) for start_s, end_s in new.tolist())


def _denied(own: Opinion, other: Opinion) -> Iterator[Mark]:
    alike: dict[str, Spans] = {}
    for mark in own.marks:
        if mark.rhythm not in alike:
            names = FIBRILLATION if mark.rhythm in FIBRILLATION else [mark.rhythm]
            alike[mark.rhythm] = other.marked(names)
        for start_s, end_s in _telling(spans.without(other.judged(mark), alike[mark.rhythm]), mark):
            yield Mark(float(start_s), float(end_s), mark.rhythm)


def _telling(parts: Spans, whole: Mark) -> Spans:
    """No two readers put a bound on the same beat, so a sliver of a mark is no disagreement."""
    if 2 * spans.total_s(parts) > whole.end_s - whole.start_s:
        return parts
    long: Spans = parts[parts[:, 1] - parts[:, 0] >= MIN_EPISODE_S]
    return long


def _reaches(change: Change, stretches: Spans) -> bool:
    return len(spans.clip(stretches, change.start_s, change.end_s)) > 0


def _disputes(
    parts: Spans, mark: Mark, pair: Sequence[Opinion], family: Sequence[str], arbiter: str | None
) -> list[Dispute]:
    return [
        Dispute(a, b, mark.rhythm, {one.reader: one.says(a, b, family) for one in pair}, arbiter)
        for a, b in parts.tolist()
    ]


def _outside(change: Change, contested: Spans) -> list[Change]:
    """A verdict that takes beats away may not do so where another reader has seen a rhythm."""
    takes_beats = (change.kind, change.value) in (
        ("unusable", ""),
        ("rhythm", "vf"),
        ("reject", "pause"),
    )
    if not (takes_beats and _reaches(change, contested)):
        return [change]
    parts = spans.complement(contested, change.start_s, change.end_s).tolist()
    return [replace(change, start_s=a, end_s=b) for a, b in parts if change.value != "pause"]
