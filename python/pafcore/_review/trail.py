"""Edits in words, and the audit trail that lists them."""

from collections.abc import Iterator, Sequence

from pafcore._corrections.edits import SPAN_KINDS, Change, Edit, undone_ids
from pafcore._corrections.ledger import Ledger
from pafcore._report.wording import RHYTHMS
from pafcore._util.types import Cell
from pafcore._util.words import count

HEADER = ("time_utc", "reader", "record", "action", "start_s", "end_s", "state", "edit", "file")


def words(changes: Sequence[Change]) -> str:
    """Of an edit as a whole, by its last change."""
    last = changes[-1]
    beats, name = count(len(last.times_s), "beat"), RHYTHMS.get(last.value, "")
    times = sum(change.kind == last.kind for change in changes)
    name += f" ({times:,} events)" * (times > 1)
    return {
        "rhythm": f"Marked as {name}",
        "reject": f"Rejected {name}",
        "unusable": f"Marked {last.end_s - last.start_s:.1f} s unusable",
        "label": f"Labelled {beats} {last.value}",
        "add": f"Added {beats}",
        "delete": f"Deleted {beats}",
        "artefact": f"Rejected {beats} as artefact",
        "note": "Wrote a note",
        "settled": "Settled the recording",
        "reopened": "Reopened the recording",
        "undo": "Undid an edit",
    }[last.kind]


def trail(ledger: Ledger, record: str | None = None) -> Iterator[list[Cell]]:
    """A row for each change, file by file, in the order in which they were saved."""
    every = [edit for file in ledger.files for edit in file.edits]
    undone, by_id = undone_ids(every), {edit.id: edit for edit in every}
    for file in ledger.files:
        for edit in file.edits:
            if record in (None, edit.record):
                state = "undone" if edit.id in undone else "stands"
                reader = edit.by + " (adjudicating)" * edit.adjudicates
                for change in edit.changes:
                    action = _action(change, by_id.get(change.value))
                    yield [
                        *(edit.at, reader, edit.record, action, *_bounds_s(change)),
                        *(state, edit.id, file.path.name),
                    ]


def _action(change: Change, target: Edit | None) -> str:
    if change.kind == "note":
        return f"Wrote a note: {change.value}"
    if change.kind in ("undo", "reopened") and target and target.changes:
        return f"{words([change])}: {target.id} ({words(target.changes)})"
    return words([change])


def _bounds_s(change: Change) -> tuple[float | None, float | None]:
    if change.kind in SPAN_KINDS:
        return round(change.start_s, 3), round(change.end_s, 3)
    times_s = change.times_s.tolist() or [None]
    return times_s[0], times_s[-1]
