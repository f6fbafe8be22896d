"""How samples are packed into bytes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._core import decode
from pafcore._data.signal import MISSING_INT16

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Encoding:
    """`group_samples` samples are packed together in `group_bytes` bytes."""

    dtype: type[np.int16 | np.float32 | np.float64]
    group_bytes: int
    group_samples: int = 1
    unpack: Callable[[Bytes, NDArray[Any]], None] | None = None
    """Fills an array from bytes. None if the bytes already are such an array."""

    def bytes_for(self, n_samples: int) -> int:
        return -(-n_samples * self.group_bytes // self.group_samples)

    def samples_in(self, n_bytes: int) -> int:
        return max(n_bytes, 0) * self.group_samples // self.group_bytes


def converted(stored: np.dtype[Any]) -> Encoding:
    """Plain numbers of any type, as the narrowest type that the kernels take."""
    dtype = next((kind for kind in (np.int16, np.float32) if np.can_cast(stored, kind)), np.float64)

    def unpack(packed: Bytes, samples: NDArray[Any]) -> None:
        samples[:] = packed.view(stored)

    return Encoding(dtype, stored.itemsize, unpack=None if stored == dtype else unpack)


def _unpack_offset_8(packed: Bytes, samples: NDArray[np.int16]) -> None:
    np.subtract(packed, 128, out=samples, dtype=np.int16)
    samples[packed == 0] = MISSING_INT16


def _unpack_offset_16(packed: Bytes, samples: NDArray[np.int16]) -> None:
    np.bitwise_xor(packed.view("<i2"), np.int16(MISSING_INT16), out=samples)


def _unpack_24(packed: Bytes, samples: NDArray[np.float32]) -> None:
    low = np.ndarray(len(samples), "<u2", packed, strides=3)
    np.multiply(packed[2::3].view(np.int8), np.float32(1 << 16), out=samples)
    samples += low
    samples[samples == -(1 << 23)] = np.nan


def _unpack_32(packed: Bytes, samples: NDArray[np.float64]) -> None:
    samples[:] = packed.view("<i4")
    samples[samples == -(1 << 31)] = np.nan


def _words(packed: Bytes) -> NDArray[np.uint32]:
    return np.pad(packed, (0, -len(packed) % 4)).view("<u4")


def _from_10_bits(triplets: list[NDArray[Any]], samples: NDArray[np.int16]) -> None:
    samples[:] = np.column_stack(triplets).ravel()[: len(samples)] & 0x3FF
    samples -= (samples & 0x200) << 1
    samples[samples == -0x200] = MISSING_INT16


def _unpack_310(packed: Bytes, samples: NDArray[np.int16]) -> None:
    words = _words(packed)
    _from_10_bits([words >> 1, words >> 17, words >> 11 & 0x1F | words >> 27 << 5], samples)


def _unpack_311(packed: Bytes, samples: NDArray[np.int16]) -> None:
    words = _words(packed)
    _from_10_bits([words, words >> 10, words >> 20], samples)


class _InHalves(Encoding):
    """Two samples have half of a group each, and the third has what they leave free."""

    def bytes_for(self, n_samples: int) -> int:
        return n_samples // 3 * 4 + n_samples % 3 * 2

    def samples_in(self, n_bytes: int) -> int:
        return super().samples_in(n_bytes - n_bytes % 2)


INT8 = converted(np.dtype(np.int8))
# In each of these, the lowest value marks a missing sample.
INT16 = converted(np.dtype("<i2"))
INT16_BIG_ENDIAN = converted(np.dtype(">i2"))
INT24 = Encoding(np.float32, 3, unpack=_unpack_24)
INT32 = Encoding(np.float64, 4, unpack=_unpack_32)
OFFSET_8 = Encoding(np.int16, 1, unpack=_unpack_offset_8)
OFFSET_16 = Encoding(np.int16, 2, unpack=_unpack_offset_16)
PACKED_12 = Encoding(np.int16, 3, 2, decode.unpack_212)
PACKED_10 = Encoding(np.int16, 4, 3, _unpack_311)
PACKED_10_IN_HALVES = _InHalves(np.int16, 4, 3, _unpack_310)
