"""Beat labels, and the codes that stand for them in arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafcore._util.errors import ArgumentError
from pafcore._util.types import Codes

N, S, V, Q = range(4)
NAMES = np.array(["N", "S", "V", "Q"])

# WFDB beat symbols, which include our own four. Escape beats (j, e, n) are not premature.
# Paced beats (/, f) and fusion beats (F) are neither atrial nor ventricular premature beats.
SYMBOL_CODES = {
    **dict.fromkeys("NLRBjen", N),
    **dict.fromkeys("SAaJ", S),
    **dict.fromkeys("VEr", V),
    **dict.fromkeys("Q?F/f", Q),
}
PACED_SYMBOLS = ("/", "f")


def to_symbols(labels: ArrayLike) -> NDArray[np.str_]:
    return np.asarray(list(labels) if isinstance(labels, str) else labels).astype(np.str_)


def to_codes(labels: ArrayLike, n_beats: int) -> Codes:
    """Codes for the labels N, S, V and Q, or for any WFDB beat symbols."""
    symbols = to_symbols(labels)
    if symbols.shape != (n_beats,):
        raise ArgumentError(
            f"labels: expected one for each of {n_beats} beats, got {symbols.shape}"
        )
    distinct, index = np.unique(symbols, return_inverse=True)
    if unknown := [str(symbol) for symbol in distinct if symbol not in SYMBOL_CODES]:
        raise ArgumentError(
            f"labels: {unknown[0]!r} is not a beat label; use N, S, V, Q or WFDB beat symbols"
        )
    return np.array([SYMBOL_CODES[symbol] for symbol in distinct], dtype=np.uint8)[index]
