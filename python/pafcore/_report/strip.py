"""A few seconds of ECG, laid out in millimetres on the standard grid."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pafcore._data.beats import Beats
from pafcore._data.labels import S, V
from pafcore._data.signal import Signal
from pafcore._report.shades import shades
from pafcore._util.types import Floats

MM_PER_S = 25.0
STRIP_S = 7.0
"""With its margin, this fits across A4 and Letter paper at true scale."""
MARGIN_MM = 10.0
"""Left of the traces, for the calibration pulse."""
HEADER_MM = 10.0
"""Above the traces, for beat labels and intervals."""
MAX_LEADS = 3
PREFERRED_LEADS = ("II", "V1", "V5")
STANDARD_MM_PER_MV = 10.0
USUAL_TRACE_MM, MAX_TRACE_MM = 35.0, 60.0
MAX_POINTS_PER_S = 500
LETTER_MM, DIGIT_MM = 2.8, 1.8
"""The room that a beat's label takes, and each digit of an interval."""


class Trace(NamedTuple):
    lead: str
    top_mm: float
    pulse: tuple[Floats, Floats]
    """The corners of the 1 mV calibration pulse."""
    y_mm: Floats
    """Down from the top of the strip; NaN where a sample is missing."""


class Layout(NamedTuple):
    """For paper that is paged through, on which nothing may jump from one page to the next."""

    mm_per_s: float
    lead_mm: int
    """The height of each lead."""
    leads: Sequence[int]


class BeatMark(NamedTuple):
    x_mm: float
    code: int
    rr_ms: float
    """NaN if the interval is unknown, or begins before the strip."""
    rr_x_mm: float
    has_letter: bool = True
    has_interval: bool = True


@dataclass(frozen=True, eq=False)
class Strip:
    start_s: float
    width_mm: float
    height_mm: float
    mm_per_mv: float
    x_mm: Floats
    traces: list[Trace]
    beats: list[BeatMark]
    bands: list[tuple[str, str, float, float]]
    """The shaded stretches: the label, the colour, and both edges."""
    mm_per_s: float = MM_PER_S

    def position_mm(self, time_s: float) -> float:
        return MARGIN_MM + (time_s - self.start_s) * self.mm_per_s

    def path(self, y_mm: Floats) -> str:
        """A trace as an SVG path, lifted where samples are missing."""
        present = np.isfinite(y_mm)
        moves = np.where(np.r_[False, present[:-1]], " ", "M")[present]
        points = zip(moves, self.x_mm[present].tolist(), y_mm[present].tolist(), strict=True)
        return "".join(f"{move}{x:.2f},{y:.2f}" for move, x, y in points)


def usual_gain(signal: Signal, starts_s: Sequence[float]) -> float:
    """One gain that suits most of these strips, so that their amplitudes compare by eye."""
    return _halved_to_fit(STANDARD_MM_PER_MV, usual_range_mv(signal, starts_s), USUAL_TRACE_MM)


def usual_range_mv(signal: Signal, starts_s: Sequence[float]) -> float:
    extremes = (_extremes(_samples(signal, start_s, STRIP_S)[1]) for start_s in starts_s)
    return float(np.median([(high - low).max() for low, high in extremes] or [0]))


def roughness(signal: Signal, start_s: float) -> float:
    """A measure of muscle noise and wander in a strip, to which the QRS adds little."""
    _, millivolts = _samples(signal, start_s, STRIP_S)
    if len(millivolts) < 3 or np.isnan(millivolts).any():
        return math.inf
    return float(np.median(np.abs(np.diff(millivolts, 2, axis=0))) + millivolts.std(axis=0).mean())


def strip(
    signal: Signal | None,
    beats: Beats,
    start_s: float,
    duration_s: float = STRIP_S,
    mm_per_mv: float = STANDARD_MM_PER_MV,
    layout: Layout | None = None,
) -> Strip:
    """The samples as recorded: unfiltered, and only shifted to fit. Without any, bare paper."""
    mm_per_s = layout.mm_per_s if layout else MM_PER_S

    def x_mm(times: Floats) -> Floats:
        return MARGIN_MM + (times - start_s) * mm_per_s

    times, gain, traces, top = np.empty(0), mm_per_mv, [], HEADER_MM
    if signal is None:
        top += layout.lead_mm if layout else USUAL_TRACE_MM
    else:
        leads = list(layout.leads) if layout else shown_leads(signal)
        times, millivolts = _samples(signal, start_s, duration_s, leads)
        low, high = _extremes(millivolts)
        gain = gain if layout else _halved_to_fit(gain, (high - low).max(), MAX_TRACE_MM)
        for column, lead in enumerate(leads):
            height, middle = _lane(millivolts[:, column], low[column], high[column], gain, layout)
            y_mm = top + height / 2 - (millivolts[:, column] - middle) * gain
            foot = top + 5 * math.ceil((height + gain) / 10)
            foot = min(foot, top + height - 1) if layout else foot
            pulse = np.array([1, 2.5, 2.5, 7.5, 7.5, 9]), foot - gain * np.array([0, 0, 1, 1, 0, 0])
            traces.append(Trace(signal.leads[lead].name, top, pulse, y_mm))
            top += height

    shown = beats.between(start_s, start_s + duration_s)
    at = x_mm(shown.times)
    marks = zip(at, shown.codes, shown.rr_ms, at - shown.rr_ms / 2000 * mm_per_s, strict=True)
    return Strip(
        start_s=start_s,
        width_mm=MARGIN_MM + duration_s * mm_per_s,
        height_mm=top,
        mm_per_mv=gain,
        x_mm=x_mm(times),
        traces=traces,
        beats=_legible([BeatMark(*mark) for mark in marks]),
        bands=[
            (label, colour, left, right)
            for label, colour, spans in shades(shown)
            for left, right in x_mm(spans)
        ],
        mm_per_s=mm_per_s,
    )


def _legible(marks: list[BeatMark]) -> list[BeatMark]:
    """At a high rate, only the letters and intervals that have room. Ectopic beats' come first."""
    letters_mm: list[float] = []
    lettered = set()
    for at, mark in sorted(enumerate(marks), key=lambda one: one[1].code not in (S, V)):
        place = bisect(letters_mm, mark.x_mm)
        if all(abs(x - mark.x_mm) >= LETTER_MM for x in letters_mm[max(place - 1, 0) : place + 1]):
            letters_mm.insert(place, mark.x_mm)
            lettered.add(at)
    legible, free_mm = [], -math.inf
    for at, mark in enumerate(marks):
        half_mm = DIGIT_MM * (len(f"{mark.rr_ms:.0f}") + 0.5) / 2
        if has_interval := bool(mark.rr_ms > 0 and mark.rr_x_mm - half_mm >= free_mm):
            free_mm = mark.rr_x_mm + half_mm
        legible.append(mark._replace(has_letter=at in lettered, has_interval=has_interval))
    return legible


def _lane(
    millivolts: Floats, low: float, high: float, gain: float, layout: Layout | None
) -> tuple[int, float]:
    """A lead's height in mm, and the voltage at its middle."""
    middle = (low + high) / 2
    if layout is None:
        fitting = 5 * math.ceil(((high - low) * gain + 2) / 5)
        return max(5 * math.ceil(gain / 5) + 10, fitting), middle
    if low < high:
        # One spike must not push the baseline out of its lane.
        baseline, room_mv = float(np.nanmedian(millivolts)), layout.lead_mm / gain / 4
        middle = min(max(middle, baseline - room_mv), baseline + room_mv)
    return layout.lead_mm, middle


def _samples(
    signal: Signal, start_s: float, duration_s: float, leads: list[int] | None = None
) -> tuple[Floats, Floats]:
    first, last = (
        min(math.ceil(s * signal.fs), signal.n_frames) for s in (start_s, start_s + duration_s)
    )
    stride = math.ceil(signal.fs / MAX_POINTS_PER_S)
    millivolts = signal.millivolts(first, last)[::stride, leads or shown_leads(signal)]
    millivolts[~np.isfinite(millivolts)] = np.nan
    return np.arange(first, last, stride) / signal.fs, millivolts


def _extremes(millivolts: Floats) -> tuple[Floats, Floats]:
    low, high = (pick.reduce(millivolts, initial=np.nan) for pick in (np.fmin, np.fmax))
    return np.nan_to_num(low), np.nan_to_num(high)


def _halved_to_fit(mm_per_mv: float, range_mv: float, room_mm: float) -> float:
    """Halving the gain is what an ECG machine does with tall complexes."""
    return mm_per_mv / 2.0 ** math.ceil(math.log2(max(range_mv * mm_per_mv / room_mm, 1)))


def shown_leads(signal: Signal, most: int = MAX_LEADS) -> list[int]:
    names = [lead.name.upper() for lead in signal.leads]
    by_preference = sorted(range(len(names)), key=lambda at: names[at] not in PREFERRED_LEADS)
    return sorted(by_preference[:most])
