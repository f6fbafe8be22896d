"""Annotated ECG to learn from: real records, and altered copies that stand for other patients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.labels import N, V
from pafcore._datasets.reference import Reference, patient_of
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats, Spans
from pafcore.io import read
from pafcore.io.wfdb.annotations import read_annotations

ANNOTATED = ("mitdb", "svdb", "cpsc2021")
COPIES = 8
STRIPS, STRIP_S = 24, 12.0
NOISE_FS = 360.0
# The usual test half of mitdb, which is never learned from.
_MITDB_DS2 = (
    "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
)

Ecg = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Example:
    database: str
    name: str
    patient: str
    ecg: Ecg
    fs: float
    reference: Reference


@dataclass(frozen=True, eq=False)
class Disturbances:
    """What the copies are altered with."""

    noises: list[Ecg]
    """The first half of nstdb's noise records; the second half stays unseen."""
    healthy_rr_s: Floats
    """Sinus intervals of healthy people, whose swing the arrhythmia databases lack."""

    @classmethod
    def read(cls, data: Path) -> "Disturbances":
        noises = [_samples(data / "nstdb" / name)[0] for name in ("em", "em", "ma", "bw")]
        intervals = []
        for path in _annotated(data / "nsrdb"):
            beats = read_annotations(path.with_suffix(".atr"))
            is_sinus = (beats.codes[1:] == N) & (beats.codes[:-1] == N)
            intervals.append(np.diff(beats.times)[is_sinus])
        rr_s = np.concatenate(intervals)
        return cls(
            [noise[: len(noise) // 2] for noise in noises], rr_s[(rr_s > 0.6) & (rr_s < 1.6)]
        )

    def noise(self, frames: int, fs: float, rng: np.random.Generator) -> Ecg:
        """One lead of one kind of noise, with a standard deviation near 1."""
        kind = rng.integers(len(self.noises) + 1)
        if kind == len(self.noises):
            return rng.standard_normal(frames, np.float32) * np.float32(0.5)
        source = self.noises[kind][:, rng.integers(2)]
        steps = np.arange(frames) * (NOISE_FS / fs * rng.uniform(0.8, 1.4))
        frames_at = (steps.astype(np.intp) + rng.integers(len(source))) % len(source)
        noise: Ecg = source[frames_at] / source.std()
        return noise


def real_examples(data: Path) -> list[Example]:
    examples = []
    for database in ANNOTATED:
        for path in _annotated(data / database):
            if database == "mitdb" and path.name in _MITDB_DS2.split():
                continue
            ecg, fs = _samples(path)
            patient = patient_of(path.name)
            reference = Reference.read(path, len(ecg) / fs)
            if database == "svdb":
                reference = replace(reference, af=_unmarked_af(reference))
            examples.append(Example(database, path.name, patient, ecg, fs, reference))
    return examples


def altered(
    example: Example, disturbances: Disturbances, rng: np.random.Generator
) -> Iterator[Example]:
    """Copies with other lead directions, rates, sinus arrhythmia and noise."""
    for copy in range(COPIES):
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
        mixing = (
            np.array([np.cos(angles), np.sin(angles)], np.float32)
            if copy >= 2
            else np.eye(2, dtype=np.float32)
        )
        if copy % 4 < 2:
            mixing = mixing[:, [copy % 2]] if copy < 2 or copy % 2 else mixing
        result = replace(example, ecg=example.ecg @ mixing)
        if copy % 3 == 2:
            result = _with_sinus_arrhythmia(result, disturbances.healthy_rr_s, rng)
        if copy in (1, 3):
            result = _with_interpolated_beats(result, rng)
        if copy >= 4:
            result = replace(result, ecg=with_noise(result, disturbances, rng))
        fs = float(round(result.fs * rng.uniform(0.87, 1.15)))
        yield replace(
            result, fs=fs, reference=_retimed(result.reference, [0, 1e6], [0, 1e6 * result.fs / fs])
        )


def strips(example: Example, rng: np.random.Generator) -> Iterator[Example]:
    """Short excerpts, in which the detector has yet to settle."""
    frames = int(STRIP_S * example.fs)
    for start in rng.integers(max(len(example.ecg) - frames, 1), size=STRIPS):
        shift = [start / example.fs - 1e6, start / example.fs + 1e6]
        reference = _retimed(example.reference, shift, [-1e6, 1e6])
        yield replace(example, ecg=example.ecg[start : start + frames], reference=reference)


def pure_noise(disturbances: Disturbances, rng: np.random.Generator) -> Iterator[Example]:
    """Stretches without any beat."""
    for number in range(80):
        leads = [disturbances.noise(128 * 600, 128, rng) for _ in range(1 + number % 2)]
        yield Example("noise", str(number), "", np.column_stack(leads), 128.0, Reference())


def _unmarked_af(reference: Reference) -> Spans:
    """AF or flutter where rhythm is not annotated: minutes in which N beats often come early."""
    times, is_normal = reference.times, reference.codes == N
    rr_s = np.diff(times)
    is_early = (rr_s[1:] < 0.82 * rr_s[:-1]) & is_normal[2:] & is_normal[1:-1] & is_normal[:-2]
    minutes = np.flatnonzero(np.bincount((times[2:][is_early] // 60).astype(np.intp)) >= 4)
    return spans.union(np.column_stack([minutes, minutes + 1]) * 60)


def _with_sinus_arrhythmia(
    example: Example, healthy_rr_s: Floats, rng: np.random.Generator
) -> Example:
    """Stretches the diastole before each normal beat, after a healthy person's intervals."""
    times, codes = example.reference.times, example.reference.codes
    rr_s = np.diff(times)
    starts = rng.integers(len(healthy_rr_s) - len(rr_s), size=12)
    swings = [healthy_rr_s[start : start + len(rr_s)] for start in starts]
    swing = max(swings, key=lambda intervals: float(np.median(np.abs(np.diff(intervals)))))
    extra_s = np.maximum(swing - np.quantile(swing, 0.05), 0) * rng.uniform(1, 1.8)
    t_end, p_start = times[:-1] + 0.42 * np.sqrt(rr_s), times[1:] - 0.26
    has_room = (p_start - t_end > 0.02) & (codes[1:] == N)
    if has_room.sum() < 0.7 * np.count_nonzero(codes == N) or not has_room.any():
        return example
    added = np.repeat(np.cumsum(np.r_[0, extra_s[has_room]]), 2)
    duration_s = len(example.ecg) / example.fs
    old = np.r_[0, np.column_stack([t_end, p_start])[has_room].ravel(), duration_s]
    new = old + added
    source = np.interp(np.arange(new[-1] * example.fs), new * example.fs, old * example.fs)
    # Whole samples keep the complexes sharp.
    ecg = example.ecg[np.minimum(source.round().astype(np.intp), len(example.ecg) - 1)]
    return replace(example, ecg=ecg, reference=_retimed(example.reference, old, new))


def _with_interpolated_beats(example: Example, rng: np.random.Generator) -> Example:
    """Repeats a few ventricular beats between two normal ones, where artefacts also fall."""
    reference, fs, ecg = example.reference, example.fs, example.ecg.copy()
    times, is_normal = reference.times, reference.codes == N
    rr_s = np.diff(times)
    sources = times[1:-1][(reference.codes[1:-1] == V) & (rr_s[1:] > 0.6)]
    slots = np.flatnonzero(is_normal[:-1] & is_normal[1:] & (rr_s > 0.75))[1:-1:40]
    if len(sources) == 0:
        return example
    added = times[slots] + rr_s[slots] * rng.uniform(0.42, 0.55, len(slots))
    offsets = np.arange(-int(0.1 * fs), int(0.4 * fs))
    for time, source in zip(added, rng.choice(sources, len(added)), strict=True):
        wave = example.ecg[int(source * fs) + offsets]
        ecg[int(time * fs) + offsets] += wave - np.linspace(wave[0], wave[-1], len(wave))
    reference = replace(
        reference,
        times=np.insert(times, slots + 1, added),
        codes=np.insert(reference.codes, slots + 1, V),
        symbols=np.insert(reference.symbols, slots + 1, "V"),
    )
    return replace(example, ecg=ecg, reference=reference)


def _heights(example: Example) -> Floats:
    """Each lead's usual QRS height."""
    beats = (example.reference.times[:300, None] * example.fs).astype(np.intp)
    around = beats + np.arange(-int(0.06 * example.fs), int(0.06 * example.fs))
    heights: Floats = np.median(
        np.ptp(example.ecg.take(around, axis=0, mode="clip"), axis=1), axis=0
    )
    return heights


def with_noise(example: Example, disturbances: Disturbances, rng: np.random.Generator) -> Ecg:
    """Bursts of noise of every strength, in one lead or in all."""
    ecg, fs = example.ecg.copy(), example.fs
    edges = np.cumsum(rng.lognormal(1.3, 1.2, size=1000)) * fs
    shared = rng.random(len(edges)) < 0.3
    for lead, height in enumerate(_heights(example)):
        is_on = shared | (rng.random(len(edges)) < 0.2)
        strength = is_on * np.exp(rng.uniform(np.log(0.05), np.log(0.8), len(edges))) * height
        envelope = _steps(edges, strength, len(ecg), 0.1 * fs)
        ecg[:, lead] += envelope * disturbances.noise(len(ecg), fs, rng)
        # A loose electrode makes steps.
        knots = np.cumsum(rng.lognormal(0, 1.8, size=1000)) * fs
        if rng.random() < 0.35:
            levels = rng.normal(0, 2 * height, len(knots))
            ecg[:, lead] += _steps(knots, levels, len(ecg), rng.uniform(0.005, 0.04) * fs)
        # Some swings drive the amplifier into its limit.
        knots = np.arange(0, len(ecg), 0.7 * fs)
        swings = (rng.random(len(knots)) < 0.02) * rng.normal(0, 10 * height, len(knots))
        if rng.random() < 0.5:
            swung = ecg[:, lead] + np.interp(np.arange(len(ecg)), knots, swings)
            ecg[:, lead] = np.clip(swung, -4 * height, 4 * height)
    return ecg


def _steps(edges: Floats, levels: Floats, frames: int, ramp: float) -> Floats:
    """A level from each edge on, reached within `ramp` frames."""
    knots = np.column_stack([edges, np.minimum(edges + ramp, np.r_[edges[1:], np.inf])]).ravel()
    return np.interp(np.arange(frames), knots, np.r_[0, np.repeat(levels, 2)[:-1]])


def _retimed(
    reference: Reference, old: Floats | list[float], new: Floats | list[float]
) -> Reference:
    times, af, atrial, ventricular = (
        np.interp(part, old, new)
        for part in (
            reference.times,
            reference.af,
            reference.atrial_flutter,
            reference.ventricular_flutter,
        )
    )
    return replace(
        reference, times=times, af=af, atrial_flutter=atrial, ventricular_flutter=ventricular
    )


def _annotated(folder: Path) -> list[Path]:
    if not (paths := sorted(folder.glob("*.atr"))):
        raise ArgumentError(f"{folder}: holds no .atr file; `pafcore download` fetches it")
    return [path.with_suffix("") for path in paths]


def _samples(path: Path) -> tuple[Ecg, float]:
    signal = read(path, beats="detect").signal
    assert signal is not None
    ecg = np.nan_to_num(signal.millivolts(0, signal.n_frames))
    return (ecg - ecg.mean(axis=0)).astype(np.float32), signal.fs
