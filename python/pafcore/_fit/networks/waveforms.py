"""What the waveform model learns from: ventricular rhythms, and all that looks like them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import ventricular
from pafcore._core.ecg import Classifiers
from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._data.signal import ArraySignal, Lead
from pafcore._datasets.reference import Reference
from pafcore._detect.detection import detect
from pafcore._fit.networks import alterations, artefacts, drawn_waves
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.artefacts import Noises, qrs_heights
from pafcore._fit.networks.corpus import Corpus, runs_before, samples
from pafcore._fit.networks.rhythm_plans import log_uniform
from pafcore._fit.networks.stretches import Stretch
from pafcore._fit.networks.truth import LabelledEcg, Truth
from pafcore._util.types import Codes, Floats, Spans
from pafcore.io.wfdb.annotations import read_annotations

OTHER, MOSTLY_OTHER, VT, MARKED_VT, VF, UNKNOWN = range(6)
CREDITS = np.array(
    [[1, 0, 0], [1, 0.15, 0], [0, 1, 0.2], [0, 1, 0.8], [0, 0.25, 1], [1, 1, 1]], np.float32
)
"""For each of those answers, what the model's `other`, `vt` and `vf` count for. Much that vfdb
marks as VT is polymorphic."""

_MARKED = {"VT": MARKED_VT, "NOISE": UNKNOWN, "ASYS": UNKNOWN, "HGEA": UNKNOWN}
_STEPS = (20, 160)
_TACHYCARDIA_RR_S = 0.62
_UNMARKED_VT_RR_S = 0.45
"""cudb marks no VT, so any faster rhythm there may be one."""


@dataclass(frozen=True, eq=False)
class MarkedEcg:
    source: LabelledEcg
    answers: Codes
    """For each frame."""

    @classmethod
    def of_truth(cls, source: LabelledEcg) -> Self:
        """Each beat's rhythm holds from just before its complex to just before the next."""
        truth = source.truth
        rr_s = np.diff(truth.times, prepend=-np.inf)
        is_fast = np.minimum(rr_s, np.roll(rr_s, -1)) < _TACHYCARDIA_RR_S
        may_be = truth.rhythms & t.VT > 0
        in_run = may_be & (truth.labels == t.AS_V)
        cases = [truth.rhythms == t.VT | t.ARTEFACT, in_run & is_fast, in_run, may_be]
        of_beats = np.append(OTHER, np.select(cases, [VF, VT, UNKNOWN, MOSTLY_OTHER], OTHER))
        at_s = np.arange(len(source.ecg)) / source.fs
        last = np.searchsorted(truth.times - 0.1, at_s)
        answers = of_beats[last].astype(np.uint8)
        answers[(answers == VT) & (at_s > np.append(0, truth.times)[last] + 0.5)] = OTHER
        return cls(source, answers)

    @classmethod
    def of_spans(cls, source: LabelledEcg, usual: int, marked: list[tuple[Spans, int]]) -> Self:
        """Later spans overrule earlier ones."""
        answers = np.full(len(source.ecg), usual, np.uint8)
        for own, answer in marked:
            answers[spans.contains(own, np.arange(len(answers)) / source.fs)] = answer
        return cls(source, answers)

    def excerpt(self, rng: Generator, notable_share: float = 0.6) -> Self:
        """Of 50 s, which rather hold a ventricular rhythm."""
        source, length = self.source, int(50 * self.source.fs)
        latest = max(len(source.ecg) - length, 0)
        first = int(rng.integers(latest + 1))
        notable = 50 * np.flatnonzero(np.isin(self.answers[::50], (VT, MARKED_VT, VF)))
        if len(notable) and rng.random() < notable_share:
            first = int(np.clip(rng.choice(notable) - rng.integers(length), 0, latest))
        part = slice(first, first + length)
        truth = source.truth.between(first / source.fs, part.stop / source.fs)
        return type(self)(replace(source, ecg=source.ecg[part], truth=truth), self.answers[part])


def recorded(corpus: Corpus, classifiers: Classifiers) -> Iterator[MarkedEcg]:
    """The databases of ventricular rhythms, and all the alarms."""
    for subject, path, recording in corpus.ventricular():
        source = _with_beats(subject, subject.partition("/")[0], recording, classifiers)
        yield MarkedEcg.of_spans(source, MOSTLY_OTHER, _marks(path, recording.duration_s))
    for alarm, recording in corpus.alarms():
        if runs := runs_before(alarm, recording):
            source = _with_beats(alarm.subject, "true alarm", recording, classifiers)
            marked = [(runs["unsure"], UNKNOWN), (runs["vt"], VT), (runs["vf"], VF)]
            yield MarkedEcg.of_spans(source, OTHER, marked)
        elif not alarm.is_true or alarm.kind not in ("vt", "vf"):
            group = "other alarm" if alarm.is_true else "false alarm"
            source = _with_beats(alarm.subject, group, recording, classifiers)
            yield MarkedEcg.of_spans(source, MOSTLY_OTHER if alarm.is_true else OTHER, [])


def _with_beats(subject: str, group: str, recording: Recording, finder: Classifiers) -> LabelledEcg:
    assert recording.signal is not None
    found = detect(recording.signal, finder)
    return LabelledEcg(
        subject, group, *samples(recording), Truth.of_codes(found.times, found.codes)
    )


def _marks(path: Path, duration_s: float) -> list[tuple[Spans, int]]:
    found = read_annotations(path.with_suffix(".atr"))
    intervals = np.column_stack([found.times[:-1], found.times[1:]])
    fast = intervals[np.diff(found.times) < _UNMARKED_VT_RR_S]
    marked = [(spans.union(fast), UNKNOWN)]
    marked += [(found.rhythm_spans((name,), duration_s), own) for name, own in _MARKED.items()]
    # vfdb marks noise in place of any rhythm. Between two ordinary ones, it hides no VF.
    names = [name for _, name in found.rhythms]
    for at in range(1, len(names) - 1):
        if names[at] == "NOISE" and {names[at - 1], names[at + 1]} <= {"N", "BI", "B"}:
            between = spans.union([found.rhythms[at][0], found.rhythms[at + 1][0]])
            marked.append((between, MOSTLY_OTHER))
    fibrillation = Reference.read(path, duration_s).ventricular_flutter
    return [*marked, (fibrillation, VF), (found.unreadable(), UNKNOWN)]


def with_drawn_spell(marked: MarkedEcg, noises: Noises, rng: Generator) -> MarkedEcg:
    """Waves like those of VF: in place of the beats, or on top of them as a tremor. Or a
    square wave, or a standstill of the ventricles in which only the atria and the noise go on."""
    source, answers = marked.source, marked.answers.copy()
    ecg, fs, heights = source.ecg.copy(), source.fs, qrs_heights(source)
    length = min(int(log_uniform(3, 50, rng) * fs), len(ecg))
    first = rng.integers(len(ecg) - length + 1)
    part, at_s, draw = slice(first, first + length), np.arange(length) / fs, rng.random()
    waves = drawn_waves.oscillations(at_s, len(heights), rng) * heights
    floor = np.column_stack([noises.draw(length, fs, rng) for _ in heights]) * heights
    floor *= log_uniform(0.002, 0.03, rng)
    if draw < 0.35:
        ecg[part], answers[part] = ecg[first] + waves * log_uniform(0.25, 1.8, rng) + floor, VF
    elif draw < 0.5:
        ecg[part], answers[part] = ecg[first] + waves * log_uniform(0.005, 0.08, rng) + floor, OTHER
    elif draw < 0.6:
        # An amplifier that swings from rail to rail, or a test signal.
        square = (waves * log_uniform(15, 300, rng)).clip(-heights, heights)
        ecg[part], answers[part] = square * log_uniform(0.3, 5, rng), OTHER
    else:
        ecg[part] += waves * log_uniform(0.3, 2.0, rng) * (rng.random(len(heights)) < 0.85)
    return MarkedEcg(replace(source, ecg=ecg, group="drawn"), answers)


def stretches(marked: MarkedEcg, noises: Noises, rng: Generator) -> list[Stretch]:
    """Of an altered copy. Gross noise is added only to what holds no ventricular rhythm."""
    source = alterations.with_other_leads(marked.source, rng)
    source, answers = replace(source, ecg=source.ecg[:, :2]), marked.answers
    is_notable = np.isin(answers, (VT, MARKED_VT, VF))
    speed = log_uniform(0.85, 1.25, rng)
    if not is_notable.any() and rng.random() < 0.25:
        speed = min(alterations.speed_for(source.truth, rng) * 1.3, 2.5)
    truth = source.truth.retimed([0, 1e6], [0, 1e6 / speed])
    source = replace(source, fs=source.fs * speed, truth=truth)
    for artefact, share in artefacts.MILD if is_notable.any() else artefacts.ARTEFACTS:
        if rng.random() < share:
            source = replace(source, ecg=artefact(source, noises, rng))
    if rng.random() < 0.15:
        source = replace(source, ecg=artefacts.saturated(source, rng))

    signal = ArraySignal(source.ecg, source.fs, (Lead(""),) * source.ecg.shape[1])
    middles = (np.arange(int(source.duration_s / ventricular.STEP_S)) + 0.5) * ventricular.STEP_S
    answers = answers[(middles * source.fs).astype(np.intp)]
    usual = ventricular.usual_slopes(signal, _some_beats(source.truth.times, rng))
    return [
        Stretch(
            source.subject,
            source.group,
            np.empty((stop - first, 0), np.float16),
            ventricular.inputs(signal, usual, first, stop)
            .astype(np.float16)
            .reshape(source.ecg.shape[1], stop - first, -1)
            .transpose(1, 0, 2),
            answers[first:stop, None],
        )
        for first, stop in _bounds(answers, rng)
    ]


def _some_beats(times: Floats, rng: Generator) -> Floats:
    """The detector may have found none, or found them in the wrong places."""
    draw = rng.random()
    return times[:0] if draw < 0.05 else times + 0.2 * (draw < 0.1)


def _bounds(answers: NDArray[np.uint8], rng: Generator) -> Iterator[tuple[int, int]]:
    weights = np.select([answers == UNKNOWN, answers >= VT], [1e-6, 3.0], 1.0)
    for _ in range(1 + (len(answers) > _STEPS[1] / 2)):
        length = min(int(log_uniform(*_STEPS, rng)), len(answers))
        inside = rng.choice(len(answers), p=weights / weights.sum())
        first = int(np.clip(inside - rng.integers(length), 0, len(answers) - length))
        yield first, first + length
