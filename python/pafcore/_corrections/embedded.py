"""A review as comments in an annotation file, so that it travels with an exported record."""

import json
from collections.abc import Sequence
from dataclasses import replace

from pafcore._corrections.edits import BEAT_KINDS, Edit, changes_of
from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError


def as_text(edits: Sequence[Edit]) -> str:
    """Edits of beats are left out: the annotations hold their outcome."""
    kept = (
        replace(
            e, path="", record="", changes=tuple(c for c in e.changes if c.kind not in BEAT_KINDS)
        )
        for e in edits
    )
    return (
        json.dumps([e.as_json() for e in kept if e.changes], separators=(",", ":")) if edits else ""
    )


def notes(edits: Sequence[Edit]) -> list[tuple[str, str]]:
    """Each reader's latest, unless they have emptied it."""
    latest = {edit.by: note.value for edit in edits for note in changes_of([edit], "note")}
    return [(reader, text) for reader, text in latest.items() if text]


def edits_in(recording: Recording) -> tuple[Edit, ...]:
    if recording.annotations is None or not recording.annotations.review:
        return ()
    try:
        return tuple(map(Edit.parse, json.loads(recording.annotations.review)))
    except (ValueError, TypeError, RecursionError):
        raise FormatError(
            f"{recording.name}: the review in its annotations is damaged; export it again"
        ) from None
