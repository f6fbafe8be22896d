"""The corrections file: a line of JSON for each edit, only ever added to."""

import hashlib
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pafcore._corrections.edits import Edit
from pafcore._util.errors import FormatError

SUFFIX = ".corrections"
FORMAT, FORMAT_VERSION = "pafcore corrections", 1

_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_HEADER = _to_json({"format": FORMAT, "version": FORMAT_VERSION}).encode()


def beside(results: Path) -> Path:
    return results.with_name(results.name + SUFFIX)


def is_corrections(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return FORMAT.encode() in file.readline(200)
    except OSError:
        return False


class CorrectionsFile:
    """Remembers how far it has read, so that it can follow what other processes add."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.edits: list[Edit] = []
        self._offset = self._lines = 0

    @property
    def fingerprint(self) -> str:
        edits = _to_json([edit.as_json() for edit in self.edits])
        return hashlib.sha256(edits.encode()).hexdigest()[:16]

    def refresh(self) -> None:
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            self._read_on(file)

    def append(self, edit: Edit) -> None:
        """The edit is on the disk when this returns."""
        try:
            with self.path.open("a+b", buffering=0) as file:
                _lock(file)
                self._read_on(file)
                file.truncate(self._offset)  # drops a line that a kill or a full disk cut off
                file.seek(max(self._offset - 1, 0))
                lead = {b"": _HEADER + b"\n", b"\n": b""}.get(file.read(1), b"\n")
                rest = memoryview(lead + _to_json(edit.as_json()).encode() + b"\n")
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(f"{self.path}: cannot save: {error.strerror or error}") from error

    def _read_on(self, file: BinaryIO) -> None:
        if file.seek(0, os.SEEK_END) < self._offset:
            raise FormatError(f"{self.path}: was shortened while in use; start the review again")
        file.seek(self._offset)
        for line in file.read().splitlines(keepends=True):
            if line.strip():
                try:
                    given = json.loads(line)
                except (ValueError, RecursionError):
                    is_ours = self._lines > 0 or _HEADER.startswith(line)
                    if is_ours and not line.endswith(b"\n"):
                        return
                    given = None
                self._take(given)
                self._lines += 1
            self._offset += len(line)

    def _take(self, given: object) -> None:
        if self._lines == 0:
            self._check_header(given)
            return
        try:
            self.edits.append(Edit.parse(given))
        except ValueError as error:
            raise FormatError(
                f"{self.path}, line {self._lines + 1}: is damaged ({error}); mend or delete "
                "that line, and the other corrections stand"
            ) from None

    def _check_header(self, given: object) -> None:
        if not isinstance(given, dict) or given.get("format") != FORMAT:
            raise FormatError(f"{self.path}: is not a file that `pafcore review` wrote")
        if (version := given.get("version")) != FORMAT_VERSION:
            raise FormatError(
                f"{self.path}: the corrections have format version {version!r:.20}, and this "
                f"pafcore reads up to {FORMAT_VERSION}; upgrade pafcore"
            )


def _lock(file: BinaryIO) -> None:
    """Until the file is closed. Where there are no locks, appending alone keeps lines whole."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
