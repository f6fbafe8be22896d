"""Type aliases shared by the package."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Codes: TypeAlias = NDArray[np.uint8]
Spans: TypeAlias = NDArray[np.float64]
"""Shape (n, 2): start and end in seconds, sorted and disjoint."""
Cell: TypeAlias = str | int | float | bool | None
"""A value in a result row. None is a value that could not be measured."""
