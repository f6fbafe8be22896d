"""A recording as it was read: an ECG signal, beat annotations, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pafcore._data.labels import to_codes
from pafcore._data.signal import ArraySignal, Lead, Signal
from pafcore._data.spans import no_spans
from pafcore._util import checks
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Codes, Floats, Spans

BeatSource: TypeAlias = Literal["reviewed", "detected", "unreviewed"]


@dataclass(frozen=True, eq=False)
class Annotations:
    """Beats that came with a recording."""

    times: Floats
    """Seconds from the start, strictly increasing."""
    codes: Codes | None = None
    """Trusted labels, or None if only the times are known."""
    origin: str = ""
    """Where they came from, such as an annotator's file extension."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recording:
    """One ECG recording. Make one with `pafcore.read` or a `from_` method.

    The analysis uses `annotations` if there are any, and otherwise detects beats in `signal`.
    """

    duration_s: float
    name: str = ""
    signal: Signal | None = None
    annotations: Annotations | None = None
    gaps: Spans = field(default_factory=no_spans)
    """Stretches that the file marks as not recorded or unreadable."""
    start: datetime | time | None = None
    """The clock time of the first sample, with its date if that is known."""
    warnings: tuple[str, ...] = ()
    """Damage that the reader worked around."""

    @property
    def beat_source(self) -> BeatSource:
        if self.annotations is None:
            return "detected"
        return "unreviewed" if self.annotations.codes is None else "reviewed"

    @classmethod
    def from_ecg(
        cls, ecg: ArrayLike, fs: float, *, leads: str | Sequence[str] | None = None, name: str = ""
    ) -> Self:
        """From ECG in mV, of shape (samples,) or (samples, leads). NaN is a missing sample.

        `leads` names the columns, as a list or as "II,V1", for indices that need a certain lead.
        """
        samples = checks.ecg_samples(ecg)
        n_leads = samples.shape[1]
        if leads is None:
            leads = [f"ECG{i}" for i in range(n_leads)]
        elif isinstance(leads, str):
            leads = leads.split(",")
        names = [str(lead).strip() for lead in leads]
        if len(names) != n_leads:
            raise ArgumentError(f"leads: got {len(names)} names for {n_leads} leads")
        signal = ArraySignal(samples, checks.sampling_rate(fs), tuple(map(Lead, names)))
        return cls(name=name, duration_s=signal.duration_s, signal=signal)

    @classmethod
    def from_beats(
        cls, samples: ArrayLike, fs: float, labels: ArrayLike | None = None, *, name: str = ""
    ) -> Self:
        """From beat positions, counted in ticks of `fs` Hz.

        `labels` are N, S, V and Q, or WFDB beat symbols. Without them, timing decides.
        """
        times = checks.increasing("samples", samples) / checks.positive("fs", fs)
        if len(times) > 1:
            median_ms = checks.typical(np.diff(times)) * 1000
            low, high = checks.MEDIAN_RR_RANGE_MS
            if not low <= median_ms <= high:
                raise ArgumentError(
                    f"samples: at fs = {fs:g} Hz the median interval is {median_ms:g} ms, "
                    "which is no heart rate; check fs and the unit of the samples"
                )
        return cls._from_times("samples", times, labels, name)

    @classmethod
    def from_rr(cls, rr_ms: ArrayLike, *, name: str = "") -> Self:
        """From R-R intervals in milliseconds. The first beat is at time 0."""
        times = np.concatenate([[0.0], np.cumsum(checks.intervals_ms("rr_ms", rr_ms))]) / 1000
        return cls._from_times("rr_ms", times, None, name)

    @classmethod
    def _from_times(cls, argument: str, times: Floats, labels: ArrayLike | None, name: str) -> Self:
        if times[-1] > checks.MAX_DURATION_S:
            raise ArgumentError(
                f"{argument}: the last beat is {times[-1] / 86_400:.0f} days from the start; "
                f"the limit is {checks.MAX_DURATION_S / 86_400:.0f}"
            )
        codes = None if labels is None else to_codes(labels, len(times))
        return cls(name=name, duration_s=float(times[-1]), annotations=Annotations(times, codes))

    def __repr__(self) -> str:
        parts = [repr(self.name), f"{self.duration_s:.0f} s"]
        if self.signal is not None:
            parts.append(f"{len(self.signal.leads)}-lead ECG at {self.signal.fs:g} Hz")
        if self.annotations is not None:
            parts.append(f"{len(self.annotations.times)} {self.beat_source} beats")
        return f"<Recording {', '.join(parts)}>"
