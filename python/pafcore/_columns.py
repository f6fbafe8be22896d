"""The columns of a result row."""

from typing import NamedTuple


class Column(NamedTuple):
    name: str
    kind: type[str] | type[int] | type[float] | type[bool]
    meaning: str
