"""Whether an edit would overrule one that its page has not seen."""

from collections.abc import Mapping, Sequence

import numpy as np

from pafcore._corrections.edits import Change, Edit
from pafcore._data import spans
from pafcore._data.beats import SAME_BEAT_S
from pafcore._util.types import Spans


def clash(changes: Sequence[Change], history: Sequence[Edit], seen: int) -> Edit | None:
    """The first such edit. `seen` is the length of the history that the page was showing."""
    if len(history) <= seen:
        return None
    by_id = {edit.id: edit for edit in history}
    ours = _reach(changes, by_id)
    for edit in history[seen:]:
        theirs = _reach(edit.changes, by_id)
        apart_s = spans.total_s(ours) + spans.total_s(theirs)
        # Nobody signs off what they have not seen.
        is_signing = any(change.kind == "settled" for change in changes)
        if is_signing or spans.total_s(spans.union(ours, theirs)) < apart_s - 1e-4:
            return edit
    return None


def _reach(changes: Sequence[Change], by_id: Mapping[str, Edit]) -> Spans:
    parts = [np.array([(one.start_s, one.end_s) for one in changes])]
    parts += [one.times_s[:, None] + [-SAME_BEAT_S, SAME_BEAT_S] for one in changes]
    undone = (one.value for one in changes if one.kind == "undo" and one.value in by_id)
    parts += [_reach(by_id[target].changes, by_id) for target in undone]
    # Notes lie before the recording's start, where they meet nothing but each other.
    parts += [np.array([-2.0, -1.0]) for one in changes if one.kind == "note"]
    return spans.union(*parts)
