"""Beats from an ECG signal."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data.labels import NAMES
from pafcore._data.signal import Signal
from pafcore._util.errors import PafcoreError
from pafcore._util.types import Codes, Floats, Spans

# Tied to the features of this release's Rust core, so a user's model file cannot replace it.
CLASSIFIERS_FILE = Path(__file__).parents[1] / "models" / "beats" / "classifiers.json"
CLASSIFIERS_FORMAT_VERSION = 2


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


@cache
def shipped_classifiers() -> ecg.Classifiers:
    return load_classifiers(CLASSIFIERS_FILE)


def load_classifiers(path: Path) -> ecg.Classifiers:
    """Reads the weights, and refuses those fitted to other inputs than the detector computes."""
    content = json.loads(path.read_bytes())
    if (version := content.get("format_version")) != CLASSIFIERS_FORMAT_VERSION:
        raise PafcoreError(
            f"{path}: has format version {version}, expected {CLASSIFIERS_FORMAT_VERSION}"
        )
    for classifier, computed in ecg.classifier_inputs().items():
        pairs = zip_longest(content[classifier]["inputs"], computed, fillvalue="nothing")
        for place, (stored, expected) in enumerate(pairs, start=1):
            if stored != expected:
                raise PafcoreError(
                    f"{path}: input {place} of {classifier} was fitted to {stored}, "
                    f"but the detector computes {expected}"
                )
    return ecg.Classifiers(content["qrs_validator"]["layers"], content["labeller"]["layers"])


def detect(signal: Signal, classifiers: ecg.Classifiers | None = None) -> Detection:
    detector = ecg.Detector(signal.fs, len(signal.leads), classifiers or shipped_classifiers())
    feed(detector, signal.blocks())
    return finish(detector)


def feed(detector: ecg.Detector, blocks: Iterable[NDArray[Any]]) -> None:
    for block in blocks:
        is_borrowable = block.flags.c_contiguous or block.strides[0] == block.itemsize
        detector.push(block if is_borrowable and block.flags.aligned else block.copy())


def finish(detector: ecg.Detector) -> Detection:
    times, codes, p_wave_match, edges, _ = detector.finish()
    return Detection(times, codes, p_wave_match, edges.reshape(-1, 2))
