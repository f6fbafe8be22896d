"""The look at the waveform, wherever the beats cannot show a ventricular rhythm by themselves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ventricular as _core
from pafcore._core.ventricular import STEP_S
from pafcore._data import spans
from pafcore._data.events import STRIP_S
from pafcore._data.labels import N, V
from pafcore._data.signal import Signal
from pafcore._detect.observation import Observed, with_spans_replaced
from pafcore._util.types import Flags, Floats, Spans

CONTEXT_S = 3.0
"""The model sees so much on each side of a stretch in doubt, and of whatever it finds."""
VENTRICULAR = 0.4
"""The probability from which a step counts."""
LASTING_S, FADED = 8.0, 0.03
"""VF grows finer as it lasts. Where no beats are found, a spell so long goes on down to this."""
MAX_LULL_S = 2.0
MIN_SPELL_S, MIN_VF_S = 1.0, 4.0
POSSIBLE, LIKELY = 0.6, 0.75
"""The mean probability that a spell needs. The beats of a likely one are replaced."""
MIN_REGULARITY = 0.35
"""A tachycardia whose cycles repeat less than this has no beats to count."""
CLEAR_CYCLES, MONOMORPHIC = 0.5, 0.8
SINE_LIKE, FLUTTER_BPM = 0.87, 230.0
"""Cycles that repeat so well are a tachycardia's, unless they are as fast and as smooth as this."""
PART_S = 9.0
"""A spell changes its name no more often than this."""
SAME_COUNT = 0.8
"""The detector has followed a tachycardia if it found this share of its cycles."""
BETWEEN_BEATS_S = 0.17
"""A detection nearer than this to a followed complex is that complex."""
SUSTAINED_S = 30.0
"""A tachycardia that is possible for so long is likely."""
WAVES_HZ, MAINS_HZ, ONLY_HUM = (1.5, 12.0), 30.0, 25.0
"""Mains hum with so many times the power of the waves is all that the model sees of a lead."""
_MOST_FOLLOWED_S = 600.0


@dataclass(frozen=True)
class Spell:
    onset_s: float
    end_s: float
    rhythm: Literal["vt", "vf"]
    probability: float
    """That it is either of the two."""

    @property
    def is_likely(self) -> bool:
        is_sustained = self.rhythm == "vt" and self.end_s - self.onset_s >= SUSTAINED_S
        return is_sustained or self.probability >= LIKELY


def find_spells(decoded: Observed, clean: Observed, model: _core.WaveformModel) -> list[Spell]:
    """`decoded` still has all the detections, and `clean` all the unusable time."""
    if clean.signal is None:
        return []
    suspect = _core.suspect_spans(decoded.times, decoded.codes, decoded.digests).reshape(-1, 2)
    whole = [(0.0, clean.duration_s)] * (clean.duration_s <= STRIP_S[1])
    # Detected beats lack only what was not recorded, but an annotator may give up on VF too.
    unseen = spans.no_spans() if clean.is_annotated else clean.gaps
    unusable = spans.without(clean.unusable, unseen)
    wanted = spans.union(spans.without(spans.union(suspect), unseen), unusable, whole)
    if not len(wanted):
        return []
    assert clean.codes is not None
    normal = clean.times[clean.codes == N]
    with clean.signal.kept_open() as signal:
        usual = _core.usual_slopes(signal, normal if len(normal) else clean.times)
        judged = _judged(signal, usual, spans.union(wanted + np.array([-1, 1]) * CONTEXT_S), model)
        found = [one for first, waves in judged for one in _spells(first, waves, signal, unusable)]
    return [one for one in found if not (_is_overruled(clean, one) or _is_hum(clean.signal, one))]


def _judged(
    signal: Signal, usual: Sequence[float], wanted: Spans, model: _core.WaveformModel
) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """The first step of each stretch, and its probabilities. It grows until its edges are clear."""
    total, edge = int(signal.duration_s / STEP_S), int(CONTEXT_S / STEP_S / 2)
    waiting = (wanted / STEP_S).clip(0, total).astype(np.intp).tolist()[::-1]
    done = 0
    while waiting:
        first, stop = waiting.pop()
        first, growth = max(first, done), 8 * edge
        while first < stop:
            waves = model.judge(signal, usual, first, stop).reshape(-1, len(_core.WAVES))
            is_ventricular = 1 - waves[:, 0] >= VENTRICULAR
            earlier = max(first - growth * is_ventricular[:edge].any(), done)
            later = min(stop + growth * is_ventricular[-edge:].any(), total)
            if (earlier, later) == (first, stop):
                yield first, waves
                done = stop
                break
            first, stop, growth = earlier, later, 4 * growth
            while waiting and waiting[-1][0] <= stop:
                stop = max(stop, waiting.pop()[1])


def _spells(
    first: int, waves: NDArray[np.float32], signal: Signal, unusable: Spans
) -> Iterator[Spell]:
    ventricular = 1 - waves[:, 0]
    if ventricular.max() < POSSIBLE:
        return
    is_ventricular = ventricular >= VENTRICULAR
    edges_s: Floats = (first + np.arange(len(waves) + 1.0)) * STEP_S
    edges_s[edges_s > signal.duration_s - STEP_S] = signal.duration_s
    is_faded = (ventricular >= FADED) & spans.contains(unusable, edges_s[:-1])
    for start, stop in _joined(is_ventricular, is_faded):
        probability = float(ventricular[start:stop][is_ventricular[start:stop]].mean())
        if probability < POSSIBLE:
            continue
        count = max(int((stop - start) * STEP_S / PART_S), 1)
        bounds = np.linspace(start, stop, count + 1).astype(np.intp)
        is_vf = np.array([_is_vf(waves[a:b], edges_s[[a, b]], signal) for a, b in pairwise(bounds)])
        rhythm: Literal["vt", "vf"]
        for rhythm, own in (("vf", is_vf), ("vt", ~is_vf)):
            for onset_s, end_s in edges_s[bounds[_runs(own)]].tolist():
                yield Spell(onset_s, end_s, rhythm, probability)


def _joined(is_ventricular: Flags, is_faded: Flags) -> list[list[int]]:
    """The first step of each spell, and the one after its last."""
    counts = np.append(0, np.cumsum(is_ventricular))
    faded = _runs(is_ventricular | is_faded)
    lasting = faded[np.diff(counts[faded])[:, 0] * STEP_S >= LASTING_S]
    runs = spans.union(_runs(is_ventricular), lasting)
    # A lull in a long spell is mostly noise, but one between short runs is the heart's own.
    lulls, lengths_s = runs.ravel()[1:-1].reshape(-1, 2), np.diff(runs)[:, 0] * STEP_S
    is_bridged = np.diff(lulls)[:, 0] * STEP_S <= MAX_LULL_S
    is_bridged &= np.minimum(lengths_s[:-1], lengths_s[1:]) >= MIN_VF_S
    runs = spans.union(runs, lulls[is_bridged])
    spells: list[list[int]] = runs[np.diff(runs)[:, 0] * STEP_S >= MIN_SPELL_S].astype(int).tolist()
    return spells


def _is_vf(waves: NDArray[np.float32], span_s: Floats, signal: Signal) -> bool:
    """The databases draw no line between VT and flutter, so the model needs the definition's."""
    if (length_s := span_s[1] - span_s[0]) < MIN_VF_S:
        return False
    times, regularity, symmetry = _core.follow(signal, *span_s)
    if regularity >= MONOMORPHIC:
        return symmetry >= SINE_LIKE and bool(60 * len(times) / length_s >= FLUTTER_BPM)
    return regularity < MIN_REGULARITY or bool(waves[:, 2].sum() > waves[:, 1].sum())


def _runs(flags: Flags) -> NDArray[np.intp]:
    padded = np.concatenate([[False], flags, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def with_spells(clean: Observed, spells: Sequence[Spell]) -> Observed:
    """VF has no beats, and a tachycardia gets those that the detector lost."""
    replaced, followed = [], [np.empty(0)]
    for spell in spells:
        if spell.rhythm == "vt" and spell.is_likely:
            assert clean.signal is not None
            times, regularity = _followed(clean.signal, spell)
            if regularity >= MIN_REGULARITY and not _are_followed(clean, times, regularity):
                replaced.append((times[0] - BETWEEN_BEATS_S, times[-1] + BETWEEN_BEATS_S))
                followed.append(times)
    fibrillation = spans.union(
        clean.marked_vf,
        [(s.onset_s, s.end_s) for s in spells if s.rhythm == "vf" and s.is_likely],
    )
    if len(fibrillation) or replaced:
        times = np.concatenate(followed)
        clean = with_spans_replaced(clean, spans.union(replaced), times, lost=fibrillation)
    return clean


def _followed(signal: Signal, spell: Spell) -> tuple[Floats, float]:
    count = int((spell.end_s - spell.onset_s) / _MOST_FOLLOWED_S) + 1
    edges_s = np.linspace(spell.onset_s, spell.end_s, count + 1).tolist()
    parts = [_core.follow(signal, *edges_s[at : at + 2]) for at in range(count)]
    return np.concatenate([part[0] for part in parts]), float(np.mean([part[1] for part in parts]))


def _is_hum(signal: Signal, spell: Spell) -> bool:
    """On the model's coarse grid, the hum of a loose lead folds over into a perfect flutter."""
    middle_s, reach_s = (spell.onset_s + spell.end_s) / 2, min(spell.end_s - spell.onset_s, 8) / 4
    start, stop = (int(s * signal.fs) for s in (middle_s - reach_s, middle_s + reach_s))
    samples = np.nan_to_num(signal.millivolts(start, stop))
    tapered = (samples - samples.mean(axis=0)) * np.hanning(len(samples))[:, None]
    power, hz = (
        np.abs(np.fft.rfft(tapered, axis=0)) ** 2,
        np.fft.rfftfreq(len(samples), 1 / signal.fs),
    )
    waves = power[(hz >= WAVES_HZ[0]) & (hz <= WAVES_HZ[1])].sum(axis=0)
    return bool((power[hz >= MAINS_HZ].sum(axis=0) >= ONLY_HUM * waves).all())


def _is_overruled(clean: Observed, spell: Spell) -> bool:
    """Reviewed beats say what the rhythm is, but VF may have been annotated as V or Q beats."""
    first, stop = np.searchsorted(clean.times, [spell.onset_s, spell.end_s])
    if clean.labelled_by != "annotations" or stop - first < (spell.end_s - spell.onset_s) / 2:
        return False
    assert clean.codes is not None
    return spell.rhythm == "vt" or bool(np.mean(clean.codes[first:stop] >= V) < 0.5)


def _are_followed(clean: Observed, cycles_s: Floats, regularity: float) -> bool:
    """An unbroken run of V beats stands, unless clear cycles show that its count is wrong."""
    assert clean.codes is not None
    first, stop = np.searchsorted(
        clean.times, cycles_s[[0, -1]] + [-BETWEEN_BEATS_S, BETWEEN_BEATS_S]
    )
    is_whole = (clean.codes[first:stop] == V).all()
    is_whole &= not clean.follows_gap[first + 1 : stop].any()
    is_same = SAME_COUNT <= (stop - first) / len(cycles_s) <= 1 / SAME_COUNT
    return bool(is_whole and (is_same or (stop > first and regularity < CLEAR_CYCLES)))
