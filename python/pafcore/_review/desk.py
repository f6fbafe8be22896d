"""A review in progress: the queue, the open recordings, and the saving of edits."""

import os
import secrets
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from pafcore._archive.locator import Location
from pafcore._corrections.edits import Edit, changes_of
from pafcore._corrections.ledger import Ledger
from pafcore._data.model import Model
from pafcore._pipeline.settings import Settings
from pafcore._review.case import Case
from pafcore._review.queue import Queue
from pafcore._util.errors import FormatError, PafcoreError
from pafcore._util.words import DAY_S, duration
from pafcore.io import read

OPEN_CASES = 3
OPEN_S = 7 * DAY_S
"""No more recorded time than this stays open beside the recording in hand."""
SAME_LENGTH_S = 1.0


class ClashError(PafcoreError):
    """Another tab or reader was first."""


class Desk:
    """Safe to call from several threads. A recording is known by its place in the queue."""

    def __init__(
        self,
        queue: Queue,
        locate: Callable[[str], Location],
        ledger: Ledger,
        model: Model,
        reviewer: str,
    ) -> None:
        assert ledger.own is not None
        self.queue, self.reviewer, self.file = queue, reviewer, ledger.own
        self.settings, self.locate = (
            Settings(queue.reading, model=model, alert_limits=queue.alert_limits),
            locate,
        )
        self._ledger = ledger
        self._cases: dict[int, Case] = {}
        self._opening, self._editing = threading.Lock(), threading.RLock()
        self._places = {item.name: at for at, item in enumerate(queue.items)}
        self.progress: dict[int, str] = {}
        """`started` or `settled`, for the recordings that are either."""
        self._noted = 0
        self._note_progress()

    def _note_progress(self) -> None:
        """By name, without opening anything. Opening a recording puts this right."""
        for edit in {edit.record: edit for edit in self.file.edits[self._noted :]}.values():
            at = self._places.get(edit.record)
            if at is not None and not self.queue.items[at].was_changed:
                self._set_progress(at, self._ledger.about(None, None, edit.sketch).edits)
        self._noted = len(self.file.edits)

    def note_other_files(self, paths: Mapping[str, str]) -> None:
        """Their names count from elsewhere, so they know a recording by its path."""
        for name, path in paths.items():
            at = self._places.get(name)
            if not (at is None or at in self.progress or self.queue.items[at].was_changed):
                self._set_progress(at, self._ledger.about(path, None, None).edits)

    def _set_progress(self, at: int, edits: Sequence[Edit]) -> None:
        self.progress.pop(at, None)
        if edits:
            self.progress[at] = "settled" if changes_of(edits, "settled") else "started"

    def left(self) -> int:
        states = list(self.progress.items())
        return self.queue.flagged - sum(
            at < self.queue.flagged and s == "settled" for at, s in states
        )

    def following(self, at: int) -> int | None:
        """The next flagged recording that is not settled, going round."""
        flagged = self.queue.flagged
        others = chain(range(at + 1, flagged), range(min(at, flagged)))
        return next((one for one in others if self.progress.get(one) != "settled"), None)

    def resume(self) -> int:
        """Where this reader stopped."""
        own = (edit for edit in reversed(self.file.edits) if edit.by == self.reviewer)
        at = next((self._places[e.record] for e in own if e.record in self._places), -1)
        if at >= 0 and self.progress.get(at) != "settled":
            return at
        following = self.following(at)
        return max(at, 0) if following is None else following

    @contextmanager
    def case(self, at: int) -> Iterator[Case]:
        """The recording with every edit saved so far. None is added until the block ends."""
        case = self._cases.get(at) or self._open(at)
        with self._editing:
            self._follow(at, case)
            yield case

    def _follow(self, at: int, case: Case) -> None:
        self._ledger.refresh()
        self._note_progress()
        sketch = case.content.sketch
        dossier = self._ledger.about(case.path, case.recording.name, sketch)
        case.follow(self._ledger.history(sketch), dossier)
        self._set_progress(at, case.edits)

    def prepare(self, at: int | None) -> None:
        """Open the next recording while the reader looks at this one."""
        if at is not None and self.queue.items[at].duration_s <= OPEN_S / OPEN_CASES:
            with suppress(PafcoreError, OSError):  # reported when the reader gets there
                self._open(at)

    def _open(self, at: int) -> Case:
        with self._opening:
            if at not in self._cases:
                while len(self._cases) >= OPEN_CASES or self._is_full(at):
                    del self._cases[min(self._cases, key=lambda one: self._cases[one].used_at)]
                self._cases[at] = self._read(at)
            return self._cases[at]

    def _is_full(self, at: int) -> bool:
        open_s = sum(case.recording.duration_s for case in self._cases.values())
        return open_s > OPEN_S and self.queue.items[at].duration_s > OPEN_S / OPEN_CASES

    def _read(self, at: int) -> Case:
        item = self.queue.items[at]
        path, is_guess = self.locate(item.name)
        recording = replace(read(path, **vars(self.queue.reading)), name=item.name)
        cautions = []
        if abs(recording.duration_s - item.duration_s) > SAME_LENGTH_S:
            found, stated = duration(recording.duration_s), duration(item.duration_s)
            lengths = f"lasts {found}, and its row says {stated}"
            if is_guess:
                raise FormatError(f"{path}: {lengths}; name the right folder with --archive")
            cautions.append(f"It {lengths}: it has changed since it was screened.")
        if is_guess:
            cautions.append(f"Found by its name and length at {path}.")
        if self.queue.model not in (None, self.settings.model.fingerprint):
            cautions.append("Its row came from another model or release, and may differ from this.")
        return Case(recording, path, self.settings, cautions)

    def save(self, at: int, case: Case, given: Sequence[object], seen: int) -> Edit:
        """Within `case`. `seen` is the length of the history that the page was showing."""
        changes = tuple(map(case.checked, given))
        if first := case.clash(changes, seen):
            raise ClashError(
                f"Not saved: {first.by} has just changed this in another tab. It is shown now."
            )
        edit = Edit(
            id=secrets.token_hex(8),
            at=datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            by=self.reviewer,
            record=case.recording.name,
            path=_relative(case.path, self.file.path.parent),
            sketch=case.content.sketch,
            content=case.content.digest,
            changes=changes,
        )
        self.file.append(edit)
        self._follow(at, case)
        return edit


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path
