"""The signal-averaged P wave."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pafcore._core.pwave import Averager
from pafcore._data.signal import Signal
from pafcore._measures.pwave import leads
from pafcore._measures.pwave.blocks import blocks
from pafcore._measures.pwave.waves import SinusWaves
from pafcore._util.types import Floats

Trigger: TypeAlias = Literal["p", "r"]
Span: TypeAlias = tuple[float, float]

QRS_SPAN_S = (-0.06, 0.06)
MIN_CORRELATION = 0.9
FEWEST_BEATS = 4
_SURVEYED_BEATS = 64


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AveragedPWave:
    """An averaged beat up to its QRS complex. Times are milliseconds from the beat.

    Attributes:
        trigger: What the beats were aligned on: `"p"` for the P wave, `"r"` for the QRS complex.
        leads: The names of the leads.
        time_ms: A value every millisecond, whatever the recording's sampling rate.
        mv: The average, by time and lead. Zero is the level at the P wave's onset.
        noise_mv: The noise left in `mv`: half the difference between the averages of alternate
            beats.
        onset_ms: The P wave's onset in each lead; NaN where the lead shows no P wave.
        peak_ms: Its peak, likewise.
        offset_ms: Its end, likewise.
        qrs_onset_ms: The onset of the QRS complex.
        beats: The number of beats that were averaged.
        rejected: The number whose P wave did not match the template.

    Examples:
        >>> average = pafcore.p_wave_average("pafcore-demo/healthy", end_s=300)
        >>> average.leads[average.main_lead]
        'II'
    """

    trigger: Trigger
    leads: tuple[str, ...]
    time_ms: Floats
    mv: Floats
    noise_mv: Floats
    onset_ms: Floats
    peak_ms: Floats
    offset_ms: Floats
    qrs_onset_ms: float
    beats: int
    rejected: int

    @property
    def magnitude_mv(self) -> Floats | None:
        """The length of the vector of the leads X, Y and Z, if all three are there."""
        columns = leads.find(self.leads, leads.ORTHOGONAL)
        return np.linalg.norm(self.mv[:, columns], axis=1) if columns else None

    @property
    def main_lead(self) -> int:
        """Lead II if it shows the P wave, and otherwise the lead in which the wave is largest."""
        shown = [lead for lead, onset in enumerate(self.onset_ms) if np.isfinite(onset)]
        for lead in leads.find(self.leads, ["II"]):
            if lead in shown:
                return lead
        return max(shown, key=lambda lead: np.ptp(self.mv[self.span([lead]), lead]))

    def span(self, columns: list[int]) -> slice:
        """Give the rows of `mv` from the first onset to the last offset in some leads.

        Args:
            columns: The positions of the leads, from 0.

        Examples:
            >>> average = pafcore.p_wave_average("pafcore-demo/healthy", end_s=300)
            >>> p_wave_mv = average.mv[average.span([0]), 0]
            >>> 60 < len(p_wave_mv) < 160  # a row a millisecond
            True
        """
        onset = np.nanmin(self.onset_ms[columns]) - self.time_ms[0]
        offset = np.nanmax(self.offset_ms[columns]) - self.time_ms[0]
        return slice(round(onset), round(offset) + 1)

    def __repr__(self) -> str:
        return f"<AveragedPWave of {self.beats} beats, {self.trigger.upper()}-triggered>"


def average(
    signal: Signal, waves: SinusWaves, trigger: Trigger, min_correlation: float
) -> AveragedPWave | None:
    onsets_ms, offsets_ms = waves.medians_ms(waves.onsets_s), waves.medians_ms(waves.offsets_s)
    if np.isnan(onsets_ms).all():
        return None
    p_span = (max(np.nanmin(onsets_ms) / 1000 - 0.01, -0.49), np.nanmax(offsets_ms) / 1000)
    times, trigger_span = waves.beat_times, QRS_SPAN_S
    if trigger == "p":
        # Each beat is moved to where it would be after the usual PR interval.
        times = np.sort(times + waves.centres_s - np.median(waves.centres_s))
        trigger_span = p_span
    averager = surveyed(signal, times, trigger_span, p_span, min_correlation)
    for block in blocks(signal, times):
        averager.add(block.ecg, times[block.beats])

    found = averager.average()
    onset_ms, peak_ms, offset_ms = np.transpose(found["bounds"]) * 1000
    if found["beats"] < FEWEST_BEATS or np.isnan(onset_ms).all():
        return None
    mv, noise_mv = found["mean"].T, found["noise"].T
    time_ms = round(found["start_s"] * 1000) + np.arange(len(mv), dtype=np.float64)
    before = round(np.nanmin(onset_ms) - time_ms[0])
    return AveragedPWave(
        trigger=trigger,
        leads=tuple(lead.name for lead in signal.leads),
        time_ms=time_ms,
        mv=mv - mv[max(before - 20, 0) : before + 1].mean(axis=0),
        noise_mv=noise_mv - noise_mv.mean(axis=0),
        onset_ms=onset_ms,
        peak_ms=peak_ms,
        offset_ms=offset_ms,
        qrs_onset_ms=found["qrs_onset_s"] * 1000,
        beats=found["beats"],
        rejected=len(times) - found["beats"],
    )


def surveyed(
    signal: Signal, times: Floats, trigger: Span, p_wave: Span, min_correlation: float
) -> Averager:
    """An averager whose template comes from beats spread evenly over `times`."""
    averager = Averager(signal.fs, len(signal.leads), trigger, p_wave, min_correlation)
    sample = times[np.linspace(0, len(times) - 1, min(len(times), _SURVEYED_BEATS)).astype(np.intp)]
    for block in blocks(signal, sample):
        averager.survey(block.ecg, sample[block.beats])
    return averager
