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
    leads = signal.leads if signal else ()
    scales = _scales(signal) if signal else np.empty(0)
    firsts, sums = np.zeros((2, len(leads)), np.int16)

    def write_header() -> None:
        lines = [f"{record.name} {len(leads)} {fs:.12g} {n_frames}"]
        for lead, scale, first, checksum in zip(leads, scales, firsts, sums, strict=True):
            gain = f"{scale / lead.mv_per_unit:.12g}({round(lead.zero * scale)})"
            unit = "mV" if lead.has_unit else "NU"
            lines.append(
                f"{record.name}.dat 16 {gain}/{unit} 16 0 {first} {checksum} 0 {lead.name}"
            )
        write_text(Path(f"{record}.hea"), "\n".join([*lines, MARK, ""]))

    # Also before the samples, since the header is what marks the other files as ours.
    write_header()
    if signal is not None:
        with replacing(Path(f"{record}.dat")) as partial, partial.open("wb") as file:
            for at, block in enumerate(_as_int16(one, scales) for one in signal.blocks()):
                if at == 0:
                    firsts[:] = block[0]
                sums += block.sum(axis=0, dtype=np.int16)  # WFDB's checksum wraps round
                file.write(block.tobytes())
        write_header()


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
