"""The P wave of each beat in each lead."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._core.pwave import delineate
from pafcore._data.beats import Beats
from pafcore._data.labels import N, Q
from pafcore._data.signal import Signal
from pafcore._measures.pwave.blocks import blocks
from pafcore._util.types import Floats

Columns: TypeAlias = dict[str, NDArray[Any]]

_TIMES = ("onset_s", "peak_s", "offset_s", "qrs_onset_s")
_BOUNDS = ("onset_s", "offset_s", "qrs_onset_s")
_SAMPLED_BEATS = 20_000


def wave_columns(signal: Signal | None, beats: Beats) -> Columns:
    """A value for each beat and lead that shows a P wave."""
    empty: Columns = {name: np.empty(0, np.int64) for name in ("beat", "lead")}
    empty |= {name: np.empty(0) for name in (*_TIMES, "amplitude_mv", "correlation")}
    found = [empty, *(_delineate(signal, beats) if signal else ())]
    columns = {name: np.concatenate([block.pop(name) for block in found]) for name in list(empty)}
    columns["duration_ms"] = (columns["offset_s"] - columns["onset_s"]) * 1000
    columns["pr_ms"] = (columns["qrs_onset_s"] - columns["onset_s"]) * 1000
    return columns


def _delineate(signal: Signal, beats: Beats) -> Iterator[Columns]:
    outside_af = np.flatnonzero(~beats.in_af)
    times, codes = beats.times[outside_af], beats.codes[outside_af]
    for block in blocks(signal, times):
        waves = delineate(block.ecg, times[block.beats], codes[block.beats], block.group_ends)
        waves["beat"] = outside_af[block.beats][waves["beat"]]
        yield waves


@dataclass(frozen=True, eq=False)
class SinusWaves:
    """The P waves of the beats that are not ectopic, in little memory however many they are."""

    beat_times: Floats
    centres_s: Floats
    """The middle of each beat's P wave, from the beat."""
    onsets_s: Floats
    """From the beat, by beat and lead, for an even sample of the beats. NaN where none is seen."""
    offsets_s: Floats
    qrs_onsets_s: Floats

    @classmethod
    def find(cls, signal: Signal, beats: Beats) -> "SinusWaves":
        step = len(beats) // _SAMPLED_BEATS + 1
        times, centres = [np.empty(0)], [np.empty(0)]
        sampled = [np.empty((3, 0, len(signal.leads)))]
        for waves in _delineate(signal, beats):
            codes = beats.codes[waves["beat"]]
            kept = np.flatnonzero((codes == N) | (codes == Q))
            of_beat = waves["beat"][kept]
            is_first = np.diff(of_beat, prepend=-1) > 0
            beat, rows = of_beat[is_first], np.cumsum(is_first) - 1
            found = np.array([waves[name][kept] for name in _BOUNDS]) - beats.times[of_beat]
            bounds = np.full((3, len(beat), len(signal.leads)), np.nan)
            bounds[:, rows, waves["lead"][kept]] = found
            times.append(beats.times[beat])
            centres.append(np.bincount(rows, found[0] + found[1]) / (2 * np.bincount(rows)))
            sampled.append(bounds[:, ::step].copy())
        return cls(np.concatenate(times), np.concatenate(centres), *np.concatenate(sampled, axis=1))

    def medians_ms(self, seconds: Floats) -> Floats:
        """Of values by beat and lead. NaN for a lead that shows under half of the P waves."""
        medians = np.full(seconds.shape[1], np.nan)
        shown = 2 * np.isfinite(seconds).sum(axis=0) >= max(len(seconds), 1)
        if shown.any():
            medians[shown] = np.nanmedian(seconds[:, shown], axis=0) * 1000
        return medians
