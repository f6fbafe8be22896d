"""The groups of columns that `--features` adds to a row."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from pafcore._data.beats import Beats
from pafcore._data.column import Column
from pafcore._data.signal import Signal
from pafcore._measures import hrv
from pafcore._measures.pwave import columns as pwave_columns
from pafcore._measures.pwave import indices
from pafcore._util.types import Cell


class Feature(NamedTuple):
    columns: tuple[Column, ...]
    measure: Callable[[Signal | None, Beats], Mapping[str, Cell]]


FEATURES = {
    "hrv": Feature(hrv.COLUMNS, lambda _, beats: hrv.measures(beats)),
    "pwave": Feature(pwave_columns.COLUMNS, indices.row),
}
