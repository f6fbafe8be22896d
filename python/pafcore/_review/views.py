"""What the page is told: the queue, a recording's state, its paper and its groups of beats."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from pafcore._corrections.edits import Change, Edit, changes_of
from pafcore._corrections.ledger import SET_ASIDE
from pafcore._corrections.rhythm import overlapping
from pafcore._data.beats import Beats
from pafcore._data.events import COUNTED_AS_AF, TRACKS, Event, track_of
from pafcore._data.labels import NAMES
from pafcore._measures import counts
from pafcore._pipeline.events import heart_rates_bpm
from pafcore._predict.alerts import Alert, urgency
from pafcore._predict.finding import assess, standing
from pafcore._report import timeline, wording
from pafcore._report.render import environment
from pafcore._report.strip import Layout, shown_leads, strip, usual_range_mv
from pafcore._report.wording import Clock
from pafcore._review import shapes
from pafcore._review.case import Case
from pafcore._review.desk import Desk
from pafcore._util.words import count, duration

LISTED = 60
GROUP_NAMES = wording.FINDINGS | {"pause": "Pause", "": ""}
MAX_MEMBERS_SENT = 500
_URGENCY = {
    "vf": -3,
    "af": 1,
    "flutter": 1,
    "pause": 2,
    "vt": 3,
    "brady": 4,
    "af_burst": 5,
    "svt": 6,
}
_ALERTS_FIRST = -10


def queue_view(desk: Desk, around: int, search: str) -> dict[str, Any]:
    items = desk.queue.items
    first = max(min(around - LISTED // 3, len(items) - LISTED), 0)
    places: Iterable[int] = range(first, len(items))
    if wanted := search.casefold():
        places = (at for at, item in enumerate(items) if wanted in item.name.casefold())
    rows = [
        {"at": at, "name": items[at].name, "group": items[at].group}
        | {
            "label": _labelled(GROUP_NAMES[items[at].group], items[at].alerts),
            "progress": desk.progress.get(at),
        }
        for at in islice(places, LISTED)
    ]
    return {"total": len(items), "flagged": desk.queue.flagged, "left": desk.left(), "rows": rows}


def _labelled(finding: str, alerts: str | None) -> str:
    return f"Alert: {alerts.replace(' ', ', ')}" if alerts else finding


def case_view(case: Case) -> dict[str, Any]:
    recording, beats, signal = case.recording, case.beats, case.recording.signal
    before = case.automatic_finding
    now = before if beats is case.automatic else assess(beats, case.model, case.limits)
    finding, automatic = (standing(one.finding, one.af_status) for one in (now, before))
    pacs, pvcs = counts.ectopics(beats)
    facts = [duration(recording.duration_s), count(len(beats), "beat")]
    facts += [count(n, noun) for n, noun in ((pacs, "PAC"), (pvcs, "PVC")) if n is not None]
    facts += ["no ECG"] * (signal is None)
    samples_s = np.linspace(0, recording.duration_s, 11)[:-1].tolist()
    return {
        "name": recording.name,
        "facts": facts,
        "finding": "alert" if now.alerts else finding,
        "finding_label": _labelled("", now.alert_names)
        + " · " * bool(now.alerts)
        + wording.FINDINGS[finding],
        "automatic_label": _labelled(wording.FINDINGS[automatic], before.alert_names),
        "reason": now.reason,
        "cautions": case.cautions + [f"{SET_ASIDE.capitalize()}."] * case.is_set_aside,
        "leads": len(signal.leads) if signal else 0,
        "usual_range_mv": usual_range_mv(signal, samples_s) if signal else 0,
        "chart": timeline.backdrop(beats, Clock.of(recording), [], []),
        "events": _events(case.automatic, beats, before.alerts),
        "seen": len(case.history),
        "is_settled": bool(changes_of(case.edits, "settled")),
        "note": next((change.value for change in changes_of(case.edits, "note")[::-1]), ""),
        "last_edit": edit_view(case.edits[-1]) if case.edits else None,
    }


def _events(automatic: Beats, beats: Beats, alerts: Sequence[Alert]) -> list[dict[str, Any]]:
    """With the rejected ones. A verdict leaves an event at its place in the list."""
    rates = dict(zip(beats.events, heart_rates_bpm(beats), strict=True))
    listed = []
    alarming = {event: _ALERTS_FIRST + urgency(one.name) for one in alerts for event in one.events}
    for track in TRACKS:
        before, now = (
            [event for event in one.events if track_of(event.rhythm) == track]
            for one in (automatic, beats)
        )
        for event in now:
            origins = before[overlapping(before, event.onset_s, event.end_s)]
            verdict = _verdict(event, origins) if event.evidence == "reviewer" else None
            listed.append((_urgency((origins or [event])[0], alarming), event, verdict))
        listed += [
            (_urgency(event, alarming), event, "rejected")
            for event in before
            if not now[overlapping(now, event.onset_s, event.end_s)]
        ]
    return [
        {"onset_s": event.onset_s, "end_s": event.end_s, "rhythm": event.rhythm}
        | {"name": wording.event_name(event), "lasting": wording.event_length(event)}
        | {"rate_bpm": rates.get(event), "verdict": verdict, "track": track_of(event.rhythm)}
        for _, event, verdict in sorted(listed, key=lambda one: one[:2])
    ]


def _urgency(event: Event, alarming: Mapping[Event, int]) -> int:
    is_doubtful_af = event.rhythm in COUNTED_AS_AF and event.certainty == "possible"
    return alarming.get(event, 0 if is_doubtful_af else _URGENCY[event.rhythm])


def _verdict(event: Event, origins: Sequence[Event]) -> str:
    if not origins:
        return "added"
    if event.rhythm != origins[0].rhythm:
        return "changed"
    shift_s = max(abs(event.onset_s - origins[0].onset_s), abs(event.end_s - origins[0].end_s))
    return "moved" if shift_s else "confirmed"


def edit_view(edit: Edit) -> dict[str, str]:
    return {"id": edit.id, "by": edit.by, "when": edit.at, "words": _words(edit.changes)}


def _words(changes: Sequence[Change]) -> str:
    last = changes[-1]
    beats, name = count(len(last.times_s), "beat"), wording.RHYTHMS.get(last.value, "")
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
        "undo": "Undid an edit",
    }[last.kind]


def strip_view(
    case: Case,
    *,
    start_s: float,
    duration_s: float,
    mm_per_s: float,
    mm_per_mv: float,
    lead_mm: float,
    leads: float,
) -> str:
    """The reports' own drawing, as SVG."""
    signal = case.recording.signal
    layout = Layout(mm_per_s, int(lead_mm), shown_leads(signal, int(leads)) if signal else ())
    paper = strip(signal, case.beats, start_s, duration_s, mm_per_mv, layout)
    drawings: Any = environment().get_template("drawings.html").module
    return str(drawings.strip(paper, {"title": "the chosen moment", "time_s": -1e9}))


def groups_view(case: Case) -> dict[str, Any]:
    """The commonest shape first, and the beats that are like no other last."""
    groups, signal = case.groups(), case.recording.signal
    assert signal is not None
    sizes = np.bincount(groups)
    of_shape = np.bincount(groups // len(NAMES))
    ranked = [*(np.argsort(-of_shape[1:], kind="stable") + 1).tolist(), 0]
    listed: list[dict[str, Any]] = []
    for group in np.flatnonzero(sizes).tolist():
        shape, code = divmod(group, len(NAMES))
        times = case.beats.times[groups == group]
        listed.append(
            {
                "group": group,
                "shape": shape,
                "label": str(NAMES[code]),
                "count": len(times),
                "times_s": shapes.evenly(times, MAX_MEMBERS_SENT).round(3).tolist(),
                "overlay_uv": np.rint(1000 * shapes.overlay(signal, times)).astype(int).tolist(),
            }
        )
    listed.sort(key=lambda one: (ranked.index(one["shape"]), -one["count"]))
    return {"groups": listed, "leads": [signal.leads[lead].name for lead in shown_leads(signal)]}
