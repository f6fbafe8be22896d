"""One recording's AF against its reference: by beat, by the rules of epicmp, and as a burden."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import af_events, likely_bursts, spans_of
from pafcore._data.labels import S, V
from pafcore._datasets.rhythms import RhythmRecord
from pafcore._detect.observation import Observed
from pafcore._evaluate._statistics import ratio
from pafcore._util.types import Floats, Spans

LEARNING_S = 300.0
"""epicmp does not score the first five minutes."""
CLEAR_ONSET_S = 60.0
"""An onset is timed only if it follows this long without AF."""
NEAR_BEATS = 2
MIN_LABELLED_SHARE = 0.5
"""Of a recording, for the lack of any AF mark to say that it has none."""


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Flutter counts as AF. Time without a rhythm label is not scored."""

    record: str
    subject: str
    source: str
    af_status: str | None
    has_af: bool | None
    """Whether the reference has any AF, however short. None if it labels too little to say no."""
    true_af: int
    """This and the next three count the reference's beats."""
    missed_af: int
    false_af: int
    true_other: int
    episodes: int
    """Of 30 s or more in the reference."""
    episodes_found: int
    confirmed_episodes: int
    """This and the next: pafcore's own episodes of 30 s or more."""
    false_episodes: int
    scored_s: float
    burden_error: float
    """In percentage points."""
    onsets: int
    onsets_near: int
    epicmp_found: int
    """This and the next three count what `annotate` writes as AF, bursts too, by any overlap."""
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


def tally(
    record: RhythmRecord,
    annotated: Observed,
    source: str,
    beats: Beats,
    learning_s: float = LEARNING_S,
) -> Tally:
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
    late = spans.clip(scored, learning_s, end_s)
    likely = spans_of(af_events(beats.events, "likely"))
    marked = spans.union(likely, spans_of(likely_bursts(beats.events)))
    is_found = (_first_overlap(af, marked) >= 0)[_first_overlap(af, late) >= 0]
    is_confirmed = (_first_overlap(marked, af) >= 0)[_first_overlap(marked, late) >= 0]
    true_s = _shared_s(end_s, af, marked, late)
    burden_error_s = _shared_s(end_s, spans.union(found, likely), scored) - _shared_s(
        end_s, af, scored
    )
    is_free = spans.total_s(scored) >= MIN_LABELLED_SHARE * annotated.duration_s
    return Tally(
        record=record.recording.name,
        subject=record.subject,
        source=source,
        af_status=beats.af_status,
        has_af=True if len(af) else False if is_free else None,
        true_af=true_af,
        missed_af=missed_af,
        false_af=false_af,
        true_other=true_other,
        episodes=int(is_episode.sum()),
        episodes_found=int(is_episode.sum()) - len(missed_episodes(record, beats)),
        confirmed_episodes=int((_first_overlap(found, af) >= 0).sum()),
        false_episodes=len(false_episodes(record, beats)),
        scored_s=spans.total_s(scored),
        burden_error=100 * ratio(abs(burden_error_s), spans.total_s(scored)),
        onsets=len(error),
        onsets_near=int((np.abs(error) <= NEAR_BEATS).sum()),
        epicmp_found=int(is_found.sum()),
        epicmp_missed=int((~is_found).sum()),
        epicmp_confirmed=int(is_confirmed.sum()),
        epicmp_false=int((~is_confirmed).sum()),
        epicmp_true_s=true_s,
        epicmp_missed_s=_shared_s(end_s, af, late) - true_s,
        epicmp_false_s=_shared_s(end_s, marked, late) - true_s,
        **_premature(record, annotated, beats),
    )


def missed_episodes(record: RhythmRecord, beats: Beats) -> Spans:
    """The reference's episodes of 30 s or more that none of pafcore's overlaps."""
    af = record.af_or_flutter
    episodes = af[af[:, 1] - af[:, 0] >= _core.MIN_EPISODE_S]
    return episodes[_first_overlap(episodes, beats.af_episodes) < 0]


def false_episodes(record: RhythmRecord, beats: Beats) -> Spans:
    """pafcore's episodes that reach into labelled time, and overlap no AF of the reference."""
    found, scored = beats.af_episodes, spans.complement(record.unlabelled, 0.0, np.inf)
    return found[
        (_first_overlap(found, record.af_or_flutter) < 0) & (_first_overlap(found, scored) >= 0)
    ]


def by_subject(tallies: Sequence[Tally], hits: str, misses: str) -> Floats:
    """The totals of two of the counts, a row per subject."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for one in tallies:
        totals[one.subject] += getattr(one, hits), getattr(one, misses)
    return np.array([*totals.values()]).reshape(-1, 2)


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
