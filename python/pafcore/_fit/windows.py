"""Pairs of half hours cut from a long recording, in the way that the challenge's were."""

import numpy as np

from pafcore._data import spans
from pafcore._measures import counts
from pafcore._pipeline.analysis import Analysis
from pafcore.methods._base import WINDOW_S, Stretch

DISTANT_S = 45 * 60.0
MIN_AF_FREE_S = 0.8 * WINDOW_S
PAIRS_PER_RECORDING = 8


def cut_pairs(analysis: Analysis, *, paf: bool, seed: int) -> list[tuple[Stretch, Stretch]]:
    """The first of each pair is far from any AF. With `paf`, the second ends at an onset."""
    beats, episodes = analysis.beats, analysis.af_episodes

    def usable(ends_s: list[float]) -> list[Stretch]:
        parts = (beats.between(end_s - WINDOW_S, end_s) for end_s in ends_s)
        return [Stretch(analysis, p) for p in parts if counts.af_free_s(p) >= MIN_AF_FREE_S]

    near_af = spans.union(episodes + np.array([-DISTANT_S, DISTANT_S]))
    far = spans.complement(near_af, beats.start_s, beats.end_s)
    distant = usable([end for a, b in far for end in np.arange(a + WINDOW_S, b, WINDOW_S)])
    rng = np.random.default_rng(seed)
    distant = [distant[i] for i in rng.permutation(len(distant))]
    if not paf:
        return list(zip(distant[::2], distant[1::2], strict=False))[:PAIRS_PER_RECORDING]
    # An onset soon after other AF would teach only that AF recurs.
    is_fresh = episodes[:, 0] - np.r_[-np.inf, episodes[:-1, 1]] >= WINDOW_S
    before_onsets = usable(rng.permutation(episodes[is_fresh, 0]).tolist())
    return [
        (stretch, before_onsets[i % len(before_onsets)])
        for i, stretch in enumerate(distant[: PAIRS_PER_RECORDING if before_onsets else 0])
    ]
