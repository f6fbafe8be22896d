"""What the user can tell the readers."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Self, TypeAlias

from pafcore._util import checks
from pafcore._util.errors import ArgumentError

LeadChoice: TypeAlias = str | int | Sequence[str | int]

VALUES = ("rr_ms", "rr_s", "times_s", "times_ms", "samples", "ecg")


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, checked."""

    beats: str = "auto"
    fs: float | None = None
    leads: tuple[str | int, ...] | None = None
    values: str | None = None
    column: str | int | None = None

    @classmethod
    def checked(
        cls,
        *,
        beats: str = "auto",
        fs: float | None = None,
        leads: LeadChoice | None = None,
        values: str | None = None,
        column: str | int | None = None,
    ) -> Self:
        if not isinstance(beats, str) or not beats.replace("_", "").lstrip(".").isalnum():
            raise ArgumentError(
                "beats: expected auto, detect, annotations or an annotation file's extension, "
                f"got {beats!r}"
            )
        if values is not None and values not in VALUES:
            raise ArgumentError(f"values: expected one of {', '.join(VALUES)}, got {values!r}")
        return cls(
            beats.lstrip("."),
            None if fs is None else checks.positive("fs", fs),
            None if leads is None else _lead_list(leads),
            values,
            None if column is None else _name_or_index("column", column),
        )


def _lead_list(leads: LeadChoice) -> tuple[str | int, ...]:
    items: object = leads.split(",") if isinstance(leads, str) else leads
    listed = list(items) if hasattr(items, "__iter__") else [items]
    if not listed:
        raise ArgumentError("leads: is empty")
    return tuple(_name_or_index("leads", item) for item in listed)


def _name_or_index(argument: str, item: object) -> str | int:
    if isinstance(item, str) and item.strip():
        return item.strip()
    if isinstance(item, Integral) and not isinstance(item, bool) and int(item) >= 0:
        return int(item)
    raise ArgumentError(f"{argument}: expected a name, or a position counted from 0, got {item!r}")
