"""What is known of a training recording's beats. Each value is the set of right answers."""

from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._core import sequence
from pafcore._data.labels import N, Q, S, V
from pafcore._util.types import Codes, Flags, Floats

Ecg: TypeAlias = NDArray[np.float32]
"""Of shape (frames, leads)."""
Sets: TypeAlias = NDArray[np.uint8]
"""A bit for each of `sequence.LABELS`, or for each of `sequence.RHYTHMS`."""

AS_N, AS_S, AS_V, AS_FALSE = (1 << at for at in range(len(sequence.LABELS)))
ANY_BEAT = AS_N | AS_S | AS_V
ANY_LABEL = ANY_BEAT | AS_FALSE
SINUS, AF, FLUTTER, SVT, VT, BLOCK, ARTEFACT = (1 << at for at in range(len(sequence.RHYTHMS)))
MAY_BE_NOISY = 1 << len(sequence.RHYTHMS)
"""Nobody marked noise here, so that `ARTEFACT` is no grave error."""
NOT_AF = SINUS | SVT | VT | BLOCK
ANY_RHYTHM = NOT_AF | AF | FLUTTER | ARTEFACT
MIN_RUN_BEATS = 3


@dataclass(frozen=True, eq=False)
class Truth:
    times: Floats
    labels: Sets
    rhythms: Sets
    weights: Floats
    """How far each label is trusted."""
    joins: Floats = field(default_factory=lambda: np.empty(0))
    """The times at which a part of the recording was cut out."""
    is_complete: bool = True
    """Whether no beat is missing, so that a long interval is the heart's own."""

    @classmethod
    def of_codes(cls, times: Floats, codes: Codes) -> Self:
        """Sinus rhythm, but for the runs of premature beats."""
        labels = np.array([AS_N, AS_S, AS_V, ANY_LABEL], np.uint8)[codes]
        runs = [_in_run(codes == S), _in_run(codes == V), _in_run(codes == Q)]
        rhythms = np.select(runs, [SVT, VT, NOT_AF | ARTEFACT], SINUS).astype(np.uint8)
        return cls(times, labels, rhythms, np.ones(len(times)))

    def with_rhythm(self, is_inside: Flags, rhythms: int) -> Self:
        """Where there may be AF, an early beat is neither right as N nor wrong as S."""
        is_narrow = is_inside & (self.labels & (AS_N | AS_S) > 0) & bool(rhythms & (AF | FLUTTER))
        rhythms_now = np.where(is_inside, rhythms | (self.rhythms & VT), self.rhythms)
        return replace(
            self,
            labels=np.where(is_narrow, self.labels | AS_N | AS_S, self.labels).astype(np.uint8),
            rhythms=rhythms_now.astype(np.uint8),
        )

    def take(self, beats: slice | Flags | NDArray[np.intp]) -> Self:
        return replace(
            self,
            times=self.times[beats],
            labels=self.labels[beats],
            rhythms=self.rhythms[beats],
            weights=self.weights[beats],
        )

    def retimed(self, old_s: ArrayLike, new_s: ArrayLike) -> Self:
        """With time stretched evenly between these moments."""
        knots = np.asarray(old_s, np.float64), np.asarray(new_s, np.float64)
        return replace(
            self, times=np.interp(self.times, *knots), joins=np.interp(self.joins, *knots)
        )

    def between(self, start_s: float, end_s: float) -> Self:
        """With times that count from `start_s`."""
        part = self.take(slice(*np.searchsorted(self.times, [start_s, end_s])))
        return replace(part, times=part.times - start_s, joins=part.joins - start_s)

    @property
    def codes(self) -> Codes:
        """The first label of each set; Q where it allows all."""
        cases = [self.labels & ANY_BEAT == ANY_BEAT, self.labels & AS_N > 0, self.labels & AS_S > 0]
        return np.select(cases, [Q, N, S], V).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class LabelledEcg:
    subject: str
    group: str
    """The kind of source. Each has a fixed share of the training, whatever its size."""
    ecg: Ecg
    fs: float
    truth: Truth

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.fs


def _in_run(is_member: Flags) -> Flags:
    edges = np.flatnonzero(np.diff(is_member, prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    in_run = np.zeros(len(is_member), np.bool_)
    in_run[is_member] = np.repeat(lengths >= MIN_RUN_BEATS, lengths)
    return in_run
