"""The corrections file: a line of JSON for each edit, only ever added to."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pafcore._corrections.edits import Edit
from pafcore._util.errors import FormatError
from pafcore._util.files import replacing
from pafcore.io.files import as_text, as_utf8

SUFFIX = ".corrections"
FORMAT, FORMAT_VERSION = "pafcore corrections", 2
LOCK_WAIT_S = 20.0

_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_HEADER = _to_json({"format": FORMAT, "version": FORMAT_VERSION}).encode()
_TRACES = (FORMAT.encode(), b'"sketch"')
_PEEKED_BYTES = 1 << 16


def beside(results: Path) -> Path:
    return results.with_name(results.name + SUFFIX)


def is_corrections(path: Path) -> bool:
    """Whether it holds our header or an edit, however it was saved since."""
    try:
        with path.open("rb") as file:
            text = as_utf8(file.read(_PEEKED_BYTES))
    except OSError:
        return False
    return any(trace in text for trace in _TRACES)


class CorrectionsFile:
    """Follows what other processes add, and what a person changes by hand."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.edits: list[Edit] = []
        self.rewrites = 0
        """How often it was found changed other than at its end."""
        self.vanished = 0
        """How many edits were taken out by that."""
        self.is_cut_off = False
        self._taken, self._lines, self._version = b"", 0, 0
        self._stamp: object = None

    @property
    def fingerprint(self) -> str:
        lines = b"\n".join(filter(None, map(bytes.strip, self._taken.splitlines())))
        return hashlib.sha256(lines).hexdigest()[:16]

    def refresh(self) -> None:
        try:
            stat = self.path.stat()
            stamp = stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        except FileNotFoundError:
            stamp = None
        if stamp != self._stamp:
            self._read()
            self._stamp = stamp

    @contextmanager
    def locked(self) -> Iterator[None]:
        """With `edits` up to date, and no other writer until the block ends."""
        with ExitStack() as stack:
            try:
                _lock(Path(os.path.realpath(self.path)), stack)
            except OSError as error:
                raise OSError(f"{self.path}: cannot save: {error.strerror or error}") from error
            self._read()
            yield

    def append(self, edit: Edit) -> None:
        """Within `locked`. The edit is on the disk when this returns."""
        stored = self._read()
        lines = [_HEADER] * (self._version < FORMAT_VERSION) + [_to_json(edit.as_json()).encode()]
        added = b"\n" * (self._taken[-1:] not in (b"", b"\n")) + b"\n".join(lines) + b"\n"
        if stored != self._taken:  # in another encoding, or with a line that a crash cut off
            with replacing(self.path) as partial:
                partial.write_bytes(self._taken + added)
        else:
            try:
                with self.path.open("ab") as file:
                    file.write(added)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(f"{self.path}: cannot save: {error.strerror or error}") from error
        self._read()

    def _read(self) -> bytes:
        """Parses only what is new, if the rest is as it was. Returns the bytes as stored."""
        try:
            stored = self.path.read_bytes()
        except FileNotFoundError:
            stored = b""
        text, edits, lines, version = as_utf8(stored), [], self._lines, self._version
        is_rewritten = not text.startswith(self._taken)
        offset = 0 if is_rewritten else len(self._taken)
        if is_rewritten:
            lines = version = 0
        self.is_cut_off = False
        for line in text[offset:].splitlines(keepends=True):
            if line.strip():
                try:
                    given = json.loads(as_text(line).lstrip("\ufeff"))
                except (ValueError, RecursionError):
                    if _is_cut_off(line):
                        self.is_cut_off = True
                        break
                    given = None
                if isinstance(given, dict) and given.get("format") == FORMAT:
                    version = self._checked_version(given.get("version"))
                else:
                    edits.append(self._edit(given, lines + 1, text))
            offset += len(line)
            lines += line.endswith((b"\n", b"\r"))
        if is_rewritten:
            self.vanished += len({one.id for one in self.edits} - {one.id for one in edits})
        self.edits = edits if is_rewritten else self.edits + edits
        self._taken, self._lines, self._version = text[:offset], lines, version
        self.rewrites += is_rewritten
        return stored

    def _edit(self, given: object, line: int, text: bytes) -> Edit:
        try:
            return Edit.parse(given)
        except ValueError as error:
            if not any(trace in text for trace in _TRACES):
                raise FormatError(
                    f"{self.path}: is not a file that `pafcore review` wrote"
                ) from None
            raise FormatError(
                f"{self.path}, line {line}: is damaged ({error}); mend or delete "
                "that line, and the other corrections stand"
            ) from None

    def _checked_version(self, version: object) -> int:
        if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
            raise FormatError(
                f"{self.path}: the corrections have format version {version!r:.20}, and this "
                f"pafcore reads up to {FORMAT_VERSION}; upgrade pafcore"
            )
        return version


def _is_cut_off(line: bytes) -> bool:
    """The start of one of our lines. A whole one with a slip of the hand in it is damage."""
    starts = (b'{"id":', _HEADER[:-2])
    is_ours = any(line.startswith(start) or start.startswith(line) for start in starts)
    return is_ours and not line.endswith((b"\n", b"\r", b"}]}"))


def _lock(path: Path, stack: ExitStack) -> None:
    """By the system's lock, which a kill releases, or else by a file that only one can create."""
    from filelock import FileLock, SoftFileLock, Timeout

    hidden = path.with_name(f".{path.name}")
    try:
        try:
            # Readers with accounts of their own may share a folder.
            stack.enter_context(FileLock(f"{hidden}.lock", LOCK_WAIT_S, mode=0o666))
        except Timeout:
            raise
        except (NotImplementedError, OSError):
            stack.enter_context(SoftFileLock(f"{hidden}.held", LOCK_WAIT_S))
    except Timeout as error:
        raise OSError(f"another writer holds {error.lock_file}; if none runs, delete it") from None
