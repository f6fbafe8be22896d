"""What a review adds to an analysis: the row's account of it, and its verdicts in the risk."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pafcore._core.rhythm import MIN_EPISODE_S
from pafcore._corrections.disputes import Dispute, opinions, ruling
from pafcore._corrections.edits import Edit, sign_offs
from pafcore._corrections.opinions import Mark
from pafcore._corrections.rhythm import overlapping
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import COUNTED_AS_AF, STRIP_SHARE, Event, spans_of
from pafcore._pipeline.settings import Settings
from pafcore._predict.finding import assess
from pafcore._util.types import Cell

if TYPE_CHECKING:
    import pandas as pd

_SHORT_NAMES = {
    "af_burst": "a burst of AF",
    "flutter": "flutter",
    "pause": "a pause",
    "brady": "a slow rate",
}
MONITOR_LAG_S = 180.0
"""Without hindsight, the monitor takes up to this long to see that an episode has ended."""


def review_cells(
    row: Mapping[str, Cell],
    automatic: Beats,
    beats: Beats,
    edits: Sequence[Edit],
    settings: Settings,
) -> dict[str, Cell]:
    if not edits:
        same = {f"automatic_{name}": row[name] for name in ("finding", "af_status", "alerts")}
        return {"reviewed": False, "settled": False, "disputed": False, "sampled": False, **same}
    assessment = assess(automatic, settings.model, settings.alert_limits)
    disputes = ruling(edits).open
    fates = _fates(automatic, beats)
    by_reader = _af_by_reader(automatic, edits)
    return {
        "reason": with_disputes(str(row["reason"]), disputes),
        "settled": bool(sign_offs(edits)),
        "disputed": bool(disputes),
        "sampled": any(edit.is_sampled for edit in edits),
        "af_by_reader": json.dumps(by_reader, ensure_ascii=False) if by_reader else None,
        "reviewed": True,
        "automatic_finding": assessment.finding,
        "automatic_af_status": assessment.af_status,
        "automatic_alerts": assessment.alert_names,
        "reviewed_by": ", ".join(dict.fromkeys(edit.by for edit in edits)),
        "reviewed_at": edits[-1].at if settings.dates else None,
        **{f"af_events_{fate}": fates[fate] for fate in ("confirmed", "rejected", "unreviewed")},
    }


def with_disputes(reason: str, disputes: Sequence[Dispute]) -> str:
    if not disputes:
        return reason
    rhythms = " and ".join(
        dict.fromkeys(_SHORT_NAMES.get(d.rhythm, d.rhythm.upper()) for d in disputes)
    )
    return f"{reason}. Disputed: readers disagree about {rhythms}"


def _af_by_reader(automatic: Beats, edits: Sequence[Edit]) -> dict[str, bool]:
    """Of those who have decided. A later reader may have been shown only what was disputed."""
    found = [Mark(e.onset_s, e.end_s, "af") for e in automatic.events if e.rhythm in COUNTED_AS_AF]
    shortest_s = min(MIN_EPISODE_S, STRIP_SHARE * automatic.usable_s)
    decided = {}
    for opinion in opinions([edit for edit in edits if not edit.adjudicates])[:2]:
        af = opinion.marked(COUNTED_AS_AF)
        if (af[:, 1] - af[:, 0] >= shortest_s).any():
            decided[opinion.reader] = True
        elif (found or opinion.has_signed) and all(map(opinion.verdicts_on, found)):
            decided[opinion.reader] = False
    return decided


def _fates(automatic: Beats, beats: Beats) -> Counter[str]:
    """What became of each automatic event of AF or flutter."""
    standing = [event for event in beats.events if event.rhythm in COUNTED_AS_AF]
    fates: Counter[str] = Counter()
    for event in automatic.events:
        if event.rhythm in COUNTED_AS_AF:
            heirs = standing[overlapping(standing, event.onset_s, event.end_s)]
            is_confirmed = any(map(_is_confirmed, heirs))
            fates["confirmed" if is_confirmed else "unreviewed" if heirs else "rejected"] += 1
    return fates


def _is_confirmed(event: Event) -> bool:
    return event.evidence == "reviewer" and event.certainty == "likely"


def with_verdicts(risk: "pd.DataFrame", automatic: Beats, beats: Beats) -> "pd.DataFrame":
    """The monitor finds AF by itself, and has no risk to give for the time that it took for AF."""
    times = risk["time_s"].to_numpy(np.float64)
    found = [event for event in beats.events if event.rhythm in COUNTED_AS_AF]
    is_af = spans.contains(spans_of(filter(_is_confirmed, found)), times)
    kept = spans_of(found)
    not_af = spans.complement(automatic.af_episodes, beats.start_s, beats.end_s)
    rejected = spans.complement(spans.union(not_af, kept), beats.start_s, beats.end_s)
    is_false = spans.contains(spans.union(rejected + np.array([0, MONITOR_LAG_S])), times)
    is_false &= ~spans.contains(kept, times) & risk["in_af"].to_numpy()
    return risk.assign(
        in_af=(risk["in_af"] | is_af) & ~is_false,
        risk=risk["risk"].mask(is_af, 1.0).mask(is_false),
        alarm=risk["alarm"] & ~is_af,
    )
