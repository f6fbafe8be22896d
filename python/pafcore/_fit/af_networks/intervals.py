"""Examples for the interval network: cuts of real and made-up beat sequences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import af as _af
from pafcore._core import rhythm as _core
from pafcore._data.labels import N, Q, S, V
from pafcore._datasets import arrhythmias
from pafcore._detect.observation import BeatArrays
from pafcore._fit.af_networks.examples import (
    AF,
    FLUTTER,
    HOLTER_DATABASES,
    STRIP_DATABASES,
    UNKNOWN,
    Example,
    Source,
    first_pass_log_odds,
    pick,
)
from pafcore._util.logistic import chance

CUT_BLOCKS = 20
CUT_BEATS = CUT_BLOCKS * _core.BLOCK_BEATS
SHARES = {
    "ltafdb af": 13,
    "ltafdb other": 13,
    "vitaldb af": 9,
    "vitaldb other": 13,
    "healthy other": 10,
    "holter af": 2,
    "holter other": 6,
    "strip af": 8,
    "strip other": 18,
    "made af": 2,
    "made other": 8,
}
"""Of a batch. AF is a third of it, as it roughly is of what the first pass proposes."""
_GROUPS = {
    **dict.fromkeys(("ltafdb", "afdb"), "ltafdb"),
    **dict.fromkeys(HOLTER_DATABASES, "holter"),
    **dict.fromkeys(STRIP_DATABASES, "strip"),
    "vitaldb": "vitaldb",
}
_CUTS = {"ltafdb": 200, "healthy": 120, "vitaldb": 80, "holter": 20}
"""From a record, of each kind, at most."""
_MADE = 6000
_LEAD_IN = 6 * _core.BLOCK_BEATS
"""Beats on each side of a cut that its features depend on."""


def cuts(source: Source, rng: Generator) -> Iterator[Example]:
    """Cuts with AF, and cuts without it from where the first pass comes nearest to seeing it."""
    observed, rhythms = source.observed, source.rhythms
    group, subject = _GROUPS.get(source.database, "healthy"), source.record.subject
    if len(rhythms) < 6:
        return
    # Timing cannot see regular flutter, so flutter counts for neither side.
    truth = np.select([np.isin(rhythms, (UNKNOWN, FLUTTER)), rhythms == AF], [np.nan, 1.0], 0.0)
    is_reviewed = observed.labelled_by == "annotations"
    if group == "strip":
        if truth[0] == 1 or truth[0] == 0:
            kind = "strip af" if truth[0] else "strip other"
            is_irregular = np.std(np.diff(observed.times)) > 0.06
            for copy in range(6 if truth[0] else 2 if is_irregular else 1):
                beats = 10 + int(rng.integers(30)) if copy % 2 else CUT_BEATS
                start = int(rng.integers(max(len(truth) - beats, 0) + 1))
                part = slice(start, start + beats)
                yield Example(subject, kind, _cut(observed, truth, part, 0, False, rng))
        return
    centres = truth[:: _core.BLOCK_BEATS]
    suspicion = chance((first_pass_log_odds(replace(observed, codes=None)) + 1) / 1.5)
    for kind, weights in (("af", 1.05 - suspicion), ("other", suspicion + 0.002)):
        weights = weights * (centres == (kind == "af"))
        wanted = weights.sum() * 2 if kind == "other" else np.count_nonzero(weights) / 3
        for block in pick(rng, weights, min(int(wanted) + 3, _CUTS[group])):
            start = max(int(block) * _core.BLOCK_BEATS - int(rng.integers(CUT_BEATS)), 0)
            lead_in = _LEAD_IN if start >= _LEAD_IN and rng.random() < 0.85 else 0
            part = slice(start - lead_in, start + CUT_BEATS + lead_in)
            arrays = _cut(observed, truth, part, lead_in, is_reviewed, rng)
            yield Example(subject, f"{group} {kind}", arrays)


def made_up(rng: Generator) -> Iterator[Example]:
    """Rhythms that pass for AF, and AF too, lest being made up should tell them apart."""
    for _ in range(_MADE):
        count = CUT_BEATS + 2 * _LEAD_IN
        mimic = arrhythmias.MIMICS[rng.integers(len(arrhythmias.MIMICS))](rng, count)
        af = arrhythmias.fibrillation(rng, count)
        is_af = np.zeros(count, np.bool_)
        if rng.random() < 0.25:
            start = rng.integers(-count // 2, count // 2)
            is_af[max(start, 0) : start + rng.integers(count // 2, 2 * count)] = True
        times = np.cumsum(np.where(is_af, af.rr_s, mimic.rr_s))
        codes = np.where(is_af, af.codes, mimic.codes)
        beats = BeatArrays(times=times, follows_gap=np.arange(count) == 0, codes=codes)
        arrays = _cut(beats, is_af.astype(np.float64), slice(None), _LEAD_IN, True, rng)
        yield Example("", "made af" if is_af.any() else "made other", arrays)


def _cut(
    beats: BeatArrays,
    truth: NDArray[np.float64],
    part: slice,
    lead_in: int,
    is_reviewed: bool,
    rng: Generator,
) -> tuple[NDArray[np.float16], ...]:
    """Per beat the inputs; per block the inputs, whether it exists, and its share of AF."""
    times, gaps, truth = beats.times[part], beats.follows_gap[part], truth[part]
    times = (times - times[0]) * np.exp(rng.normal(0, 0.08))
    codes = None if beats.codes is None or rng.random() < 0.45 else beats.codes[part].copy()
    is_reviewed = is_reviewed and rng.random() < 0.6
    if codes is not None and is_reviewed:
        in_af = (truth == 1) & (codes != V) & (codes != Q)
        is_early = np.diff(times, prepend=-np.inf) < 0.8 * times[-1] / max(len(times) - 1, 1)
        # Most references type the beats of AF alike, but a Holter program types early ones S.
        codes[in_af] = np.where(is_early[in_af] & (rng.random() < 0.15), S, N)
        if rng.random() < 0.15:
            # Others type every narrow beat N, early or not.
            codes[codes == S] = N
    if rng.random() < 0.2:
        # A detector's errors: beats that it misses, and beats that it misplaces.
        wrong = rng.uniform(0, 0.06)
        kept = rng.random(len(times)) >= wrong / 2
        times = np.sort(times + (rng.random(len(times)) < wrong) * rng.normal(0, 0.08, len(times)))
        times, gaps, truth = times[kept], gaps[kept], truth[kept]
        codes = None if codes is None else codes[kept]
    tick_s = 1 / rng.choice([128, 250, 1000])
    cut = BeatArrays(times=np.round(times / tick_s) * tick_s, follows_gap=gaps, codes=codes)
    per_beat, per_block = _af.interval_inputs(cut, is_reviewed)
    truth = np.pad(truth, (0, len(per_beat) - len(truth)), "edge")
    shares = truth.reshape(-1, _core.BLOCK_BEATS).mean(1)
    first = lead_in // _core.BLOCK_BEATS
    return (
        _padded(per_beat[lead_in:], CUT_BEATS),
        _padded(per_block[first:], CUT_BLOCKS),
        _padded(np.ones(len(shares))[first:], CUT_BLOCKS),
        _padded(shares[first:], CUT_BLOCKS),
    )


def _padded(rows: NDArray[np.floating], count: int) -> NDArray[np.float16]:
    """As the only row of an example."""
    padded = np.zeros((1, count, *rows.shape[1:]), np.float16)
    padded[0, : len(rows)] = rows[:count]
    return padded
