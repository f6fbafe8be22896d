"""The layout of each result table."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, TypeAlias

from pafcore import methods
from pafcore._data.column import Column
from pafcore._measures import hrv
from pafcore._measures.pwave.columns import INDICES
from pafcore._pipeline.columns import EPISODE, EVENT, PROVENANCE, RECORD, RESULT, WINDOW
from pafcore._pipeline.features import FEATURES

Table: TypeAlias = Literal["results", "episodes", "events", "windows"]


def result_columns(features: Sequence[str] = ()) -> tuple[Column, ...]:
    """The columns of a recording's row, without the provenance."""
    return (*RESULT, *(column for name in features for column in FEATURES[name].columns))


@cache
def window_columns(
    features: tuple[str, ...] = (), method_names: tuple[str, ...] = methods.NAMES
) -> tuple[Column, ...]:
    """The columns of a half hour, without the record and provenance. P waves are on request."""
    of_methods = (
        Column(f"{method.name}_{name}", float, "A measure of the method that its name begins with.")
        for method in map(methods.get, method_names)
        for name in method.column_names
    )
    indices = INDICES if "pwave" in features else ()
    of_p_waves = (column._replace(kind=float) for column in indices if column.kind is not str)
    return (*WINDOW, *of_methods, *hrv.COLUMNS, *of_p_waves)


def table_columns(
    table: Table, features: Sequence[str] = (), method_names: tuple[str, ...] = methods.NAMES
) -> tuple[Column, ...]:
    if table == "windows":
        return (RECORD, *window_columns(tuple(features), method_names), *PROVENANCE)
    if table == "results":
        return (*result_columns(features), *PROVENANCE)
    return (*(EPISODE if table == "episodes" else EVENT), *PROVENANCE)
