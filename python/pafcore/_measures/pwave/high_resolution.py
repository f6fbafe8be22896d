"""Late potentials and spectra of the averaged P wave, which has a value every millisecond."""

from collections.abc import Callable

import numpy as np

from pafcore._measures.pwave.average import AveragedPWave
from pafcore._measures.pwave.shape import analysed_leads, rms, without_ramp
from pafcore._measures.pwave.sheet import Sheet
from pafcore._util.types import Floats

LATE_MS = (10, 20, 30)
STAFFORD_HZ = (20, 30, 40, 60, 80)
HIRAKI_HZ = (10, 20, 30)

FILTERED = ("p_filtered_ms", "p_filtered_noise_uv", "p_engel_ms", *(f"p_lp{n}_uv" for n in LATE_MS))
STAFFORD = tuple(
    name
    for part in ("p", "p_terminal")
    for hz in STAFFORD_HZ
    for name in (f"{part}_power{hz}_uv2", f"{part}_ratio{hz}_pct")
)
HIRAKI = tuple(f"p_area_ratio{hz}" for hz in HIRAKI_HZ)
LEAST_FS = {FILTERED: 500.0, STAFFORD: 400.0, HIRAKI: 250.0}

BAND_HZ = (40.0, 250.0)
BOUND_UV = 1.0
"""The filtered wave lasts while it is above this, and above twice its noise."""
MOST_NOISE_UV = 1.0
QRS_MARGIN_MS = 6
SEARCH_MS = 40
"""How far outside the unfiltered wave the filtered one is looked for."""
LEAST_SHARE = 0.75
"""Of the unfiltered duration. Anything shorter is a fragment that rose above the threshold."""


def add_late_potentials(sheet: Sheet, average: AveragedPWave) -> None:
    columns = analysed_leads(average)
    span, qrs = average.span(columns), round(average.qrs_onset_ms - average.time_ms[0])
    # The QRS complex is a hundred times as strong here, so not even its first hint may get in.
    stop = max(qrs - QRS_MARGIN_MS, span.stop)
    wave, noise = (_band_passed_uv(mv[:stop, columns]) for mv in (average.mv, average.noise_mv))
    start = max(span.start - SEARCH_MS, SEARCH_MS)
    # Hum that is locked to the beats survives in both halves, but shows before the wave.
    noise_uv = max(rms(noise[start:]), rms(wave[start - SEARCH_MS : start]))
    sheet.put("p_filtered_noise_uv", noise_uv)
    if noise_uv > MOST_NOISE_UV:
        reason = f"needs noise under {MOST_NOISE_UV:g} uV after averaging, not {noise_uv:.2f} uV"
        sheet.skip(FILTERED, reason)
        return

    power = np.sum(wave**2, axis=1)
    least = max(BOUND_UV, 2 * noise_uv) ** 2
    # A single lead crosses zero within the wave, and noise crosses the threshold outside it.
    lasting = np.convolve(power, np.ones(11) / 11, "same")
    above = start + np.flatnonzero(
        np.minimum(power, lasting)[start : span.stop + SEARCH_MS] > least
    )
    if above.size and above[-1] >= stop - QRS_MARGIN_MS:
        sheet.skip(FILTERED, "the filtered P wave runs into the QRS complex")
        return
    end = span.stop
    if above.size and above[-1] - above[0] >= LEAST_SHARE * (span.stop - span.start):
        duration_ms, end = above[-1] - above[0], above[-1] + 1
        sheet.put("p_filtered_ms", duration_ms)
        sheet.put("p_engel_ms", duration_ms - float(sheet.values["p_averaged_ms"]))
    for last_ms in LATE_MS:
        sheet.put(f"p_lp{last_ms}_uv", rms(wave[end - last_ms : end]))
    sheet.skip(FILTERED, f"the P wave has too little above {BAND_HZ[0]:g} Hz to be bounded")


def _band_passed_uv(mv: Floats) -> Floats:
    """Filtered forwards and backwards, so that the wave is not delayed."""
    from scipy.signal import butter, sosfiltfilt

    filtered: Floats = sosfiltfilt(butter(2, BAND_HZ, "bandpass", fs=1000, output="sos"), mv, 0)
    return 1000 * filtered


def add_stafford(sheet: Sheet, average: AveragedPWave) -> None:
    columns = analysed_leads(average)
    span = average.span(columns)
    terminal = average.mv[max(span.stop - 100, 0) : span.stop, columns]
    spectra = {
        "p": _spectrum_uv2(without_ramp(average.mv[span, columns]), np.ones),
        "p_terminal": _spectrum_uv2(terminal - terminal.mean(axis=0), np.blackman),
    }
    for part, spectrum in spectra.items():
        for hz in STAFFORD_HZ:
            high = _band(spectrum, hz, 150)
            sheet.put(f"{part}_power{hz}_uv2", high)
            sheet.put(f"{part}_ratio{hz}_pct", 100 * high / _band(spectrum, 10, hz))


def add_hiraki(sheet: Sheet, average: AveragedPWave) -> None:
    columns = analysed_leads(average)
    spectrum = _spectrum_uv2(without_ramp(average.mv[average.span(columns), columns]), np.ones)
    for hz in HIRAKI_HZ:
        sheet.put(f"p_area_ratio{hz}", _band(spectrum, 0, hz) / _band(spectrum, hz, 100))


def _spectrum_uv2(mv: Floats, window: Callable[[int], Floats]) -> Floats:
    """Power per hertz, a value per hertz, summed over leads. Its area is the mean square."""
    taper = window(len(mv))
    bins = np.fft.rfft(1000 * mv * taper[:, np.newaxis], 1000, axis=0)
    power: Floats = 2 * np.sum(np.abs(bins) ** 2, axis=1) / (1000 * np.sum(taper**2))
    return power


def _band(spectrum: Floats, low_hz: int, high_hz: int) -> float:
    return float(np.trapezoid(spectrum[low_hz : high_hz + 1]))
