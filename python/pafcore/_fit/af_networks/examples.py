"""What the networks learn from: the records of every database, as the first pass sees them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore import io
from pafcore._core import rhythm as _core
from pafcore._data import spans
from pafcore._data.labels import N
from pafcore._data.model import resolve
from pafcore._data.recording import Recording
from pafcore._data.signal import Signal
from pafcore._datasets.rhythms import RhythmRecord, read_database
from pafcore._detect.observation import BeatArrays, Observed, observe
from pafcore._detect.rhythm import af_weights
from pafcore._util.types import Floats

LONG_DATABASES = ("ltafdb", "afdb", "vitaldb", "chf2db", "nsrdb", "nsr2db_labelled", "rr_healthy")
HOLTER_DATABASES = ("mitdb", "cpsc2021", "svdb", "afpdb", "aftdb")
STRIP_DATABASES = ("cinc2017", "chapman", "ludb")
DATABASES = (*LONG_DATABASES, *HOLTER_DATABASES, *STRIP_DATABASES)
NOISE_RECORDS = ("em", "ma")
"""Of nstdb: electrode motion and muscle."""

OTHER, AF, FLUTTER, NOISE = range(4)
UNKNOWN = -1
_NOISY_COPY_S = 600


class Example(NamedTuple):
    """Some rows of a network's inputs and targets, from one subject."""

    subject: str
    group: str
    """Each group has a fixed share of a batch, whatever its size."""
    arrays: tuple[NDArray[Any], ...]


@dataclass(frozen=True, eq=False)
class Source:
    """A record's beats, as annotated or detected, with the true rhythm at each."""

    database: str
    record: RhythmRecord
    observed: Observed

    @property
    def rhythms(self) -> NDArray[np.intp]:
        record = self.record
        marked = (record.unlabelled, record.af, record.flutter)
        inside = [spans.contains(some, self.observed.times) for some in marked]
        return np.select(inside, [UNKNOWN, AF, FLUTTER], NOISE if record.is_noise else OTHER)

    @property
    def is_sinus_strip(self) -> bool:
        """Whether other rhythms can be laid out from its beats."""
        codes = self.observed.codes
        if self.database not in STRIP_DATABASES or codes is None:
            return False
        return bool((codes == N).all() and (self.rhythms == OTHER).all())


def millivolts(signal: Signal, limit_s: float = np.inf) -> Floats:
    return signal.millivolts(0, int(min(signal.n_frames, limit_s * signal.fs)))


def read_noise(data: Path) -> list[Signal]:
    """Recorded noise, without an ECG."""
    signals = (io.read(data / "nstdb" / name, beats="detect").signal for name in NOISE_RECORDS)
    return [signal for signal in signals if signal is not None]


def read_sources(data: Path, rng: Generator) -> Iterator[Source]:
    """Of those databases that `data` holds. Each Holter ECG comes a second time, with noise."""
    noise = [(millivolts(signal), signal.fs) for signal in read_noise(data)]
    for database in (name for name in DATABASES if (data / name).is_dir()):
        for record in read_database(database, data / database):
            recording = record.recording
            if recording.annotations is not None:
                yield Source(database, record, observe(recording))
            if recording.signal is not None:
                yield Source(database, record, observe(replace(recording, annotations=None)))
            if recording.signal is not None and database in HOLTER_DATABASES:
                noisy = _with_noise(recording.signal, *noise[rng.integers(len(noise))], rng)
                yield Source(database, replace(record, recording=noisy), observe(noisy))


def _with_noise(signal: Signal, noise: Floats, noise_fs: float, rng: Generator) -> Recording:
    """So much that the detector misses some beats and invents others."""
    ecg = millivolts(signal, _NOISY_COPY_S)
    at = rng.integers(len(noise)) + np.arange(len(ecg)) * noise_fs / signal.fs
    added = noise[at.astype(np.intp) % len(noise)][:, np.arange(ecg.shape[1]) % noise.shape[1]]
    added = (added - added.mean(0)) / added.std(0)
    return Recording.from_ecg(ecg + added * np.nanstd(ecg, 0) * rng.uniform(0.3, 1.2), signal.fs)


def first_pass_log_odds(beats: BeatArrays) -> Floats:
    """Per block, by the shipped weights; 0 where the first pass cannot tell."""
    intercept, weights = af_weights(resolve(None))
    log_odds: Floats = np.nan_to_num(_core.af_features(beats) @ weights + intercept)
    return log_odds


def pick(rng: Generator, weights: Floats, count: int) -> NDArray[np.intp]:
    """Up to `count` positions, drawn by weight without replacement."""
    keys = rng.exponential(size=len(weights)) / np.maximum(weights, 1e-300)
    return np.argsort(keys)[: min(count, np.count_nonzero(weights))]
