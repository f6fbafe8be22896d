"""Rank counts for inner loops. scipy.stats takes a second to import, and is slow per call."""

import numpy as np

from pafcore._util.types import Floats


def wins(values: Floats, others: Floats) -> Floats:
    """How many of `others` each value exceeds, ties counting half. The sum is Mann-Whitney's U."""
    ordered = np.sort(others)
    return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2
