"""The row that sums up a recording."""

from collections.abc import Sequence

import numpy as np

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.clock import clock_time
from pafcore._data.column import cell
from pafcore._data.events import AfStatus, af_events, likely, likely_bursts, spans_of
from pafcore._detect.observation import lacks_ectopy_labels
from pafcore._measures import counts, holter
from pafcore._pipeline.columns import RESULT
from pafcore._pipeline.features import FEATURES
from pafcore._predict.alerts import Limits
from pafcore._predict.finding import Assessment, assess, standing
from pafcore._util.types import Cell
from pafcore.methods._base import Analysed
from pafcore.methods._whole_recording import paper_cells

ALL_NORMAL = "the annotations type every beat N, so their labels come from the ECG"
EDGE_S = 15.0
"""AF that is under way at either end of a file is found to within this of that end."""
_NAMES = tuple(column.name for column in RESULT)


def summarize(analysis: Analysed, features: Sequence[str], limits: Limits) -> dict[str, Cell]:
    """A value for each of `result_columns(features)`, in that order."""
    recording, beats = analysis.recording, analysis.beats
    assessment = assess(beats, analysis.model, limits)
    is_faulty = standing(assessment.finding, assessment.af_status) == "unusable"
    notes = [
        *recording.warnings,
        *[ALL_NORMAL] * lacks_ectopy_labels(recording),
        *([assessment.reason] * is_faulty),
    ]
    row: dict[str, Cell] = dict.fromkeys(_NAMES)
    row.update(
        record=recording.name,
        status="warning" if recording.warnings else "ok",
        message="; ".join(notes) or None,
        finding=assessment.finding,
        reason=assessment.reason,
        duration_s=float(beats.end_s - beats.start_s),
        usable_s=beats.usable_s,
        beats=len(beats),
        heart_rate_bpm=counts.heart_rate_bpm(beats),
        beat_source=recording.beat_source,
        labelled_by=beats.labelled_by,
        af_status=assessment.af_status,
        read_as=recording.read_as,
        alerts=assessment.alert_names,
        start_time=clock_time(recording.start),
    )
    row |= _score(assessment)
    row |= _for_joining(beats) if assessment.af_status else {}
    row |= _ectopy(beats)
    row |= _tachycardias(beats, has_labels=row["pvcs"] is not None)
    row |= _fibrillation(beats, assessment.af_status)
    row |= _rate(beats, has_ecg=recording.signal is not None)
    if row["pacs"] is not None:
        row |= paper_cells(beats, analysis.model)
    for name in features:
        columns, measure = FEATURES[name]
        values = measure(recording.signal, beats)
        row |= {column.name: cell(values[column.name], column.kind) for column in columns}
    return row


def _score(assessment: Assessment) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    if (ectopy := assessment.ectopy) is not None:
        cells |= {"af_free_s": ectopy.af_free_s, "weighted_pacs": ectopy.weighted_pacs}
        cells["sinus_swing_pct"] = cell(ectopy.swing_pct, float)
    if (scores := assessment.scores) is not None:
        cells |= {name: cell(values[0], float) for name, values in scores.columns.items()}
    return cells


def _for_joining(beats: Beats) -> dict[str, Cell]:
    """What a patient's row needs to take several files as one wear."""
    found, bursts = af_events(beats.events, "likely"), likely_bursts(beats.events)
    cells: dict[str, Cell] = {"af_bursts": len(bursts), "opening_af_s": 0.0, "closing_af_s": 0.0}
    if found or bursts:
        af = spans.union(beats.af_episodes, spans_of(found + bursts)).tolist()
        (first_s, first_end_s), (last_s, last_end_s) = af[0], af[-1]
        cells |= {
            "first_af_s": found[0].onset_s if found else None,
            "opening_af_s": (first_end_s - first_s) * (first_s <= beats.start_s + EDGE_S),
            "closing_af_s": (last_end_s - last_s) * (last_end_s >= beats.end_s - EDGE_S),
        }
    return cells


def _ectopy(beats: Beats) -> dict[str, Cell]:
    pacs, pvcs = counts.ectopics(beats)
    if pacs is None:
        return {}
    runs, af_free_s = holter.atrial_runs(beats), counts.af_free_s(beats)
    longest_run, per_day = holter.longest_run(runs), holter.pacs_per_day(beats, pacs)
    could_hold_a_run = af_free_s >= holter.MICRO_AF_UNDER_S
    return {
        "pacs": pacs,
        "pacs_per_hour": 3600 * pacs / af_free_s if af_free_s > 0 else None,
        "longest_atrial_run_beats": longest_run,
        "pvcs": pvcs,
        "pacs_per_day": per_day,
        "esvea": holter.has_esvea(per_day, longest_run),
        "micro_af_runs": holter.micro_af_runs(beats, runs) if could_hold_a_run else None,
    }


def _tachycardias(beats: Beats, *, has_labels: bool) -> dict[str, Cell]:
    """Timing alone shows neither, though a reader may."""
    lengths, atrial = (
        holter.beats_in(beats, likely(beats.events, "vt")),
        likely(beats.events, "svt"),
    )
    cells: dict[str, Cell] = {}
    if has_labels or lengths:
        cells |= {"vt_runs": len(lengths), "longest_vt_beats": max(lengths, default=0)}
    if has_labels or atrial:
        cells["longest_svt_s"] = max((event.duration_s for event in atrial), default=0.0)
    return cells


def _fibrillation(beats: Beats, status: AfStatus | None) -> dict[str, Cell]:
    episodes = beats.af_episodes
    if len(episodes):
        return {
            "af_burden": counts.af_burden(beats),
            "af_episodes": len(episodes),
            "longest_af_s": float((episodes[:, 1] - episodes[:, 0]).max()),
        }
    if status == "present":
        return {"af_burden": counts.af_burden(beats)}
    could_be_seen = status in ("absent", "possible") and beats.usable_s >= _core.MIN_EPISODE_S
    return {"af_burden": 0.0, "af_episodes": 0, "longest_af_s": 0.0} if could_be_seen else {}


def _rate(beats: Beats, *, has_ecg: bool) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"fragmentation_pct": holter.fragmentation_pct(beats)}
    for name, rate in zip(("min", "max"), holter.extreme_rates(beats) or (), strict=False):
        cells |= {f"{name}_heart_rate_bpm": rate.bpm, f"{name}_heart_rate_at_s": rate.start_s}
    if has_ecg and len(beats) > 1:
        lengths_s = [pause.duration_s for pause in holter.pauses(beats)]
        cells |= {"pauses": len(lengths_s), "longest_pause_s": max(lengths_s, default=0.0)}
    if beats.is_paced is not None and len(beats):
        cells["paced_share"] = int(np.count_nonzero(beats.is_paced)) / len(beats)
    return cells
