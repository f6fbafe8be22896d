"""Indices from the course of the averaged P wave, which has a value every millisecond."""

import numpy as np

from pafcore._measures.pwave import leads
from pafcore._measures.pwave.average import AveragedPWave
from pafcore._measures.pwave.sheet import Sheet
from pafcore._util.types import Floats

MM_PER_MV = 10.0
HAAR_WIDTHS_MS = (16, 32, 64, 128)
# Shares of the wave's largest deflection.
SECOND_PHASE = 0.25
NOTCH_DEPTH = 0.1
SYMMETRIC_PEAK = (0.4, 0.6)
"""Where in its duration a symmetric wave has its peak."""


def analysed_leads(average: AveragedPWave) -> list[int]:
    """X, Y and Z if they were all averaged and one shows the wave, or else the main lead."""
    columns = leads.find(average.leads, leads.ORTHOGONAL)
    if np.isfinite(average.mv[0, columns]).all() and np.isfinite(average.onset_ms[columns]).any():
        return columns
    return [average.main_lead]


def without_ramp(wave: Floats) -> Floats:
    """The wave less the straight line from its first value to its last."""
    flattened: Floats = wave - np.linspace(wave[0], wave[-1], len(wave))
    return flattened


def rms(vectors: Floats) -> float:
    """Of the length of vectors, a row each."""
    return float(np.sqrt(np.sum(vectors**2) / len(vectors)))


def add_shape(sheet: Sheet, average: AveragedPWave) -> None:
    columns = analysed_leads(average)
    span = average.span(columns)
    sheet.values["p_averaged_beats"] = average.beats
    sheet.values["p_analysed_leads"] = ",".join(average.leads[lead] for lead in columns)
    sheet.put("p_noise_uv", 1000 * rms(without_ramp(average.noise_mv[span, columns])))
    duration_ms = np.nanmax(average.offset_ms[columns]) - np.nanmin(average.onset_ms[columns])
    sheet.put("p_averaged_ms", duration_ms)
    for lead in leads.find(average.leads, ["II"]):
        duration_ms = average.offset_ms[lead] - average.onset_ms[lead]
        sheet.put("p_averaged_ii_ms", duration_ms, "no P wave is seen in lead II")

    # Over 8 ms, which every Holter recorder resolves, so that the sampling rate matters little.
    wave = average.mv[span, columns]
    speed = np.linalg.norm(wave[8:] - wave[:-8], axis=1) / 0.008
    sheet.put("p_velocity_mean_mv_s", speed.mean())
    sheet.put("p_velocity_peak_mv_s", speed.max())

    main = _smoothed(average, average.main_lead)
    sheet.values["p_shape"] = shape_class(main)
    sheet.put("p_wavelet_entropy", wavelet_entropy(without_ramp(wave)))
    for lead in leads.find(average.leads, ["V1"]):
        if np.isfinite(average.onset_ms[lead]):
            sheet.put("p_terminal_force_mm_s", terminal_force_mm_s(_smoothed(average, lead)))
        sheet.skip(["p_terminal_force_mm_s"], "no P wave is seen in V1")


def _smoothed(average: AveragedPWave, lead: int) -> Floats:
    """One lead's P wave on a level baseline, without ripples that would pass for notches."""
    kernel = np.hanning(15)
    smooth = np.convolve(average.mv[:, lead], kernel / kernel.sum(), "same")
    return without_ramp(smooth[average.span([lead])])


def _notch(upright: Floats) -> int | None:
    """The bottom of the deepest dip between two humps, if it is deep enough to be one."""
    rim = np.minimum(np.maximum.accumulate(upright), np.maximum.accumulate(upright[::-1])[::-1])
    depth = np.where(rim > SECOND_PHASE * upright.max(), rim - upright, 0)
    return int(depth.argmax()) if depth.max() > NOTCH_DEPTH * upright.max() else None


def shape_class(wave: Floats) -> str:
    """Clavier's five classes. An inverted wave is classed as if it were upright."""
    upright = wave if wave.max() >= -wave.min() else -wave
    if -upright.min() > SECOND_PHASE * upright.max():
        return "diphasic"
    if _notch(upright) is not None:
        return "bimodal"
    peak = upright.argmax() / (len(upright) - 1)
    if peak < SYMMETRIC_PEAK[0]:
        return "slow_descent"
    return "slow_ascent" if peak > SYMMETRIC_PEAK[1] else "symmetric"


def terminal_force_mm_s(wave: Floats) -> float:
    """Duration times depth of the terminal part: negative if that part is above the baseline."""
    lobes = np.flatnonzero(np.abs(wave) > NOTCH_DEPTH * np.abs(wave).max())
    if lobes.size and wave[lobes[-1]] < 0:
        start = np.flatnonzero(wave[: lobes[-1] + 1] >= 0)[-1]
        return float((len(wave) - 1 - start) / 1000 * -wave[start:].min() * MM_PER_MV)
    notch = _notch(wave)
    if notch is None:
        return 0.0
    return float((len(wave) - 1 - notch) / 1000 * -wave[notch:].max() * MM_PER_MV)


def wavelet_entropy(wave: Floats) -> float:
    """Of the energy's shares among four Haar scales: 0 if one has it all, 1 if they are equal."""
    margin = max(HAAR_WIDTHS_MS)
    sums = np.cumsum(np.pad(wave, ((margin, margin), (0, 0))), axis=0)
    energies = np.array(
        [
            np.sum((sums[width:] - 2 * sums[width // 2 : -width // 2] + sums[:-width]) ** 2)
            / width**2
            for width in HAAR_WIDTHS_MS
        ]
    )
    shares = energies[energies > 0] / energies.sum()
    return float(-np.sum(shares * np.log(shares)) / np.log(len(energies)))
