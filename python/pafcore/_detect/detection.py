"""Beats from an ECG signal."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data.labels import NAMES
from pafcore._data.signal import Signal
from pafcore._detect.weights import shipped_weights
from pafcore._util.types import Codes, Floats, Spans

Digests: TypeAlias = NDArray[np.uint8]
"""A row of bytes for each beat: its QRS group and a few measures."""


@dataclass(frozen=True, eq=False)
class Detection:
    """Beats as the ECG shows them, before AF is taken into account.

    Attributes:
        times: Seconds from the start.
        codes: 0 to 3 for N, S, V, Q.
        p_wave_match: For each beat, the correlation of its P wave with the running average, from
            -1 to 1. It is NaN at the start.
        unusable: Start and end, in seconds, of each stretch in which beats cannot be told.

    Examples:
        >>> signal = pafcore.read("pafcore-demo/healthy").signal
        >>> detection = pafcore.kernels.detect_beats(signal.millivolts(0, 5000), signal.fs)
        >>> detection.labels[10:13].tolist()
        ['N', 'N', 'N']
    """

    times: Floats
    codes: Codes
    p_wave_match: NDArray[np.float32]
    unusable: Spans

    @property
    def labels(self) -> NDArray[np.str_]:
        """N, S (atrial premature), V (ventricular) or Q (unknown) for each beat."""
        return NAMES[self.codes]


@dataclass(frozen=True, eq=False)
class FirstPass(Detection):
    """The same, with what the sequence model and the search for pacing need."""

    spikes: Floats
    """The times of the pacing spikes, or brief artefacts, that were taken out of the signal."""
    digests: Digests


def detect(signal: Signal, classifiers: ecg.Classifiers | None = None) -> FirstPass:
    detector = start_first_pass(signal, signal.n_frames, classifiers)
    feed(detector, signal.blocks())
    return finish_first_pass(detector)


def start_first_pass(
    signal: Signal, n_frames: int, classifiers: ecg.Classifiers | None
) -> ecg.Detector:
    classifiers = classifiers or shipped_weights().classifiers
    detector = ecg.Detector(signal.fs, len(signal.leads), classifiers, keep_digests=True)
    detector.expect(n_frames)
    return detector


def finish_first_pass(detector: ecg.Detector) -> FirstPass:
    found = detector.finish()
    return FirstPass(
        found["times"],
        found["codes"],
        found["p_wave_match"],
        found["unusable_edges"].reshape(-1, 2),
        found["spikes"],
        found["digests"].reshape(-1, ecg.DIGEST_BYTES),
    )


def feed(detector: ecg.Detector, blocks: Iterable[NDArray[Any]]) -> None:
    for block in blocks:
        is_borrowable = block.flags.c_contiguous or block.strides[0] == block.itemsize
        detector.push(block if is_borrowable and block.flags.aligned else block.copy())


def finish(detector: ecg.Detector) -> Detection:
    found = detector.finish()
    unusable = found["unusable_edges"].reshape(-1, 2)
    return Detection(found["times"], found["codes"], found["p_wave_match"], unusable)
