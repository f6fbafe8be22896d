"""Quantiles of small arrays, on which numpy's own spend most of their time checking arguments."""

import numpy as np

from pafcore._util.types import Floats


def order_statistic(values: Floats, share: float = 0.5) -> Floats:
    """Along the first axis, the value that has this share of the others below it."""
    ranked: Floats = np.sort(values, axis=0)[round(share * (len(values) - 1))]
    return ranked
