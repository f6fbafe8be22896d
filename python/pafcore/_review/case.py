"""One open recording: its beats as they stand, and what may be done to them."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._core.ecg import MIN_PAUSE_S
from pafcore._core.rhythm import MIN_SLOW_S
from pafcore._corrections.content import Content
from pafcore._corrections.disputes import reader_key, ruling
from pafcore._corrections.edits import Change, Edit, changes_of, in_force
from pafcore._corrections.ledger import Ledger
from pafcore._data import spans
from pafcore._data.amplitude import is_in_millivolts
from pafcore._data.beats import SAME_BEAT_S, Beats, nearest
from pafcore._data.events import BRADY_BPM, COUNTED_AS_AF, STRIP_S, Event, spans_of, track_of
from pafcore._data.labels import NAMES
from pafcore._data.recording import Recording
from pafcore._detect.observation import observe
from pafcore._measures import counts
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.settings import Settings
from pafcore._predict.finding import Assessment, assess, standing
from pafcore._report.strip import usual_range_mv
from pafcore._review import shapes
from pafcore._review.role import Role
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats

_HIDDEN = (*COUNTED_AS_AF, "af_burst")


class State(NamedTuple):
    """A recording as some edits leave it."""

    edits: tuple[Edit, ...]
    beats: Beats
    assessment: Assessment

    @property
    def outcome(self) -> str:
        found = self.assessment
        return f"{standing(found.finding, found.af_status)} {found.alert_names or ''}".strip()


class Case:
    def __init__(
        self,
        recording: Recording,
        path: str,
        settings: Settings,
        role: Role,
        cautions: Sequence[str],
    ) -> None:
        self.path, self.cautions, self.role = path, [*recording.warnings, *cautions], role
        self.content = Content(recording, path, settings.reading)
        # The first edit needs the digest, and the first look does not wait for it.
        beside = ThreadPoolExecutor(1)
        beside.submit(lambda: self.content.digest)
        beside.shutdown(wait=False)
        self._analysis = Analysis(recording, settings, _observed=observe(recording))
        self.recording, self.model, self.limits = recording, settings.model, settings.alert_limits
        self._exported = self._analysis._review.edits
        self._veil = self._rejection(self._analysis._automatic.events, _HIDDEN, ())
        self.found = self.after(())
        """What the reader starts from: pafcore's result, less what is hidden from them."""
        self.state = self.found
        self.used_at = time.monotonic()
        self.history: list[Edit] = []
        self.is_set_aside = self.is_preview = False
        self._followed: object = None

    @property
    def beats(self) -> Beats:
        return self.state.beats

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.state.edits

    def _rejection(
        self, events: Sequence[Event], rhythms: Sequence[str], marked: Sequence[Sequence[float]]
    ) -> tuple[Change, ...]:
        """Of what is hidden from the reader, and that they have not marked."""
        hidden = spans_of(e for e in events if e.rhythm in rhythms and self.role.hides_findings)
        unmarked = spans.without(hidden, spans.union(marked)).tolist()
        return tuple(Change("reject", "af", start_s, end_s) for start_s, end_s in unmarked)

    def after(self, edits: tuple[Edit, ...]) -> State:
        veil = Edit(
            id="",
            at="",
            by=self.role.reader,
            record="",
            path="",
            sketch="",
            content="",
            changes=self._veil,
        )
        beats = self._analysis._corrected((veil, *edits) if self._veil else edits)
        return State(edits, beats, assess(beats, self.model, self.limits))

    def follow(self, ledger: Ledger, foreseen: State | None = None) -> None:
        """Take in the edits that were made since, here or anywhere else."""
        self.used_at = time.monotonic()
        if self._followed == ledger.revision:
            return
        sketch = self.content.sketch
        dossier = ledger.about(self.path, self.recording.name, sketch)
        self.is_set_aside = dossier.match(self.content).is_set_aside
        saved = [edit for edit in ledger.history(sketch) if edit.content == self.content.digest]
        history = list({edit.id: edit for edit in (*self._exported, *saved)}.values())
        self.history, edits = [*self.role.visible(history)], self.role.visible(in_force(history))
        if foreseen and [edit.id for edit in foreseen.edits] == [edit.id for edit in edits]:
            self.state = foreseen._replace(edits=edits)
        elif edits != self.edits:
            self.state = self.after(edits)
        self._followed = ledger.revision

    def foresee(self, edit: Edit) -> State:
        """The state once this edit is saved."""
        if changes_of([edit], "undo"):
            return self.after(in_force([*self.history, edit]))
        if all(change.kind == "note" for change in edit.changes):
            return self.state._replace(edits=(*self.edits, edit))
        return self.after((*self.edits, edit))

    @cached_property
    def usual_range_mv(self) -> float:
        signal, starts_s = self.recording.signal, np.linspace(0, self.recording.duration_s, 11)
        return usual_range_mv(signal, starts_s[:-1].tolist()) if signal else 0

    @cached_property
    def has_unit(self) -> bool:
        return self.recording.signal is not None and is_in_millivolts(self.recording.signal)

    @cached_property
    def _shapes(self) -> NDArray[np.int8]:
        assert self.recording.signal is not None
        return shapes.sort_by_shape(self.recording.signal, self.found.beats)

    def groups(self) -> NDArray[np.intp]:
        """Each beat's group: the beats that share a shape and a label. PACs look like the rest."""
        if self.recording.signal is None:
            raise ArgumentError("This recording has beat times but no ECG, and so no shapes.")
        beats, shape = self.beats, self._shapes
        if beats.times is not self.found.beats.times:
            at, is_found = nearest(self.found.beats.times, beats.times)
            shape = np.where(is_found, np.append(shape, 0)[at], shapes.UNLIKE)
        return (shape.astype(np.intp) - shapes.UNLIKE) * len(NAMES) + beats.codes

    def times_of(self, group: int) -> Floats:
        times: Floats = self.beats.times[self.groups() == group]
        return times

    def checked(self, given: Sequence[object]) -> tuple[Change, ...]:
        """The changes of one edit from the page, as they will be saved."""
        changes: list[Change] = []
        for change in map(self._parsed, given):
            if change.kind == "settled":
                changes += self._sign_off(changes)
            elif change.kind == "reopened":
                changes += [Change("reopened", edit.id) for edit in self.role.locks(self.edits)]
            else:
                changes.append(change)
        return tuple(changes)

    def _sign_off(self, beside: Sequence[Change]) -> list[Change]:
        """It records what was left without a verdict. Hidden AF that went unmarked is rejected."""
        found, left = self._analysis._automatic, self.beats.events
        marked = [(e.onset_s, e.end_s) for e in left if e.evidence == "reviewer"]
        marked += [(one.start_s, one.end_s) for one in beside if one.kind == "rhythm"]
        rejected = _HIDDEN if found.end_s <= STRIP_S[1] else COUNTED_AS_AF
        left_s = spans_of(event for event in left if track_of(event.rhythm) == "rhythm")
        return [
            *self._rejection(found.events, rejected, marked),
            Change("settled", left_s=left_s.round(2)),
        ]

    def _parsed(self, given: object) -> Change:
        """It may name a group in place of its beats."""
        if isinstance(given, dict) and isinstance(group := given.get("group"), int):
            if not len(times := self.times_of(group)):
                raise ArgumentError("That group has no beats any more.")
            given = given | {"times_s": times}
        try:
            change = Change.parse(given)
        except ValueError as error:
            raise ArgumentError(f"Not saved: {error}.") from None
        if refusal := self._lock_refusal(change) or self._refusal(change):
            raise ArgumentError(refusal)
        # As it will be read back, so that the page shows what every other command will.
        return replace(change, times_s=change.times_s.round(3))

    def _lock_refusal(self, change: Change) -> str | None:
        locks, by_id = self.role.locks(self.edits), {edit.id: edit for edit in self.history}
        if change.kind == "reopened":
            return None if locks else "This recording is not settled."
        if self.role.adjudicates and any(
            reader_key(name) == reader_key(self.role.reader)
            for dispute in ruling(self.edits).disputes
            for name in dispute.verdicts
        ):
            return "You are one of the readers who disagree. A third has to decide."
        if change.kind == "undo":
            if (target := by_id.get(change.value)) is None:
                return "There is no such edit to undo."
            if locks == [target] and self.role.is_own(target):
                return None
            if not locks and not self.role.is_own(target):
                return f"Only {target.by} can undo that. Give your own verdict instead."
        if locks:
            return f"Not saved: {locks[-1].by} has settled this. Press Shift+Enter to reopen it."
        return None

    def _refusal(self, change: Change) -> str | None:
        beats, times = self.beats, change.times_s
        if max(change.start_s, times.max(initial=0)) > beats.end_s + SAME_BEAT_S:
            return "That lies beyond the end of the recording."
        at, is_found = nearest(beats.times, times)
        if change.kind in ("label", "delete", "artefact") and not is_found.any():
            return "There is no beat there."
        if change.kind == "label" and change.value == "S" and beats.in_af[at].all():
            return "No beat in AF counts as a PAC. Reject the episode first."
        if change.kind == "add":
            lost = [(one.start_s, one.end_s) for one in changes_of(self.edits, "unusable")]
            if spans.contains(spans.union(lost), times).any():
                return "That time was marked unusable. Undo that first."
            if is_found.any():
                return "There is a beat there already."
        if change.kind == "rhythm" and change.value == "pause":
            if self.recording.signal is None:
                return "Without an ECG, a pause cannot be told from missed beats."
            inside = beats.between(change.start_s + SAME_BEAT_S, change.end_s - SAME_BEAT_S)
            if len(inside) or change.end_s - change.start_s < MIN_PAUSE_S - 1e-3:
                return f"A pause is {MIN_PAUSE_S:g} s or more without a beat."
        if change.kind == "rhythm" and change.value == "brady":
            rate_bpm = counts.heart_rate_bpm(beats.between(change.start_s, change.end_s + 1e-3))
            if change.end_s - change.start_s < MIN_SLOW_S or (rate_bpm or np.inf) >= BRADY_BPM:
                return f"Bradycardia is under {BRADY_BPM:g} a minute for {MIN_SLOW_S:g} s or more."
        return None
