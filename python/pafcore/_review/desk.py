"""A review in progress: the queue, the open recordings, and the saving of edits."""

import os
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from pafcore._archive.locator import Location
from pafcore._corrections.edits import Change, Edit
from pafcore._corrections.ledger import Applied, Ledger
from pafcore._data import spans
from pafcore._data.model import Model
from pafcore._data.recording import Recording
from pafcore._data.signal import Excerpt
from pafcore._pipeline.settings import Settings
from pafcore._review.case import Case, State
from pafcore._review.clash import clash
from pafcore._review.progress import Progress
from pafcore._review.queue import Queue
from pafcore._review.role import Role
from pafcore._util.errors import ArgumentError, FormatError, PafcoreError
from pafcore._util.words import DAY_S, duration
from pafcore.io import read

OPEN_CASES = 3
OPEN_S = 7 * DAY_S
"""No more recorded time than this stays open beside the recording in hand."""
SAME_LENGTH_S = 1.0
PREVIEW_S, PREVIEWED_FROM_S = 6 * 3600, 2 * DAY_S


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
        role: Role,
    ) -> None:
        assert ledger.own is not None
        self.queue, self.role, self.file, self.locate = queue, role, ledger.own, locate
        self.settings = Settings(queue.reading, model=model, alert_limits=queue.alert_limits)
        self.ledger, self.progress = ledger, Progress(queue, ledger, role)
        self._cases: dict[int, Case] = {}
        self._preview: tuple[int, Case | None] | None = None
        self._opening, self._editing = threading.Lock(), threading.RLock()
        self._previewing = threading.Lock()

    def applied(self) -> tuple[Applied, ...]:
        return tuple(Applied(one.path, one.fingerprint) for one in self.ledger.files if one.edits)

    @contextmanager
    def case(self, at: int) -> Iterator[Case]:
        """The recording with every edit saved so far. None is added until the block ends."""
        case = self._cases.get(at) or self._open(at)
        with self._editing:
            self._follow(at, case)
            yield case

    def _follow(self, at: int, case: Case, foreseen: State | None = None) -> None:
        self.ledger.refresh()
        self.progress.catch_up()
        case.follow(self.ledger, foreseen)
        self.progress.note(at, case.edits, case.state.outcome)

    def preview(self, at: int) -> Case | None:
        """The first hours of a long ECG, to look at while the rest is analysed."""
        with self._previewing:
            if self._preview is None or self._preview[0] != at:
                if self.queue.items[at].duration_s < PREVIEWED_FROM_S:
                    return None
                self._preview = at, self._start_of(*self._read(at))
            return self._preview[1]

    def _start_of(self, recording: Recording, path: str, cautions: list[str]) -> Case | None:
        signal = recording.signal
        if signal is None or recording.annotations or recording.duration_s < PREVIEWED_FROM_S:
            return None
        part = Excerpt(signal, 0, round(PREVIEW_S * signal.fs))
        gaps = spans.clip(recording.gaps, 0, PREVIEW_S)
        start = replace(recording, signal=part, duration_s=part.duration_s, gaps=gaps)
        caution = (
            f"The rest is being analysed. These are the first {duration(PREVIEW_S)}, unedited."
        )
        case = Case(start, path, self.settings, self.role, [caution, *cautions])
        case.is_preview = True
        return case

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
                recording, path, cautions = self._read(at)
                self._cases[at] = Case(recording, path, self.settings, self.role, cautions)
            return self._cases[at]

    def _is_full(self, at: int) -> bool:
        open_s = sum(case.recording.duration_s for case in self._cases.values())
        return open_s > OPEN_S and self.queue.items[at].duration_s > OPEN_S / OPEN_CASES

    def _read(self, at: int) -> tuple[Recording, str, list[str]]:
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
        return recording, path, cautions

    def save(self, at: int, case: Case, given: Sequence[object], seen: int) -> Edit:
        """Within `case`. `seen` is the length of the history that the page was showing."""
        with self.file.locked():
            self._follow(at, case)
            try:
                changes = case.checked(given)
            except ArgumentError as error:
                # The page must catch up, if what it has not seen may be the cause.
                raise error if seen == len(case.history) else ClashError(str(error)) from None
            if seen > len(case.history):
                raise ClashError(f"Not saved: {self.file.path.name} has changed. It is shown now.")
            if first := clash(changes, case.history, seen):
                raise ClashError(
                    f"Not saved: {first.by} has just changed this in another tab. It is shown now."
                )
            edit = self._edit(at, case, changes)
            foreseen = case.foresee(edit)
            self.file.append(edit := replace(edit, outcome=foreseen.outcome))
        self._follow(at, case, foreseen)
        return edit

    def _edit(self, at: int, case: Case, changes: tuple[Change, ...]) -> Edit:
        return Edit(
            id=secrets.token_hex(8),
            at=datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            by=self.role.reader,
            record=case.recording.name,
            path=_relative(case.path, self.file.path.parent),
            sketch=case.content.sketch,
            content=case.content.digest,
            changes=changes,
            adjudicates=self.role.adjudicates,
            is_sampled=self.queue.items[at].is_sampled,
        )


def _relative(path: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path
