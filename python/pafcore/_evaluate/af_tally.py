"""One recording's AF against its reference: by beat, by the rules of epicmp, and as a burden."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.labels import S, V
from pafcore._datasets.rhythms import RhythmRecord
from pafcore._detect.observation import Observed
from pafcore._evaluate._statistics import ratio
from pafcore._util.types import Spans

LEARNING_S = 300.0
"""epicmp does not score the first five minutes."""
CLEAR_ONSET_S = 60.0
"""An onset is timed only if it follows this long without AF."""
NEAR_BEATS = 2


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Flutter counts as AF. Time without a rhythm label is not scored."""

    record: str
    subject: str
    source: str
    af_status: str | None
    has_af: bool
    """Whether the reference has any AF, however short."""
    true_af: int
    """This and the next three count the reference's beats."""
    missed_af: int
    false_af: int
    true_other: int
    episodes: int
    """Of 30 s or more in the reference."""
    episodes_found: int
    false_episodes: int
    scored_s: float
    burden_error: float
    """In percentage points."""
    onsets: int
    onsets_near: int
    epicmp_found: int
    """This and the next three count episodes of any length, matched by any overlap."""
    epicmp_missed: int
    epicmp_confirmed: int
    epicmp_false: int
    epicmp_true_s: float
    epicmp_missed_s: float
    epicmp_false_s: float
    true_premature: int | None = None
    """This and the next two: labels from timing against the reference's S and V, outside AF."""
    missed_premature: int | None = None
    false_premature: int | None = None


def tally(record: RhythmRecord, annotated: Observed, source: str, beats: Beats) -> Tally:
    """`annotated` holds the reference's beats, and `beats` what pafcore made of `source`."""
    end_s, unlabelled = np.nextafter(annotated.duration_s, np.inf), record.unlabelled
    af, found = record.af_or_flutter, beats.af_episodes
    times = annotated.times[~spans.contains(unlabelled, annotated.times)]
    outcomes = 2 * spans.contains(af, times) + spans.contains(found, times)
    true_other, false_af, missed_af, true_af = np.bincount(outcomes, minlength=4).tolist()

    is_episode = af[:, 1] - af[:, 0] >= _core.MIN_EPISODE_S
    match = _first_overlap(af, found)
    clear_s = af[:, 0] - np.concatenate([annotated.times[:1], af[:, 1]])[: len(af)]
    timed = is_episode & (match >= 0) & (clear_s >= CLEAR_ONSET_S)
    error = np.searchsorted(times, found[match[timed], 0]) - np.searchsorted(times, af[timed, 0])

    scored = spans.complement(unlabelled, 0.0, end_s)
    late = spans.clip(scored, LEARNING_S, end_s)
    is_found = (match >= 0)[_first_overlap(af, late) >= 0]
    is_confirmed = _first_overlap(found, af) >= 0
    is_late = _first_overlap(found, late) >= 0
    true_s = _shared_s(end_s, af, found, late)
    burden_error_s = _shared_s(end_s, found, scored) - _shared_s(end_s, af, scored)
    return Tally(
        record=record.recording.name,
        subject=record.subject,
        source=source,
        af_status=beats.af_status,
        has_af=len(af) > 0,
        true_af=true_af,
        missed_af=missed_af,
        false_af=false_af,
        true_other=true_other,
        episodes=int(is_episode.sum()),
        episodes_found=int((match[is_episode] >= 0).sum()),
        false_episodes=int((~is_confirmed & (_first_overlap(found, scored) >= 0)).sum()),
        scored_s=spans.total_s(scored),
        burden_error=100 * ratio(abs(burden_error_s), spans.total_s(scored)),
        onsets=len(error),
        onsets_near=int((np.abs(error) <= NEAR_BEATS).sum()),
        epicmp_found=int(is_found.sum()),
        epicmp_missed=int((~is_found).sum()),
        epicmp_confirmed=int((is_late & is_confirmed).sum()),
        epicmp_false=int((is_late & ~is_confirmed).sum()),
        epicmp_true_s=true_s,
        epicmp_missed_s=_shared_s(end_s, af, late) - true_s,
        epicmp_false_s=_shared_s(end_s, found, late) - true_s,
        **_premature(record, annotated, beats),
    )


def _premature(record: RhythmRecord, annotated: Observed, beats: Beats) -> dict[str, int]:
    codes = annotated.codes
    if beats.labelled_by != "timing" or annotated.labelled_by != "annotations" or codes is None:
        return {}
    left_out = spans.union(record.af_or_flutter, record.unlabelled)
    # Matched by time, since `beats` lacks those in a rhythm that was taken for artefact.
    times = annotated.times
    is_scored = ~np.isin(times, beats.times[beats.in_af]) & ~spans.contains(left_out, times)
    outcomes = 2 * np.isin(codes, (S, V)) + np.isin(times, beats.times[beats.codes == S])
    _, false, missed, true = np.bincount(outcomes[is_scored], minlength=4).tolist()
    return {"true_premature": true, "missed_premature": missed, "false_premature": false}


def _first_overlap(own: Spans, others: Spans) -> NDArray[np.intp]:
    """For each span, the first of the others that overlaps it, or -1."""
    first = np.searchsorted(others[:, 1], own[:, 0], "right")
    return np.where(np.append(others[:, 0], np.inf)[first] < own[:, 1], first, -1)


def _shared_s(end_s: float, *sets: Spans) -> float:
    """The time that every one of the sets covers."""
    lacking = spans.union(*(spans.complement(one, 0.0, end_s) for one in sets))
    return spans.total_s(spans.complement(lacking, 0.0, end_s))
