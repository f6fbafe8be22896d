"""What a reader can say about a recording. All of it is said in times, never in positions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self, get_args

import numpy as np

from pafcore._data.events import Rhythm
from pafcore._data.labels import NAMES
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats, Spans

SPAN_KINDS = ("rhythm", "reject", "unusable")
BEAT_KINDS = ("label", "add", "delete", "artefact")
MAX_TEXT_CHARACTERS = 2000

_LABELS = tuple(NAMES.tolist())
# The values that each kind takes. None stands for any text.
_VALUES: dict[str, tuple[str, ...] | None] = {
    "rhythm": get_args(Rhythm),
    "reject": get_args(Rhythm),
    "unusable": ("",),
    "label": _LABELS,
    "add": _LABELS,
    "delete": ("",),
    "artefact": ("",),
    "note": None,
    "settled": ("",),
    "reopened": None,
    "undo": None,
}


@dataclass(frozen=True, eq=False)
class Change:
    kind: str
    value: str = ""
    """A rhythm, a label, a note, or the id of the edit to undo or of the sign-off to lift."""
    start_s: float = 0.0
    end_s: float = 0.0
    times_s: Floats = field(default_factory=lambda: np.empty(0))
    """Of the beats, sorted."""
    left_s: Spans | None = None
    """Of a sign-off: the events that its reader gave no verdict on. None in format 1."""

    @classmethod
    def parse(cls, given: object) -> Self:
        """From JSON. Raises ValueError with the cause."""
        if not isinstance(given, Mapping):
            raise ValueError("a change must be an object")
        kind, value = given.get("kind"), given.get("value", "")
        if not isinstance(kind, str) or kind not in _VALUES:
            raise ValueError(f"unknown kind of change {kind!r:.40}")
        allowed = _VALUES[kind]
        if not isinstance(value, str) or (allowed is not None and value not in allowed):
            raise ValueError(f"{kind} cannot have the value {value!r:.40}")
        if len(value) > MAX_TEXT_CHARACTERS:
            raise ValueError(f"a {kind} holds at most {MAX_TEXT_CHARACTERS} characters")
        if kind in SPAN_KINDS:
            start_s, end_s = _times([given.get("start_s"), given.get("end_s")]).tolist()
            if end_s <= start_s:
                raise ValueError("the end must come after the start")
            return cls(kind, value, start_s, end_s)
        if kind in BEAT_KINDS:
            return cls(kind, value, times_s=np.unique(_times(given.get("times_s"))))
        if kind == "settled" and (left := given.get("left_s")) is not None:
            edges_s = np.empty(0) if left == [] else _times(left)
            if len(edges_s) % 2:
                raise ValueError("left_s must hold a start and an end for each event")
            return cls(kind, left_s=edges_s.reshape(-1, 2))
        return cls(kind, value)

    def as_json(self) -> dict[str, Any]:
        shown: dict[str, Any] = {"kind": self.kind} | ({"value": self.value} if self.value else {})
        if self.kind in SPAN_KINDS:
            shown |= {"start_s": self.start_s, "end_s": self.end_s}
        if self.kind in BEAT_KINDS:
            shown["times_s"] = self.times_s.round(3).tolist()
        if self.left_s is not None:
            shown["left_s"] = self.left_s.ravel().tolist()
        return shown


def _times(given: Any) -> Floats:
    times = np.asarray(given)
    if times.ndim != 1 or not len(times) or times.dtype.kind not in "fiu":
        raise ValueError("expected times in seconds")
    if not (times.min() >= 0 and math.isfinite(times.max())):
        raise ValueError("a time must be a number from 0 up")
    return times.astype(np.float64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Edit:
    """One action of a reader, which is saved and undone as a whole."""

    id: str
    at: str
    """UTC, in ISO 8601."""
    by: str
    record: str
    path: str
    """Where the recording lay, from the folder of the corrections."""
    sketch: str
    content: str
    changes: tuple[Change, ...]
    adjudicates: bool = False
    is_sampled: bool = False
    """Whether the recording was in the reader's queue by a random draw."""
    outcome: str = ""
    """The standing and the alerts that the reader was shown after it, for the queue."""

    @classmethod
    def parse(cls, given: object) -> Self:
        if not isinstance(given, Mapping) or not isinstance(given.get("changes"), list):
            raise ValueError("expected an object with a list of changes")
        texts = {name: given.get(name) for name in _TEXTS}
        if missing := [name for name, text in texts.items() if not isinstance(text, str)]:
            raise ValueError(f"it lacks the text {missing[0]!r}")
        changes = tuple(map(Change.parse, given["changes"]))
        return cls(
            **{name: str(text) for name, text in texts.items()},
            changes=changes,
            adjudicates=given.get("adjudicates") is True,
            is_sampled=given.get("is_sampled") is True,
            outcome=str(given.get("outcome", "")),
        )

    def as_json(self) -> dict[str, Any]:
        texts = {name: getattr(self, name) for name in _TEXTS}
        texts |= {name: value for name in _OPTIONAL if (value := getattr(self, name))}
        return texts | {"changes": [change.as_json() for change in self.changes]}


_TEXTS = ("id", "at", "by", "record", "path", "sketch", "content")
_OPTIONAL = ("adjudicates", "is_sampled", "outcome")


def in_force(edits: Sequence[Edit]) -> tuple[Edit, ...]:
    """Without the undone edits, and the undoing ones. To undo an undo is to redo."""
    undone = undone_ids(edits)
    return tuple(e for e in edits if e.id not in undone and not changes_of([e], "undo"))


def undone_ids(edits: Sequence[Edit]) -> set[str]:
    """Whatever their order: an undo in another file may bear an earlier time than its edit."""
    undoers: dict[str, list[str]] = defaultdict(list)
    for edit in edits:
        for change in changes_of([edit], "undo"):
            undoers[change.value].append(edit.id)
    undone: set[str] = set()
    try:
        for target in TopologicalSorter(undoers).static_order():
            if any(undoer not in undone for undoer in undoers.get(target, ())):
                undone.add(target)
    except CycleError as error:
        ring = ", ".join(error.args[1][1:])
        raise FormatError(f"{edits[0].record}: its corrections {ring} undo each other") from None
    return undone


def sign_offs(edits: Sequence[Edit]) -> list[Edit]:
    """Of edits in force, those that settle the recording and were not lifted."""
    lifted = {change.value for change in changes_of(edits, "reopened")}
    return [edit for edit in edits if edit.id not in lifted and changes_of([edit], "settled")]


def changes_of(edits: Iterable[Edit], *kinds: str) -> list[Change]:
    return [change for edit in edits for change in edit.changes if change.kind in kinds]
