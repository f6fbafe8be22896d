"""Fits the second pass's networks."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._datasets.databases import database
from pafcore._detect.af_networks import Layers, Weights
from pafcore._fit.af_networks import intervals, sawtooth, waveforms
from pafcore._fit.af_networks.examples import Example, read_noise, read_sources
from pafcore._util.errors import ArgumentError

DECIMALS = 4


@dataclass(frozen=True, eq=False)
class TrainingSet:
    intervals: list[Example]
    waveforms: list[Example]
    sawtooth: list[Example]
    noise: NDArray[np.float16]

    @classmethod
    def read(cls, data: Path, *, seed: int) -> Self:
        """From a folder that holds the databases by name. Any that it lacks are left out."""
        if not (find_spec("jax") and find_spec("optax")):
            raise ArgumentError("fitting the AF networks needs JAX and optax; install pafcore[fit]")
        database(data, "nstdb")
        rng = np.random.default_rng(seed)
        cuts = list(intervals.made_up(rng))
        windows: list[Example] = []
        cycle_rng = np.random.default_rng([seed, 5])
        cycles = list(sawtooth.drawn(cycle_rng))
        for source in read_sources(data, rng):
            cuts += intervals.cuts(source, rng)
            windows += waveforms.windows(source, rng)
            cycles += sawtooth.cycles(source, cycle_rng)
        if not any(one.group.endswith(" af") for one in windows):
            raise ArgumentError(f"{data}: holds no database with ECG in AF")
        windows += waveforms.drawn(np.random.default_rng([seed, 3]))
        return cls(cuts, windows, cycles, waveforms.noise_windows(read_noise(data), rng))

    def without_fold(self, fold: int, folds: int) -> Self:
        def kept(examples: list[Example]) -> list[Example]:
            return [
                one for one in examples if not one.subject or fold_of(one.subject, folds) != fold
            ]

        return type(self)(
            kept(self.intervals), kept(self.waveforms), kept(self.sawtooth), self.noise
        )

    @property
    def databases(self) -> list[str]:
        examples = (*self.intervals, *self.waveforms)
        return sorted({one.subject.partition("/")[0] for one in examples if one.subject})

    def fit(self, *, seed: int) -> Weights:
        # JAX is optional, and slow to import.
        training = import_module("pafcore._fit.af_networks.training")
        return Weights(
            intervals=_rounded(training.train_intervals(self.intervals, seed=seed)),
            waveform=_rounded(training.train_waveform(self.waveforms, self.noise, seed=seed)),
            sawtooth=_rounded(training.train_sawtooth(self.sawtooth, seed=seed)),
        )


def _rounded(layers: Iterable[ArrayLike]) -> Layers:
    return [np.asarray(layer, np.float64).round(DECIMALS).tolist() for layer in layers]


def fold_of(subject: str, folds: int) -> int:
    """The same whichever other records are there. nsr2db's people are nsr2db_labelled's."""
    return zlib.crc32(subject.replace("_labelled", "").encode()) % folds
