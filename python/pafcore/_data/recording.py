"""A recording as it was read: an ECG signal, beat annotations, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pafcore._data.labels import PACED_SYMBOLS, to_codes, to_symbols
from pafcore._data.signal import ArraySignal, Lead, Signal
from pafcore._data.spans import no_spans
from pafcore._util import checks
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Codes, Flags, Floats, Spans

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
    is_paced: Flags | None = None
    """None if the labels do not tell paced beats from other unknown ones."""
    vf: Spans = field(default_factory=no_spans)
    """What is marked as ventricular fibrillation or flutter."""
    is_typed: bool = False
    """Whether each label is known to be meant, even if all are N."""
    review: str = ""
    """The readers' verdicts that `pafcore annotate` wrote among them."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recording:
    """One ECG recording. Make one with `pafcore.read` or a `from_` method.

    The analysis uses `annotations` if there are any, and otherwise detects beats in `signal`.

    Attributes:
        duration_s: The length of the recording.
        name: What tables and reports call it.
        signal: The ECG, if there is one. `signal.millivolts(start, stop)` gives those frames, at
            `signal.fs` Hz.
        annotations: The beats that came with the recording, if any did.
        gaps: Stretches that the file marks as not recorded or unreadable.
        start: The clock time of the first sample, with its date if that is known.
        warnings: Damage that the reader worked around.
        read_as: What a text file, table or array was taken for, such as `R-R intervals in ms`.

    Examples:
        >>> recording = pafcore.read("pafcore-demo/af")
        >>> recording.duration_s, recording.signal.millivolts(0, 1000).shape
        (7200.0, (1000, 2))
    """

    duration_s: float
    name: str = ""
    signal: Signal | None = None
    annotations: Annotations | None = None
    gaps: Spans = field(default_factory=no_spans)
    start: datetime | time | None = None
    warnings: tuple[str, ...] = ()
    read_as: str | None = None

    @property
    def beat_source(self) -> BeatSource:
        """`"reviewed"` annotations, beats `"detected"` in the ECG, or `"unreviewed"` beat times."""
        if self.annotations is None:
            return "detected"
        return "unreviewed" if self.annotations.codes is None else "reviewed"

    @classmethod
    def from_ecg(
        cls, ecg: ArrayLike, fs: float, *, leads: str | Sequence[str] | None = None, name: str = ""
    ) -> Self:
        """Make a recording from ECG samples.

        Args:
            ecg: Millivolts, of shape (samples,) or (samples, leads). NaN is a missing sample.
            fs: The sampling rate in Hz.
            leads: Names for the columns, as a list or as `"II,V1"`. Some P-wave indices need a
                certain lead.
            name: What tables and reports call the recording.

        Examples:
            >>> pafcore.Recording.from_ecg(np.zeros((2500, 2)), 250, leads="II,V1", name="flat")
            <Recording 'flat', 10 s, 2-lead ECG at 250 Hz>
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
        """Make a recording from the positions of its beats.

        Args:
            samples: The positions, in increasing order, counted in ticks of `fs` Hz.
            fs: The ticks per second. With 1, the positions are seconds.
            labels: N, S, V or Q, or a WFDB symbol, for each beat. Without them, timing decides.
            name: What tables and reports call the recording.

        Examples:
            >>> pafcore.Recording.from_beats([100, 300, 500], 250, ["N", "N", "V"], name="three")
            <Recording 'three', 2 s, 3 reviewed beats>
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
        """Make a recording from R-R intervals. The first beat is at time 0.

        Args:
            rr_ms: The intervals in milliseconds.
            name: What tables and reports call the recording.

        Examples:
            >>> pafcore.Recording.from_rr([800] * 75, name="steady")
            <Recording 'steady', 60 s, 76 unreviewed beats>
        """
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
        is_paced = None if labels is None else np.isin(to_symbols(labels), PACED_SYMBOLS)
        annotations = Annotations(times, codes, is_paced=is_paced)
        return cls(name=name, duration_s=float(times[-1]), annotations=annotations)

    def __repr__(self) -> str:
        parts = [repr(self.name), f"{self.duration_s:.0f} s"]
        if self.signal is not None:
            parts.append(f"{len(self.signal.leads)}-lead ECG at {self.signal.fs:g} Hz")
        if self.annotations is not None:
            parts.append(f"{len(self.annotations.times)} {self.beat_source} beats")
        return f"<Recording {', '.join(parts)}>"
