"""What the page is told: the queue, a recording's state, its paper and its groups of beats."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np

from pafcore._corrections.disputes import Dispute, ruling
from pafcore._corrections.edits import Edit, changes_of
from pafcore._corrections.embedded import notes
from pafcore._corrections.ledger import SET_ASIDE
from pafcore._corrections.rhythm import overlapping
from pafcore._data.beats import Beats
from pafcore._data.events import COUNTED_AS_AF, TRACKS, Event, track_of
from pafcore._data.labels import NAMES
from pafcore._measures import counts
from pafcore._pipeline.events import heart_rates_bpm
from pafcore._pipeline.reviewed import with_disputes
from pafcore._predict.alerts import urgency
from pafcore._predict.finding import standing
from pafcore._report import timeline, wording
from pafcore._report.render import environment
from pafcore._report.strip import Layout, shown_leads, strip
from pafcore._report.wording import Clock
from pafcore._review import shapes
from pafcore._review.case import Case
from pafcore._review.desk import Desk
from pafcore._review.trail import words
from pafcore._util.words import count, duration

LISTED = 60
GROUP_NAMES = wording.FINDINGS | {"pause": "Pause", "": ""}
MAX_MEMBERS_SENT = 500
MAX_PATCHED_BEATS = 100_000
_SENT = ("times", "codes", "follows_gap")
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
        {"at": at, "name": items[at].name, "progress": desk.progress.get(at)} | _shown_as(desk, at)
        for at in islice(places, LISTED)
    ]
    return {
        "total": len(items),
        "flagged": desk.queue.flagged,
        "left": desk.progress.left(),
        "rows": rows,
    }


def _shown_as(desk: Desk, at: int) -> dict[str, str]:
    """The reviewed finding where there is one, as far as this reader may know it."""
    item, progress = desk.queue.items[at], desk.progress.get(at)
    if progress == "disputed":
        return {"group": "possible_af", "label": "Disputed"}
    if desk.role.hides_findings:
        return {"group": "", "label": ""}
    if progress is None:
        label = (
            "Random sample" if item.is_sampled else _labelled(GROUP_NAMES[item.group], item.alerts)
        )
        return {"group": item.group, "label": label}
    outcome = desk.progress.outcomes[at] or ("" if desk.role.is_blind else item.reviewed)
    finding, _, alerts = outcome.partition(" ")
    label = _labelled(wording.FINDINGS.get(finding, "Reviewed"), alerts)
    return {"group": "alert" if alerts else finding, "label": label}


def _labelled(finding: str, alerts: str | None) -> str:
    return f"Alert: {alerts.replace(' ', ', ')}" if alerts else finding


def case_view(desk: Desk, case: Case) -> dict[str, Any]:
    recording, beats, signal = case.recording, case.beats, case.recording.signal
    disputes = ruling(case.edits).open
    facts = [duration(recording.duration_s), count(len(beats), "beat")]
    ectopics = zip(counts.ectopics(beats), ("PAC", "PVC"), strict=True)
    facts += [
        count(n, noun) for n, noun in ectopics if n is not None and not case.role.hides_findings
    ]
    facts += ["no ECG"] * (signal is None)
    cautions = case.cautions + [f"{SET_ASIDE.capitalize()}."] * case.is_set_aside
    if vanished := desk.file.vanished:
        cautions.append(
            f"{desk.file.path.name} was changed elsewhere, and lost {count(vanished, 'edit')}."
        )
    locks, own = case.role.locks(case.edits), [*filter(case.role.is_own, case.edits)]
    return _finding(case, disputes) | {
        "name": recording.name,
        "facts": facts,
        "cautions": cautions,
        "leads": len(signal.leads) if signal else 0,
        "lead_names": [lead.name for lead in signal.leads] if signal else [],
        "has_unit": case.has_unit,
        "usual_range_mv": case.usual_range_mv,
        "chart": timeline.backdrop(beats, Clock.of(recording), [], []),
        "events": _events(case, disputes),
        "seen": len(case.history),
        "revision": f"{desk.file.rewrites} {len(case.history)}",
        "is_settled": bool(locks),
        "settled_by": ", ".join(edit.by for edit in locks),
        "note": next((change.value for change in changes_of(own, "note")[::-1]), ""),
        "other_notes": [
            f"{by}: {text}" for by, text in notes([e for e in case.edits if e not in own])
        ],
        "last_edit": edit_view(case.edits[-1]) if case.edits else None,
    }


def _finding(case: Case, disputes: Sequence[Dispute]) -> dict[str, str]:
    if case.role.hides_findings:
        reason = "Mark all AF and flutter. What you leave unmarked counts as free of it."
        return {
            "finding": "unusable",
            "finding_label": "Finding hidden",
            "automatic_label": "hidden",
            "reason": reason,
        }
    now, before = case.state.assessment, case.found.assessment
    finding, automatic = (standing(one.finding, one.af_status) for one in (now, before))
    parts = [_labelled("", now.alert_names), wording.FINDINGS[finding], "Disputed" * bool(disputes)]
    return {
        "finding": "alert" if now.alerts else finding,
        "finding_label": " · ".join(filter(None, parts)),
        "automatic_label": _labelled(wording.FINDINGS[automatic], before.alert_names),
        "reason": with_disputes(now.reason, disputes),
    }


def _events(case: Case, disputes: Sequence[Dispute]) -> list[dict[str, Any]]:
    """With the rejected ones. A verdict leaves an event at its place in the list."""
    automatic, beats, alerts = case.found.beats, case.beats, case.found.assessment.alerts
    rates = dict(zip(beats.events, heart_rates_bpm(beats), strict=True))
    listed = []
    about: dict[Event, Dispute] = {}
    alarming = {event: _ALERTS_FIRST + urgency(one.name) for one in alerts for event in one.events}
    for track in TRACKS:
        before, now = (
            [event for event in one.events if track_of(event.rhythm) == track]
            for one in (automatic, beats)
        )
        for dispute in (one for one in disputes if track_of(one.rhythm) == track):
            about |= dict.fromkeys(now[overlapping(now, dispute.start_s, dispute.end_s)], dispute)
        for event in now:
            origins = before[overlapping(before, event.onset_s, event.end_s)]
            verdict = _verdict(event, origins) if event.evidence == "reviewer" else None
            verdict = "disputed" if event in about else verdict
            listed.append((_urgency((origins or [event])[0], alarming), event, verdict))
        listed += [
            (_urgency(event, alarming), event, "rejected")
            for event in before
            if not now[overlapping(now, event.onset_s, event.end_s)]
        ]
    awaited = "disputed" if case.role.adjudicates else None
    return [
        {"onset_s": event.onset_s, "end_s": event.end_s, "rhythm": event.rhythm}
        | {"name": wording.event_name(event), "lasting": wording.event_length(event)}
        | {"rate_bpm": rates.get(event), "verdict": verdict, "track": track_of(event.rhythm)}
        | {"is_open": verdict == awaited, "readers": wording.verdicts(about.get(event))}
        for _, event, verdict in sorted(listed, key=lambda one: one[:2])
    ]


def beats_patch(before: Beats, after: Beats) -> dict[str, Any] | None:
    """Which beats the page has to replace, and with what. None if it had better fetch them all."""
    shared = min(len(before), len(after))

    def equal_run(side: slice, step: int) -> int:
        pairs = ((getattr(one, name)[side] for one in (before, after)) for name in _SENT)
        unequal = (old != new for old, new in pairs if not np.may_share_memory(old, new))
        flags = reduce(np.logical_or, unequal, np.zeros(shared, np.bool_))[::step]
        return int(flags.argmax()) if flags.any() else shared

    first = equal_run(slice(shared), 1) if shared else 0
    # The first beat after the change is sent too, since its interval may be another.
    tail = max(min(equal_run(slice(-shared, None), -1), shared - first) - 1, 0) if shared else 0
    if len(after) - tail - first > MAX_PATCHED_BEATS:
        return None
    sent = timeline.beat_bytes(after, first, len(after) - tail)
    return {"first": first, "stop": len(before) - tail, "bytes": base64.b64encode(sent).decode()}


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
    return {"id": edit.id, "by": edit.by, "when": edit.at, "words": words(edit.changes)}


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
