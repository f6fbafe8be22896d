"""A column of a result table, and the values that it may hold."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pafcore._util.types import Cell

if TYPE_CHECKING:
    import pandas as pd

_DTYPES: dict[type, Any] = {str: "str", int: "Int64", float: "float64", bool: "boolean"}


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


def plain_rows(table: "pd.DataFrame") -> list[list[Any]]:
    """With None for what is missing."""
    rows: list[list[Any]] = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return rows


def typed(table: "pd.DataFrame", columns: Sequence[Column]) -> "pd.DataFrame":
    """The table with one dtype for each kind of column, whichever values are missing."""
    converted = table.astype({column.name: _DTYPES[column.kind] for column in columns})
    # Before pandas 3, "str" turns a missing value into text.
    return converted.where(table.notna())
