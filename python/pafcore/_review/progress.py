"""How far the review of each recording in the queue has come, without opening any."""

from collections.abc import Mapping, Sequence
from itertools import chain

from pafcore._corrections.disputes import ruling
from pafcore._corrections.edits import Edit, in_force, sign_offs
from pafcore._corrections.ledger import Ledger
from pafcore._review.queue import Queue
from pafcore._review.role import Role


class Progress(dict[int, str]):
    """`started`, `settled` or `disputed`, by place in the queue, for those that are any."""

    def __init__(self, queue: Queue, ledger: Ledger, role: Role) -> None:
        assert ledger.own is not None
        self._queue, self._ledger, self._file, self._role = queue, ledger, ledger.own, role
        self._places = {item.name: at for at, item in enumerate(queue.items)}
        self._done: set[int] = set()
        self._noted = self._rewrites = 0
        self.outcomes: dict[int, str] = {}
        """As in `Edit.outcome`."""
        self.catch_up()

    def catch_up(self) -> None:
        """By name. Opening a recording puts this right."""
        if self._rewrites != self._file.rewrites:
            self._rewrites, self._noted = self._file.rewrites, 0
        for edit in {edit.record: edit for edit in self._file.edits[self._noted :]}.values():
            self._note_by_name(edit.record, edit.sketch)
        self._noted = len(self._file.edits)

    def note_other_files(self, paths: Mapping[str, str], sketches: Mapping[str, str]) -> None:
        """Their names count from elsewhere, so they know a recording by its content or its path."""
        for name, path in paths.items():
            if self._places.get(name) not in self:
                known = [sketches[name]] if name in sketches else self._ledger.sketches(path, None)
                for sketch in known:
                    self._note_by_name(name, sketch)

    def _note_by_name(self, name: str, sketch: str) -> None:
        at = self._places.get(name)
        if at is None or self._queue.items[at].was_changed:
            return
        history = self._ledger.history(sketch)
        if shown := self._role.visible(history):
            self.note(at, self._role.visible(in_force(history)), shown[-1].outcome)

    def note(self, at: int, edits: Sequence[Edit], outcome: str) -> None:
        self.pop(at, None)
        is_disputed = bool(ruling(edits).open)
        if edits:
            self[at] = "disputed" if is_disputed else "settled" if sign_offs(edits) else "started"
        self.outcomes[at] = outcome
        is_done = not is_disputed if self._role.adjudicates else bool(sign_offs(edits))
        (self._done.add if is_done else self._done.discard)(at)

    def left(self) -> int:
        return self._queue.flagged - sum(at < self._queue.flagged for at in [*self._done])

    def following(self, at: int) -> int | None:
        """The next flagged recording that is not done, going round."""
        flagged = self._queue.flagged
        others = chain(range(at + 1, flagged), range(min(at, flagged)))
        return next((one for one in others if one not in self._done), None)

    def resume(self) -> int:
        """Where this reader stopped."""
        own = filter(self._role.is_own, reversed(self._file.edits))
        at = next((self._places[e.record] for e in own if e.record in self._places), -1)
        if at >= 0 and at not in self._done:
            return at
        following = self.following(at)
        return max(at, 0) if following is None else following
