"""One open recording: its beats as they stand, and what may be done to them."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pafcore._core.ecg import MIN_PAUSE_S
from pafcore._core.rhythm import MIN_SLOW_S
from pafcore._corrections.content import Content
from pafcore._corrections.edits import Change, Edit, changes_of, in_force
from pafcore._corrections.ledger import Dossier
from pafcore._data import spans
from pafcore._data.beats import SAME_BEAT_S, nearest
from pafcore._data.events import BRADY_BPM
from pafcore._data.labels import NAMES
from pafcore._data.recording import Recording
from pafcore._measures import counts
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.settings import Settings
from pafcore._predict.finding import assess
from pafcore._review import shapes
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats


class Case:
    def __init__(
        self, recording: Recording, path: str, settings: Settings, cautions: Sequence[str]
    ) -> None:
        self.path, self.cautions = path, [*recording.warnings, *cautions]
        self.content = Content(recording, path, settings.reading)
        # The first edit needs the digest, and the first look does not wait for it.
        beside = ThreadPoolExecutor(1)
        beside.submit(lambda: self.content.digest)
        beside.shutdown(wait=False)
        self._analysis = Analysis(recording, settings)
        self.recording, self.model, self.limits = recording, settings.model, settings.alert_limits
        self.automatic = self.beats = self._analysis.beats
        self.automatic_finding = assess(self.automatic, self.model, self.limits)
        self.used_at = time.monotonic()
        self.history: list[Edit] = []
        self.edits: tuple[Edit, ...] = ()
        self.is_set_aside = False

    def follow(self, history: Sequence[Edit], dossier: Dossier) -> None:
        """Take in the edits that were made since, here or anywhere else."""
        self.used_at = time.monotonic()
        self.is_set_aside = dossier.match(self.content).is_set_aside
        own = [edit for edit in history if edit.content == self.content.digest]
        if len(own) != len(self.history):
            self.history, self.edits = own, in_force(own)
            self.beats = self._analysis._corrected(self.edits)

    @cached_property
    def _shapes(self) -> NDArray[np.int8]:
        assert self.recording.signal is not None
        return shapes.sort_by_shape(self.recording.signal, self.automatic)

    def groups(self) -> NDArray[np.intp]:
        """Each beat's group: the beats that share a shape and a label. PACs look like the rest."""
        if self.recording.signal is None:
            raise ArgumentError("This recording has beat times but no ECG, and so no shapes.")
        beats, shape = self.beats, self._shapes
        if beats.times is not self.automatic.times:
            at, is_found = nearest(self.automatic.times, beats.times)
            shape = np.where(is_found, np.append(shape, 0)[at], shapes.UNLIKE)
        return (shape.astype(np.intp) - shapes.UNLIKE) * len(NAMES) + beats.codes

    def times_of(self, group: int) -> Floats:
        times: Floats = self.beats.times[self.groups() == group]
        return times

    def checked(self, given: object) -> Change:
        """A change from the page, which may name a group in place of its beats."""
        if isinstance(given, dict) and isinstance(group := given.get("group"), int):
            if not len(times := self.times_of(group)):
                raise ArgumentError("That group has no beats any more.")
            given = given | {"times_s": times}
        try:
            change = Change.parse(given)
        except ValueError as error:
            raise ArgumentError(f"Not saved: {error}.") from None
        if refusal := self._refusal(change):
            raise ArgumentError(refusal)
        # As it will be read back, so that the page shows what every other command will.
        return replace(change, times_s=change.times_s.round(3))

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
        if change.kind == "undo" and change.value not in {edit.id for edit in self.history}:
            return "There is no such edit to undo."
        return None

    def clash(self, changes: Sequence[Change], seen: int) -> Edit | None:
        """An edit that the page has not seen, and that these changes would overrule."""
        by_id = {edit.id: edit for edit in self.history}

        def reach(some: Sequence[Change]) -> NDArray[np.float64]:
            parts = [np.array([(one.start_s, one.end_s) for one in some])]
            parts += [one.times_s[:, None] + [-SAME_BEAT_S, SAME_BEAT_S] for one in some]
            parts += [reach(by_id[c.value].changes) for c in some if _is_undo_of(c, by_id)]
            # Notes lie before the recording's start, where they meet nothing but each other.
            parts += [np.array([-2.0, -1.0]) for one in some if one.kind == "note"]
            return spans.union(*parts)

        ours = reach(changes)
        for edit in self.history[seen:]:
            theirs = reach(edit.changes)
            apart_s = spans.total_s(ours) + spans.total_s(theirs)
            if spans.total_s(spans.union(ours, theirs)) < apart_s - 1e-4:
                return edit
        return None


def _is_undo_of(change: Change, edits: dict[str, Edit]) -> bool:
    return change.kind == "undo" and change.value in edits
