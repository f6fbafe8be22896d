"""The one shape that every format's reader has."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pafcore._data.recording import Recording
from pafcore.io import files
from pafcore.io.options import Options

Opener: TypeAlias = Callable[[], Recording]
Finder: TypeAlias = Callable[[str], str | None]
"""Gives a path as it exists, if it does."""

_NUMBERED = re.compile(r"(?s)(.+)#([1-9]\d{0,5})")


@dataclass(frozen=True, eq=False)
class Reader:
    name: str
    recordings: Callable[[str, Options], Sequence[Opener]]
    """What a file holds: at least one recording, each read only when it is called."""
    matches: Callable[[bytes], object] = lambda start: False
    """Whether a file's first bytes are of this format."""
    extensions: tuple[str, ...] = ()
    """With one of these, a file that cannot be made out is a damaged recording."""
    objection: Callable[[str, int], str | None] = lambda path, size: None
    """Why a file of this format and size holds no recording, if it holds none."""
    main_file: Callable[[str, Finder], str | None] | None = None
    """For a format that is known by its files' names: the path that stands for the recording which
    a file belongs to, if it belongs to one. That path is its own main file."""


def one(read: Callable[[str, Options], Recording]) -> Callable[[str, Options], list[Opener]]:
    """For a format whose files hold one recording each."""
    return lambda path, options: [lambda: read(path, options)]


def numbered(path: str, number: int) -> str:
    """The path of one of a file's recordings. A sheet's or array's name could be the patient's."""
    return f"{path}#{number}"


def split_number(path: str) -> tuple[str, int | None]:
    """The file that a path leads to, and which of its recordings it names, from 1."""
    match = _NUMBERED.fullmatch(path) if "#" in path else None
    if match and not files.is_file(path) and files.is_file(match[1]):
        return match[1], int(match[2])
    return path, None
