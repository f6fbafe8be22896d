"""The rate of the atria during AF, after Bollmann: the spectral peak left by QRST subtraction."""

import numpy as np

from pafcore._core.pwave import SPECTRUM_STEP_HZ, atrial_spectrum
from pafcore._data.beats import Beats
from pafcore._data.signal import Signal
from pafcore._measures.pwave.blocks import blocks
from pafcore._measures.pwave.sheet import Sheet
from pafcore._util.types import Floats

NAME = "fibrillatory_hz"
BAND_HZ = (3.0, 12.0)
TEMPLATE_BEATS = 64
LEAST_PROMINENCE = 1.3
"""How many times a peak must exceed the spectrum 1 Hz to each side."""


def add_fibrillatory_frequency(sheet: Sheet, signal: Signal, beats: Beats) -> None:
    times, codes = beats.times[beats.in_af], beats.codes[beats.in_af]
    if not len(times):
        sheet.skip([NAME], "there is no AF episode")
        return
    spectra = sum(
        atrial_spectrum(block.ecg, times[block.beats], codes[block.beats])
        for block in blocks(signal, times, group_beats=TEMPLATE_BEATS, one_group=True)
    )
    prominence, hz = max(map(_peak, np.atleast_2d(spectra)))
    sheet.put(NAME, hz if prominence >= LEAST_PROMINENCE else np.nan, "no lead shows f waves")


def _peak(spectrum: Floats) -> tuple[float, float]:
    """How far the most prominent peak stands out, and its frequency."""
    low, high, side = (round(hz / SPECTRUM_STEP_HZ) for hz in (*BAND_HZ, 1.0))
    if not spectrum.any():
        return 0.0, np.nan
    at = np.arange(low, high + 1)
    at = at[(spectrum[at] >= spectrum[at - 1]) & (spectrum[at] > spectrum[at + 1])]
    if not at.size:
        return 0.0, np.nan
    flanks = np.maximum(spectrum[at - side], spectrum[at + side])
    best = (spectrum[at] - flanks).argmax()
    left, top, right = spectrum[at[best] - 1 : at[best] + 2]
    shift = (right - left) / (2 * (2 * top - left - right))
    return float(top / flanks[best]), float((at[best] + shift) * SPECTRUM_STEP_HZ)
