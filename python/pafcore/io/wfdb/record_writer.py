"""A recording of any format as a WFDB header and, if it has an ECG, a signal file."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._data.signal import MISSING_INT16, Signal
from pafcore._util.files import replacing, write_text

MARK = "# Exported by pafcore from a review."
_LARGEST = 32_767


def is_ours(header: Path) -> bool:
    return MARK.encode() in header.read_bytes()


def write(recording: Recording, fs: float, record: Path) -> None:
    """`record` has no extension. Neither the start time nor any text of the source is kept."""
    signal = recording.signal
    n_frames = signal.n_frames if signal else math.ceil(recording.duration_s * fs)
    lines = [f"{record.name} {len(signal.leads) if signal else 0} {fs:.12g} {n_frames}"]
    scales = _scales(signal) if signal else np.empty(0)
    for lead, scale in zip(signal.leads if signal else (), scales, strict=True):
        gain, zero = scale / lead.mv_per_unit, round(lead.zero * scale)
        lines.append(f"{record.name}.dat 16 {gain:.12g}({zero})/mV 16 0 0 0 0 {lead.name}")
    # The header comes first, since it is what marks the other files as ours.
    write_text(Path(f"{record}.hea"), "\n".join([*lines, MARK, ""]))
    if signal is not None:
        with replacing(Path(f"{record}.dat")) as partial, partial.open("wb") as file:
            file.writelines(_as_int16(block, scales).tobytes() for block in signal.blocks())


def _scales(signal: Signal) -> NDArray[np.float64]:
    """Integers stay as they are, and other samples are spread over 16 bits."""
    largest = np.zeros(len(signal.leads))
    for block in signal.blocks():
        if block.dtype == np.int16:
            return np.ones(len(signal.leads))
        largest = np.maximum(largest, np.abs(block).max(0, where=np.isfinite(block), initial=0))
    return _LARGEST / np.where(largest > 0, largest, _LARGEST)


def _as_int16(block: NDArray[Any], scales: NDArray[np.float64]) -> NDArray[np.int16]:
    if block.dtype != np.int16:
        block = np.where(np.isfinite(block), np.rint(block * scales), MISSING_INT16)
    return block.astype("<i2")
