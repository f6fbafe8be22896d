"""The row that sums up a recording."""

from collections.abc import Mapping, Sequence

import numpy as np

from pafcore._core import rhythm as _core
from pafcore._data.beats import Beats
from pafcore._data.column import cell
from pafcore._data.labels import S
from pafcore._measures import counts
from pafcore._pipeline.columns import RESULT
from pafcore._pipeline.features import FEATURES
from pafcore._predict.screening import assess
from pafcore._util.types import Cell
from pafcore._util.words import duration
from pafcore.methods._base import Analysed

_NAMES = tuple(column.name for column in RESULT)


def summarize(analysis: Analysed, features: Sequence[str]) -> dict[str, Cell]:
    """A value for each of `result_columns(features)`, in that order."""
    recording, beats = analysis.recording, analysis.beats
    assessment = assess(beats, analysis.model)
    notes = [*recording.warnings, *([assessment.reason] * (assessment.finding == "unusable"))]
    row: dict[str, Cell] = dict.fromkeys(_NAMES)
    row.update(
        record=recording.name,
        status="warning" if recording.warnings else "ok",
        message="; ".join(notes) or None,
        finding=assessment.finding,
        paf_score=assessment.paf_score,
        reason=assessment.reason,
        duration_s=float(recording.duration_s),
        usable_s=beats.usable_s,
        beats=len(beats),
        heart_rate_bpm=counts.heart_rate_bpm(beats),
        beat_source=recording.beat_source,
        labelled_by=beats.labelled_by,
    )
    row |= _ectopy(beats)
    row |= _fibrillation(beats)
    for name in features:
        columns, measure = FEATURES[name]
        values = measure(recording.signal, beats)
        row |= {column.name: cell(values[column.name], column.kind) for column in columns}
    return row


def _ectopy(beats: Beats) -> dict[str, Cell]:
    pac_count, pvc_count = counts.ectopics(beats)
    if pac_count is None:
        return {}
    pacs, af_free_s = (beats.codes == S).nonzero()[0], counts.af_free_s(beats)
    # A run ends where the next PAC is not the next beat, or comes after a gap.
    ends = ((pacs[1:] - pacs[:-1] > 1) | beats.follows_gap[pacs[1:]]).nonzero()[0]
    bounds = np.concatenate([[-1], ends, [len(pacs) - 1]])
    return {
        "pacs": pac_count,
        "pacs_per_hour": 3600 * pac_count / af_free_s if af_free_s > 0 else None,
        "longest_atrial_run_beats": int((bounds[1:] - bounds[:-1]).max()),
        "pvcs": pvc_count,
    }


def _fibrillation(beats: Beats) -> dict[str, Cell]:
    episodes = beats.af_episodes
    if len(episodes) == 0:
        could_be_seen = beats.usable_s >= _core.MIN_EPISODE_S and not beats.follows_gap.all()
        return {"af_burden": 0.0, "af_episodes": 0, "longest_af_s": 0.0} if could_be_seen else {}
    return {
        "af_burden": counts.af_burden(beats),
        "af_episodes": len(episodes),
        "longest_af_s": float((episodes[:, 1] - episodes[:, 0]).max()),
    }


def describe(row: Mapping[str, Cell]) -> str:
    """The row in a few lines for people, leaving out what is missing."""

    def shown(template: str, name: str) -> str:
        return "" if row[name] is None else template.format(row[name])

    def time(template: str, name: str) -> str:
        seconds = row[name]
        return template.format(duration(seconds)) if isinstance(seconds, float) else ""

    af = [shown("{:.1%} of usable time", "af_burden"), shown("episodes: {}", "af_episodes")]
    lines = {
        "finding": [shown("{}", "finding"), shown("PAF score {:.2f}", "paf_score")],
        "reason": [shown("{}", "reason")],
        "length": [time("{}", "duration_s"), time("{} usable", "usable_s")],
        "beats": [
            shown("{:,}", "beats"),
            shown("{:.0f} a minute", "heart_rate_bpm"),
            shown("{}", "beat_source"),
            shown("labelled by {}", "labelled_by"),
        ],
        "PACs": [
            shown("{:,}", "pacs"),
            shown("{:.1f} an hour", "pacs_per_hour") if row["pacs"] else "",
            shown("at most {} in a row", "longest_atrial_run_beats") if row["pacs"] else "",
        ],
        "PVCs": [shown("{:,}", "pvcs")],
        "AF": [*af, time("longest {}", "longest_af_s")]
        if row["af_episodes"] != 0
        else ["no episode"],
        "warning": [shown("{}", "message") if row["status"] == "warning" else ""],
    }
    texts = {label: ", ".join(filter(None, parts)) for label, parts in lines.items()}
    return "\n".join(f"  {label:<8} {text}" for label, text in texts.items() if text)
