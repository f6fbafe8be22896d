"""Totals over a stretch of beats, shared by the row, the windows and the score."""

import numpy as np

from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.labels import Q, S, V


def af_free_s(beats: Beats) -> float:
    """The usable time outside AF."""
    has_af = len(beats.af_episodes) > 0 or bool(beats.in_af.any())
    return spans.total_s(beats.af_free) if has_af else beats.usable_s


def af_burden(beats: Beats) -> float:
    """An episode may bridge a short dropout, so its own length would overstate the burden."""
    return 1 - af_free_s(beats) / beats.usable_s


def ectopics(beats: Beats) -> tuple[int | None, int | None]:
    """The PACs and the PVCs. A count is None where no such beat could have been told."""
    by_timing = beats.labelled_by == "timing"
    # Among paced beats, the ECG would still show an ectopic one.
    is_seen_paced = (
        beats.labelled_by == "ecg" and beats.is_paced is not None and beats.is_paced.any()
    )
    is_unknown = beats.codes.min(initial=Q) == Q and not is_seen_paced
    if is_unknown or (by_timing and beats.follows_gap.all()):
        return None, None
    pacs, pvcs = (int(np.count_nonzero(beats.codes == code)) for code in (S, V))
    return pacs, None if by_timing else pvcs


def heart_rate_bpm(beats: Beats) -> float | None:
    gaps = np.flatnonzero(beats.follows_gap[1:])
    if (intervals := len(beats) - 1 - len(gaps)) <= 0:
        return None
    lasts, firsts = beats.times[np.append(gaps, -1)], beats.times[np.append(0, gaps + 1)]
    return 60 * intervals / float((lasts - firsts).sum())
