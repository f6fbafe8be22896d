"""The beat detector on plain arrays. Contiguous int16, float32 and float64 are never copied."""

from collections.abc import Iterator
from itertools import chain

from numpy.typing import ArrayLike

from pafcore._core import ecg as _core
from pafcore._detect.detection import Detection, feed, finish
from pafcore._detect.weights import shipped_weights
from pafcore._util import checks
from pafcore._util.errors import ArgumentError


def detect_beats(ecg: ArrayLike | Iterator[ArrayLike], fs: float) -> Detection:
    """Find the QRS complexes in one or more leads, and label them N, S, V or Q.

    AF is not looked for here, so its early beats are S. `pafcore.analyze` clears them.

    Args:
        ecg: Samples of shape (samples,) or (samples, leads), in any unit. NaN, or -32768 in
            int16, is a missing sample. An iterator gives the recording in chunks of any size,
            with the same result.
        fs: The sampling rate in Hz.

    Examples:
        >>> signal = pafcore.read("pafcore-demo/healthy").signal
        >>> minute = signal.millivolts(0, round(60 * signal.fs))
        >>> 55 < len(pafcore.kernels.detect_beats(minute, signal.fs).times) < 75
        True
    """
    rate = checks.sampling_rate(fs)
    chunks = map(checks.ecg_samples, ecg if isinstance(ecg, Iterator) else [ecg])
    if (first := next(chunks, None)) is None:
        raise ArgumentError("ecg: is empty")
    detector = _core.Detector(rate, first.shape[1], shipped_weights().classifiers)
    feed(detector, chain([first], chunks))
    return finish(detector)
