"""Draws batches of stretches, in which each kind of source has a fixed share."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import sequence
from pafcore._fit.networks.stretches import BROKEN, Stretch
from pafcore._fit.networks.truth import AS_FALSE
from pafcore._fit.networks.waveforms import CREDITS

Grades: TypeAlias = tuple[NDArray[np.float32], NDArray[np.float32]]
"""What each score of each row counts for, and the weights of the row's three outputs."""

SHARES = {
    "holter": 17,
    "laid out": 24,
    "laid out strip": 2.5,
    "glimpse": 8,
    "handheld af": 3,
    "handheld sinus": 4,
    "handheld other": 6,
    "handheld noise": 0.4,
    "resting af": 2.6,
    "resting flutter": 1.1,
    "resting sinus": 1.8,
    "resting other": 2.2,
    "half hour af": 0.6,
    "half hour other": 3,
    "ventricular": 1,
    "false alarm": 1.2,
    "true alarm": 1,
    "noise": 0.2,
    "long af": 11,
    "surgery": 6,
    "healthy": 5,
    "heart failure": 1.5,
    "invented times": 7,
    "detected times": 2.5,
}
"""Of the beats that the model is trained on, roughly in percent."""
WAVEFORM_SHARES = {
    "vfdb": 15,
    "cudb": 15,
    "true alarm": 9,
    "false alarm": 15,
    "other alarm": 5,
    "holter": 12,
    "laid out": 11,
    "drawn": 9,
    "short": 8,
    "noise": 6,
}
_BATCH_BEATS = 1536
_LOSS_WEIGHTS = np.array([2.0, 1.0, 0.7], np.float32)
"""Of the label, the interval and the rhythm. Neighbours share a rhythm, so it counts least."""
_BROKEN_WEIGHT = 2.5
"""A false PAC at each join flags a healthy person; a missed one seldom clears an ill one."""
_FALSE_WEIGHT = 2.0
"""So does a spike in an ECG that is taken for a PAC."""
_NEAR_MISS = 0.3
"""What it counts for to take AF and flutter for each other, or sinus rhythm and AV block."""
_MAYBE_NOISE = 0.15
"""What it counts for to give up where nobody marked noise."""
_SCORES = 16
_ANSWERS = (len(sequence.LABELS), 2, len(sequence.RHYTHMS))
OUTPUTS = np.repeat(np.eye(4, 3, dtype=np.float32), [*_ANSWERS, _SCORES - sum(_ANSWERS)], axis=0)
"""For each of the model's scores, which of the three outputs it belongs to."""


@cache
def _credit_table() -> NDArray[np.float32]:
    """For each output, and each set of right answers: what each score counts for."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
    near = [
        sequence.RHYTHMS.index(name) for name in ("av_block", "flutter", "af", "svt", "vt", "sinus")
    ]
    # The bit after those of the rhythms says that there may be noise.
    rhythms = np.maximum(
        bits[:, :-1], bits[:, [*near, -1]] * [*[_NEAR_MISS] * len(near), _MAYBE_NOISE]
    )
    table = np.zeros((len(_ANSWERS), 256, _SCORES), np.float32)
    for output, credits in enumerate([bits[:, : _ANSWERS[0]], bits[:, : _ANSWERS[1]], rhythms]):
        table[output][:, OUTPUTS[:, output] > 0] = credits
    return table


def beat_grades(answers: NDArray[np.uint8], with_ecg: int) -> Grades:
    """The first `with_ecg` beats have a signal."""
    weights = np.tile(_LOSS_WEIGHTS, (len(answers), 1))
    weights[:, 0] *= answers[:, 3] / 255
    weights[answers[:, 1] == BROKEN, :2] *= _BROKEN_WEIGHT
    weights[:with_ecg][answers[:with_ecg, 0] == AS_FALSE, 0] *= _FALSE_WEIGHT
    credits = [own.take(answers[:, at], axis=0) for at, own in enumerate(_credit_table())]
    return np.sum(credits, axis=0), weights


def waveform_grades(answers: NDArray[np.uint8], _: int) -> Grades:
    """The waveform model has only the first output."""
    credits = np.pad(CREDITS, ((0, 0), (0, _SCORES - CREDITS.shape[1])))
    return credits[answers[:, 0]], np.tile(np.eye(1, 3, dtype=np.float32), (len(answers), 1))


class Batch(NamedTuple):
    """Stretches end to end: first those with the most leads, and last those with none."""

    beats: NDArray[np.float16]
    leads: list[NDArray[np.float16]]
    """For each number of leads but 0, of shape (leads, beats, inputs)."""
    credits: NDArray[np.float32]
    """What each score of each beat counts for."""
    weights: NDArray[np.float32]
    """Of each beat's three outputs."""
    stretch: NDArray[np.int32]
    """A number that the beats of one stretch share."""
    draw: int
    """A random number."""


class _Pool:
    """The stretches that have one number of leads."""

    def __init__(self, stretches: Sequence[Stretch], weights: Sequence[float]) -> None:
        self.beats = np.concatenate([one.beats for one in stretches])
        self.leads = np.concatenate([one.leads.transpose(1, 0, 2) for one in stretches], axis=1)
        self.answers = np.concatenate([one.answers for one in stretches])
        self.lengths = np.array([len(one.beats) for one in stretches])
        self.firsts, self.weights = np.cumsum(self.lengths) - self.lengths, np.cumsum(weights)
        self.share = float(self.lengths @ weights)

    def draw(self, count: int, rng: Generator) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """So many rows, and for each the number of its stretch in the draw."""
        drawn = np.searchsorted(self.weights, rng.uniform(0, self.weights[-1], count // 3 + 1))
        ends = np.cumsum(self.lengths[drawn])
        numbers = np.searchsorted(ends, np.arange(count), "right")
        shifts = self.firsts[drawn] + self.lengths[drawn] - ends
        return np.arange(count) + shifts[numbers], numbers


class Pools:
    def __init__(
        self,
        stretches: Sequence[Stretch],
        shares: Mapping[str, float],
        grades: Callable[[NDArray[np.uint8], int], Grades],
    ) -> None:
        self._grades = grades
        totals: Counter[str] = Counter()
        for one in stretches:
            totals[one.group] += len(one.beats)
        self._pools = []
        for leads in sorted({one.leads.shape[1] for one in stretches}, reverse=True):
            own = [one for one in stretches if one.leads.shape[1] == leads]
            self._pools.append(_Pool(own, [shares[one.group] / totals[one.group] for one in own]))
        whole = sum(pool.share for pool in self._pools)
        self._counts = [max(round(_BATCH_BEATS * pool.share / whole), 1) for pool in self._pools]
        self.batch_beats = sum(self._counts)

    def sample_of_beats(self) -> NDArray[np.float16]:
        return np.concatenate([pool.beats[::17] for pool in self._pools])

    def sample_of_leads(self) -> NDArray[np.float16]:
        return np.concatenate([lead[::17] for pool in self._pools for lead in pool.leads])

    def batches(self, rng: Generator) -> Iterator[Batch]:
        while True:
            drawn = [
                (pool, *pool.draw(count, rng))
                for pool, count in zip(self._pools, self._counts, strict=True)
            ]
            answers = np.concatenate([pool.answers.take(rows, axis=0) for pool, rows, _ in drawn])
            with_ecg = sum(len(rows) for pool, rows, _ in drawn if len(pool.leads))
            yield Batch(
                np.concatenate([pool.beats.take(rows, axis=0) for pool, rows, _ in drawn]),
                [pool.leads.take(rows, axis=1) for pool, rows, _ in drawn if len(pool.leads)],
                *self._grades(answers, with_ecg),
                np.concatenate(
                    [len(drawn) * numbers + at for at, (_, _, numbers) in enumerate(drawn)],
                    dtype=np.int32,
                ),
                int(rng.integers(1 << 30)),
            )
