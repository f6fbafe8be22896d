"""A column of a result table, and the values that it may hold."""

import math
from typing import NamedTuple

import numpy as np

from pafcore._util.types import Cell


class Column(NamedTuple):
    name: str
    kind: type[str] | type[int] | type[float] | type[bool]
    meaning: str


def cell(value: Cell, kind: type) -> Cell:
    """The value as a plain Python one of the column's kind, or None if it is missing."""
    if value is None or (isinstance(value, float | np.floating) and not math.isfinite(value)):
        return None
    plain: Cell = kind(value)
    return None if plain == "" else plain
