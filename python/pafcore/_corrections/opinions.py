"""What one reader has said about the rhythm, from their edits alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from pafcore._corrections.edits import SPAN_KINDS, Change, Edit, changes_of, sign_offs
from pafcore._data import spans
from pafcore._data.events import COUNTED_AS_AF, VENTRICULAR
from pafcore._util.types import Spans

ATRIAL = ("af", "flutter", "af_burst", "svt")
FAMILIES = (ATRIAL, VENTRICULAR, ("pause",), ("brady",))
"""A verdict on one rhythm speaks for its family: to call a stretch SVT is to say it is no AF."""
FIBRILLATION = ("af", "af_burst")


class Mark(NamedTuple):
    start_s: float
    end_s: float
    rhythm: str


@dataclass(eq=False)
class Opinion:
    reader: str
    changes: list[Change]
    marks: list[Mark] = field(default_factory=list)
    """The rhythms that the reader stands by."""
    vouched: Spans = field(default_factory=spans.no_spans)
    """Where their sign-off says that there is no AF but what they marked."""
    has_signed: bool = False

    @classmethod
    def of(cls, reader: str, own: Sequence[Edit], everyones: Sequence[Edit]) -> Self:
        opinion = cls(reader, changes_of(own, *SPAN_KINDS))
        for change in opinion.changes:
            opinion._take(change)
        for signed in changes_of([e for e in sign_offs(everyones) if e in own], "settled")[-1:]:
            opinion.has_signed = True
            if signed.left_s is not None:
                opinion.vouched = spans.complement(spans.union(signed.left_s), 0.0, np.inf)
        return opinion

    def _take(self, change: Change) -> None:
        """To change one's own mind replaces the earlier mark."""
        start_s, end_s = change.start_s, change.end_s
        hit = [m for m in self.marks if m.start_s < end_s and m.end_s > start_s]
        for mark in hit:
            if speaks_of(change, mark):
                self.marks.remove(mark)
                rests = mark._replace(end_s=start_s), mark._replace(start_s=end_s)
                self.marks += [rest for rest in rests if rest.end_s > rest.start_s]
        if change.kind == "rhythm":
            self.marks.append(Mark(start_s, end_s, change.value))

    def marked(self, rhythms: Iterable[str]) -> Spans:
        return spans.union([mark[:2] for mark in self.marks if mark.rhythm in rhythms])

    def verdicts_on(self, mark: Mark) -> list[Change]:
        near = (c for c in self.changes if c.start_s < mark.end_s and c.end_s > mark.start_s)
        return [change for change in near if speaks_of(change, mark)]

    def judged(self, mark: Mark) -> Spans:
        """The part of another's mark that this reader has a view on."""
        said = [(one.start_s, one.end_s) for one in self.verdicts_on(mark)]
        vouched = self.vouched if mark.rhythm in COUNTED_AS_AF else spans.no_spans()
        return spans.clip(spans.union(said, vouched), mark.start_s, mark.end_s)

    def says(self, start_s: float, end_s: float, family: Sequence[str]) -> str | None:
        """The rhythm that fills most of a stretch. None if they have marked none there."""
        fellows = ATRIAL + VENTRICULAR if family in FAMILIES[:2] else family
        lengths_s = {
            name: spans.total_s(spans.clip(self.marked([name]), start_s, end_s)) for name in fellows
        }
        rhythm = max(lengths_s, key=lengths_s.__getitem__)
        return rhythm if lengths_s[rhythm] >= (end_s - start_s) / 2 else None


def family_of(rhythm: str) -> tuple[str, ...]:
    return next(family for family in FAMILIES if rhythm in family)


def speaks_of(change: Change, mark: Mark) -> bool:
    """Whether a change that overlaps a mark is a verdict on it."""
    if change.kind == "unusable" or change.value in family_of(mark.rhythm):
        return True
    if change.kind != "rhythm":
        return False
    if change.value in VENTRICULAR:
        return mark.rhythm in ATRIAL
    # A verdict on the atria leaves a ventricular run alone, unless it renames that one.
    shared_s = min(mark.end_s, change.end_s) - max(mark.start_s, change.start_s)
    is_renamed = 2 * shared_s >= change.end_s - change.start_s
    return change.value in ATRIAL and mark.rhythm in VENTRICULAR and is_renamed
