"""Labelled beats: what every measure is computed from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._core.rhythm import MAX_BRIDGED_S, MIN_EPISODE_S, slow_edges
from pafcore._data import spans
from pafcore._data.events import (
    BRADY_BPM,
    STRIP_S,
    AfStatus,
    Event,
    af_events,
    clip,
    likely_bursts,
    spans_of,
)
from pafcore._data.labels import NAMES, N, Q, S, V
from pafcore._util.types import Codes, Flags, Floats, Spans

if TYPE_CHECKING:
    import pandas as pd

LabelSource: TypeAlias = Literal["annotations", "ecg", "timing"]

SAME_BEAT_S = 0.1
"""Two detectors put one beat nearer than this, and no two beats are within twice as much."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Beats:
    """The beats between `start_s` and `end_s`, with the rhythm and usable time around them.

    Attributes:
        times: Seconds from the start of the recording. No beat lies inside an unusable stretch.
        codes: Labels as 0 to 3 for N, S, V, Q. No beat in AF is S.
        follows_gap: True where the time since the previous beat is no R-R interval, as for the
            first beat.
        in_af: Whether each beat lies in likely AF or flutter, or in a likely burst of AF that was
            found among detected beats.
        af_episodes: Onset and end of each AF episode in seconds, of shape (n, 2).
        unusable: Start and end of each gap, stretch of noise or likely ventricular fibrillation in
            seconds, of shape (n, 2).
        labelled_by: Where the labels come from: `"annotations"`, `"ecg"` or `"timing"`.
        start_s: The start of the time that is covered.
        end_s: Its end.
        events: The rows of `Analysis.events`, in order of time.
        is_rhythm_judged: Whether there was enough to go by, so that finding no AF means that there
            is none.
        is_paced: Whether each beat is paced. None where that cannot be told, as from beat times.
        impostor: What the signal looks like, if it is no ECG. There are then no beats.

    Examples:
        >>> recording = pafcore.Recording.from_beats([0, 200, 400, 525], 250, ["N", "N", "N", "S"])
        >>> beats = pafcore.analyze(recording).beats
        >>> beats.labels.tolist(), beats.rr_ms.round().tolist()
        (['N', 'N', 'N', 'S'], [nan, 800.0, 800.0, 500.0])
    """

    times: Floats
    codes: Codes
    follows_gap: Flags
    in_af: Flags
    af_episodes: Spans
    unusable: Spans
    labelled_by: LabelSource
    start_s: float
    end_s: float
    events: tuple[Event, ...] = ()
    is_rhythm_judged: bool = False
    is_paced: Flags | None = None
    impostor: str | None = None

    @property
    def af_status(self) -> AfStatus | None:
        """Whether the events hold AF or flutter. None if the rhythm could not be judged."""
        if af_events(self.events, "likely"):
            return "present"
        is_strip = self.end_s - self.start_s <= STRIP_S[1]
        if af_events(self.events, "possible") or (is_strip and likely_bursts(self.events)):
            return "possible"
        return "absent" if self.is_rhythm_judged else None

    @cached_property
    def labels(self) -> NDArray[np.str_]:
        """N, S (atrial premature), V (ventricular) or Q (unknown) for each beat."""
        return NAMES[self.codes]

    @cached_property
    def rr_ms(self) -> Floats:
        """The interval that ends at each beat; NaN where the beat follows a gap."""
        rr_ms = np.empty(len(self.times))
        np.subtract(self.times[1:], self.times[:-1], out=rr_ms[1:])
        rr_ms[:1] = np.nan
        rr_ms *= 1000
        rr_ms[self.follows_gap] = np.nan
        return rr_ms

    @cached_property
    def usable_s(self) -> float:
        """The seconds outside gaps, noise and ventricular fibrillation."""
        return spans.total_s(spans.complement(self.unusable, self.start_s, self.end_s))

    @cached_property
    def af_free(self) -> Spans:
        """The usable stretches outside AF."""
        excluded = spans.union(
            self.unusable, self.af_episodes, spans_of(af_events(self.events, "likely"))
        )
        return spans.complement(excluded, self.start_s, self.end_s)

    def between(self, start_s: float, end_s: float) -> Self:
        """Take the beats of a part of the recording. Times still count from the recording's start.

        Args:
            start_s: The start of the part, in seconds.
            end_s: Its end. A beat at this very time is left out, unless the recording ends there.

        Examples:
            >>> beats = pafcore.analyze(pafcore.Recording.from_rr([1000] * 60)).beats
            >>> beats.between(10, 13).times.tolist()
            [10.0, 11.0, 12.0]
        """
        start_s = max(start_s, self.start_s)
        end_s = max(min(end_s, self.end_s), start_s)
        # An R-R list ends on a beat, which belongs to the last stretch.
        limit = np.inf if end_s >= self.end_s else end_s
        part = slice(*np.searchsorted(self.times, [start_s, limit]))
        follows_gap = self.follows_gap[part].copy()
        follows_gap[:1] = True
        return replace(
            self,
            times=self.times[part],
            codes=self.codes[part],
            follows_gap=follows_gap,
            in_af=self.in_af[part],
            af_episodes=spans.clip(self.af_episodes, start_s, end_s),
            unusable=spans.clip(self.unusable, start_s, end_s),
            events=clip(self.events, start_s, end_s),
            is_paced=None if self.is_paced is None else self.is_paced[part],
            start_s=start_s,
            end_s=end_s,
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """Make a table with a row per beat.

        Returns:
            The columns `time_s`, `label`, `rr_ms`, `in_af` and `is_paced`. An interval that spans
                a gap is missing, and so is pacing where it cannot be told.

        Examples:
            >>> beats = pafcore.analyze("pafcore-demo/pac_rich").beats.to_dataframe()
            >>> rr_ms = beats.groupby("label").rr_ms.median()
            >>> bool(rr_ms["S"] < rr_ms["N"])
            True
        """
        import pandas as pd

        table = {"time_s": self.times, "label": self.labels, "rr_ms": self.rr_ms}
        flags = {"in_af": self.in_af, "is_paced": self.is_paced}
        return pd.DataFrame(table | flags).astype({"is_paced": "boolean"})

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        counts = np.bincount(self.codes, minlength=len(NAMES))
        tally = ", ".join(f"{count} {name}" for name, count in zip(NAMES, counts, strict=True))
        return f"<Beats {tally}; labelled by {self.labelled_by}>"


def nearest(times: Floats, wanted: Floats) -> tuple[NDArray[np.intp], Flags]:
    """The position of the beat nearest to each wanted time, and whether it is that same beat."""
    if not len(times):
        return np.zeros(len(wanted), np.intp), np.zeros(len(wanted), np.bool_)
    after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    at = np.where(wanted - times[before] < times[after] - wanted, before, after)
    return at, np.abs(times[at] - wanted) <= SAME_BEAT_S


def slow_spans(times: Floats, follows_gap: Flags, under_bpm: float = BRADY_BPM) -> Spans:
    """From beat to beat: 30 s or more without a gap, at a mean rate under this one."""
    return slow_edges(times, follows_gap, under_bpm).reshape(-1, 2)


def episode_spans(af: Spans, times: Floats, codes: Codes) -> Spans:
    """Stretches of AF, joined where only a short ventricular rhythm lies between them."""
    between = np.column_stack([af[:-1, 1], af[1:, 0]])
    between = between[between[:, 1] - between[:, 0] <= MAX_BRIDGED_S]
    is_hidden = [(codes[first:stop] >= V).all() for first, stop in np.searchsorted(times, between)]
    return spans.union(af, between[is_hidden]) if len(between) else af


def fibrillating(beats: Beats) -> Spans:
    """Where no beat is a PAC. In a burst, the labels of a person who reviewed them stand."""
    bursts = likely_bursts(beats.events) if beats.labelled_by == "ecg" else []
    return spans_of(af_events(beats.events, "likely") + bursts)


def settled(beats: Beats) -> Beats:
    """With `in_af`, the episodes and the labels made to agree with the events."""
    af, with_bursts = spans_of(af_events(beats.events, "likely")), fibrillating(beats)
    in_af, codes = spans.contains(with_bursts, beats.times), beats.codes
    if len(af) and len(beats) and beats.times[-1] >= beats.end_s:  # an R-R list ends on a beat
        in_af[-1] = af[-1, 1] >= beats.end_s
    if len(with_bursts):
        # Timing says nothing of a beat in AF, not even that it is false.
        is_cleared = (codes == S) | ((codes == Q) & (beats.labelled_by == "timing"))
        codes = np.where(in_af & is_cleared, np.uint8(N), codes)
    episodes = episode_spans(af, beats.times, codes)
    episodes = episodes[episodes[:, 1] - episodes[:, 0] >= MIN_EPISODE_S]
    return replace(beats, codes=codes, in_af=in_af, af_episodes=episodes)
