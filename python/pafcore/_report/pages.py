"""The pages of one recording, and that of a compared pair."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pafcore._corrections.disputes import ruling
from pafcore._corrections.edits import sign_offs
from pafcore._corrections.embedded import notes
from pafcore._data.amplitude import is_in_millivolts
from pafcore._data.beats import Beats
from pafcore._data.events import af_events, likely_bursts
from pafcore._detect.observation import lacks_ectopy_labels
from pafcore._pipeline.analysis import Analysis
from pafcore._pipeline.compare import Comparison
from pafcore._pipeline.description import readers_words
from pafcore._pipeline.summary import ALL_NORMAL
from pafcore._predict.alerts import in_words
from pafcore._predict.finding import standing
from pafcore._predict.screening import PRONE_SCORE
from pafcore._report import holter, patterns, score, timeline, wording
from pafcore._report.examples import Example, examples
from pafcore._report.holter import Figure
from pafcore._report.plot import Axis
from pafcore._report.render import render
from pafcore._report.strip import STRIP_S, strip, usual_gain
from pafcore._report.verdicts import contrasting_windows, proneness_only, verdicts
from pafcore._report.wording import MISSING, Clock, number, percent
from pafcore._util.words import count, duration
from pafcore.methods._base import Stretch

MAX_DISPUTES = 10
BEAT_SOURCES = {
    "reviewed": "reviewed annotations",
    "detected": "beats detected by pafcore",
    "unreviewed": "beat times from the file",
}
TIMING_CAUTION = (
    "Beats are labelled by timing alone, which cannot tell atrial premature beats from "
    "ventricular ones: all count as PACs."
)


def recording_page(analysis: Analysis) -> str:
    """The finding, and the evidence behind it, as one HTML page."""
    summary, beats = analysis.summary, analysis.beats
    cautions = [*analysis.recording.warnings, *[TIMING_CAUTION] * (beats.labelled_by == "timing")]
    cautions += [f"Labels: {ALL_NORMAL}."] * lacks_ectopy_labels(analysis.recording)
    windows = contrasting_windows(analysis)
    rr, clock = timeline.rr_axis("", beats), Clock.of(analysis.recording)
    shown = standing(str(summary["finding"]), summary["af_status"])
    alerts = in_words(summary["alerts"])
    return render(
        "recording.html",
        record=_evidence(analysis, beats, timeline.lanes(analysis, beats), rr),
        finding="alert" if alerts else shown,
        headline=f"Alert: {alerts}" if alerts else _headline(shown, beats, summary),
        as_to_af=_headline(shown, beats, summary) if alerts else "",
        reason=summary["reason"],
        cautions=cautions,
        review=_review(analysis),
        disputes=_disputes(analysis, clock),
        events=holter.listed_events(beats),
        n_events=len(beats.events),
        event_tally=holter.event_tally(beats),
        markers=holter.markers(summary, clock),
        hours=holter.hours(beats, clock, has_ecg=analysis.recording.signal is not None),
        row=summary,
        steps=score.steps(analysis),
        footprints=patterns.footprints(analysis),
        windows=[window.beats for window in windows],
        verdicts=[proneness_only(verdict) for verdict in verdicts(windows, analysis.model)],
    )


def strips_page(analysis: Analysis, headline: str, chosen: list[Example]) -> str:
    """Some moments of a recording, under its timeline."""
    beats, clock = analysis.beats, Clock.of(analysis.recording)
    marks = [(example.time_s, str(at)) for at, example in enumerate(chosen, 1)]
    record = {
        "name": analysis.recording.name,
        "facts": _facts(analysis),
        "clock": clock,
        "timeline": timeline.for_page(beats, clock, [], timeline.rr_axis("", beats), marks),
        "examples": _illustrated(analysis, chosen),
    }
    return render(
        "strips.html", record=record, headline=headline, reason=analysis.summary["reason"]
    )


def pair_page(comparison: Comparison) -> str:
    """Both records side by side, on equal scales, with the path to the decision."""
    analyses = comparison.analyses
    windows = [Stretch.last_window(analysis) for analysis in analyses]
    rr = timeline.rr_axis("", *(window.beats for window in windows))
    lanes = [
        timeline.lanes(one, window.beats) for one, window in zip(analyses, windows, strict=True)
    ]
    tops = [max(one.top, two.top) for one, two in zip(*lanes, strict=True)]
    records = [
        _evidence(
            analysis,
            window.beats,
            [replace(lane, least_top=top) for lane, top in zip(own, tops, strict=True)],
            rr,
        )
        | {"name": name}
        for analysis, window, own, name in zip(
            analyses, windows, lanes, comparison.names, strict=True
        )
    ]
    said = verdicts(windows, analyses[0].model)
    thong = next(verdict.decision for verdict in said if verdict.method.name == "thong")
    return render(
        "pair.html",
        comparison=comparison,
        has_alerts=any(analysis.summary["alerts"] for analysis in analyses),
        records=records,
        cascade=comparison if comparison.method == "thong" else thong,
        verdicts=said,
    )


def _headline(shown: str, beats: Beats, row: Mapping[str, Any]) -> str:
    if {event.rhythm for event in af_events(beats.events, "likely")} == {"flutter"}:
        return wording.FLUTTER_HEADLINE
    if shown == "possible_af" and row["disputed"]:
        return wording.DISPUTED_HEADLINE
    if shown in ("paf_prone", "short") and likely_bursts(beats.events):
        return wording.BURST_HEADLINE
    if shown == "unremarkable" and (row["paf_score_high"] or row["paf_score"]) >= PRONE_SCORE:
        return wording.OPEN_HEADLINE
    return wording.HEADLINES[shown]


def _review(analysis: Analysis) -> str:
    row = analysis.summary
    if not row["reviewed"]:
        return ""
    automatic = wording.FINDINGS[
        standing(str(row["automatic_finding"]), row["automatic_af_status"])
    ]
    sentences = [
        f"Reviewed {readers_words(row)}.",
        f"The automatic finding was: {automatic}.",
    ]
    if alerts := in_words(row["automatic_alerts"]):
        sentences.append(f"The automatic alerts were: {alerts}.")
    if left := row["af_events_unreviewed"]:
        sentences.append(f"AF events still without a verdict: {left}.")
    edits, files = analysis._review.edits, analysis._review.files
    if signed := sign_offs(edits):
        sentences.append(f"Signed off by {' and '.join(dict.fromkeys(e.by for e in signed))}.")
    if files:
        sentences.append(
            f"Corrections: {', '.join(f'{f.path.name} ({f.fingerprint})' for f in files)}."
        )
    return " ".join(sentences + [f"Note by {by}: {note}" for by, note in notes(edits)])


def _disputes(analysis: Analysis, clock: Clock) -> list[str]:
    """The open ones first."""
    found = sorted(ruling(analysis._review.edits).disputes, key=lambda one: bool(one.settled_by))
    lines = [
        f"{f'Decided by {one.settled_by}' if one.settled_by else 'Disputed'}, {clock(one.start_s)} "
        f"to {clock(min(one.end_s, analysis.beats.end_s))}. {'; '.join(wording.verdicts(one))}."
        for one in found[:MAX_DISPUTES]
    ]
    return lines + [f"The review has {len(found) - len(lines):,} more."] * (len(found) > len(lines))


def _evidence(
    analysis: Analysis, shown: Beats, lanes: list[timeline.Lane], rr: Axis
) -> dict[str, Any]:
    recording = analysis.recording
    chosen = examples(analysis, shown)
    marks = [(example.time_s, str(at)) for at, example in enumerate(chosen, 1)]
    clock = Clock.of(recording)
    return {
        "name": recording.name or "Unnamed recording",
        "facts": _facts(analysis),
        "figures": _figures(analysis.summary),
        "clock": clock,
        "has_signal": recording.signal is not None,
        "timeline": timeline.for_page(shown, clock, lanes, rr, marks),
        "examples": _illustrated(analysis, chosen),
        "poincare": patterns.poincare(shown, rr),
        "p_wave": patterns.p_wave(analysis, shown),
    }


def _illustrated(analysis: Analysis, chosen: list[Example]) -> list[dict[str, Any]]:
    """Each example with its strips or, without an ECG, with its beats."""
    signal, beats = analysis.recording.signal, analysis.beats
    rows = [example.row_starts_s(beats.end_s) for example in chosen]
    if signal is None:
        shown = [{"beats": beats.between(starts[0] - 1, starts[-1] + STRIP_S)} for starts in rows]
        return [{"example": e, "strips": []} | own for e, own in zip(chosen, shown, strict=True)]
    gain = usual_gain(signal, [starts[0] for starts in rows])
    has_unit = signal is not None and is_in_millivolts(signal)
    return [
        {
            "example": e,
            "strips": [strip(signal, beats, s, mm_per_mv=gain) for s in starts],
            "has_unit": has_unit,
        }
        for e, starts in zip(chosen, rows, strict=True)
    ]


def _facts(analysis: Analysis) -> list[str]:
    recording = analysis.recording
    signal = recording.signal
    ecg = "no ECG"
    if signal is not None:
        ecg = f"{', '.join(lead.name for lead in signal.leads)} at {signal.fs:g} Hz"
    facts = [duration(recording.duration_s), wording.started(recording), ecg]
    return [*filter(None, facts), BEAT_SOURCES[recording.beat_source]]


def _figures(row: Mapping[str, Any]) -> list[Figure]:
    def known(name: str, form: str) -> str:
        return MISSING if row[name] is None else form.format(row[name])

    episodes, run = row["af_episodes"], row["longest_atrial_run_beats"]
    unmeasured = "too short to measure" if row["af_status"] else "not measurable"
    none = "possible AF is not counted" if row["af_status"] == "possible" else "no episode of 30 s"
    af = {None: unmeasured, 0: none}.get(episodes) or (
        f"{count(episodes, 'episode')}, longest {duration(row['longest_af_s'])}"
    )
    usable = row["usable_s"] / row["duration_s"] if row["duration_s"] else 0
    low, high = row["paf_score_low"], row["paf_score_high"]
    interval = "" if low is None else f"95% interval {low:.2f} to {high:.2f}"
    return [
        Figure("Usable", percent(usable), duration(row["usable_s"])),
        Figure("AF burden", MISSING if episodes is None else percent(row["af_burden"]), af),
        Figure(
            "PAF score", known("paf_score", "{:.2f}"), interval or f"prone from {PRONE_SCORE:.2f}"
        ),
        Figure("PACs per hour", number(row["pacs_per_hour"]), f"{number(row['pacs'])} in all"),
        Figure("Longest atrial run", number(run), "PACs in a row"),
        Figure(
            "Ventricular beats",
            number(row["pvcs"]),
            "not known" if row["pvcs"] is None else "in all",
        ),
        Figure(
            "Mean heart rate", known("heart_rate_bpm", "{:.0f} bpm"), count(row["beats"], "beat")
        ),
    ]
