"""The table of contents of a zip archive."""

import errno
import io
import os
import re
import stat
import unicodedata
from contextlib import suppress
from functools import cached_property, partial
from typing import IO, TYPE_CHECKING, cast

from pafcore.io.packed.streams import Source, Window, explaining_damage, refusal

if TYPE_CHECKING:
    from zipfile import ZipInfo

MAX_MEMBERS = 1_000_000

_STORED, _DEFLATED = 0, 8
_ENCRYPTED, _UTF8 = 1, 1 << 11
# Stands for `..` in a member's name, so that its path still lies inside the archive.
_UP = "%2E%2E"


class Zip:
    def __init__(self, source: Source, window: Window) -> None:
        import zipfile

        self._source = source
        size = window.seek(0, io.SEEK_END)
        try:
            with explaining_damage():
                self._file = zipfile.ZipFile(cast(IO[bytes], window))
        except OSError as error:
            if error.errno != errno.EINVAL:
                raise
            raise refusal("is not a zip archive, or is cut off or damaged") from None
        entries = [entry for entry in self._file.infolist() if entry.filename[-1:] not in "/\\"]
        if len(entries) > MAX_MEMBERS:
            raise refusal(f"has {len(entries)} members; the limit is {MAX_MEMBERS}")
        # Members that share their bytes would get round the limit on the ratio.
        if sum(entry.compress_size for entry in entries) > size:
            raise refusal("is damaged: its members claim more bytes than it has")
        self.members: dict[str, ZipInfo] = {}
        """By their paths inside the archive, with the system's separator."""
        self._ambiguous = set()
        for entry in entries:
            name = _path_inside(_name_of(entry))
            if self.members.setdefault(name, entry).CRC != entry.CRC:
                self._ambiguous.add(name)

    @cached_property
    def folders(self) -> dict[str, list[str]]:
        """The names of the files in each folder. The top one is ""."""
        folders: dict[str, list[str]] = {"": []}
        for path in self.members:
            folder, _, name = path.rpartition(os.sep)
            folders.setdefault(folder, []).append(name)
            while (folder := folder.rpartition(os.sep)[0]) not in folders:
                folders[folder] = []
        return folders

    def objection(self, name: str) -> str | None:
        """Why a member is not read."""
        entry = self.members[name]
        if _UP in name.split(os.sep):
            return "its name leads out of the archive, so it is not read"
        if name in self._ambiguous:
            return "the archive holds different files of this name"
        if stat.S_ISLNK(entry.external_attr >> 16):
            return "is a link, which is not followed inside an archive"
        if entry.flag_bits & _ENCRYPTED:
            return "is encrypted; unpack it first"
        # zipfile unpacks the other methods without a bound on memory.
        if entry.compress_type not in (_STORED, _DEFLATED):
            return f"is packed by zip method {entry.compress_type}, not deflate; unpack it first"
        return None

    def member(self, name: str) -> Source:
        if name not in self.members:
            raise FileNotFoundError(errno.ENOENT, "no such file in the archive")
        if cause := self.objection(name):
            raise refusal(cause)
        entry, whole = self.members[name], self._source
        return Source(
            (whole.key, name),
            partial(self._file.open, entry),
            entry.file_size,
            # An archive that is itself packed has used up some of the ratio.
            entry.compress_size * whole.disk_bytes // max(whole.size or 0, whole.disk_bytes, 1),
            whole.depth + 1,
        )


def _name_of(entry: "ZipInfo") -> str:
    """macOS writes names in UTF-8 without saying so, and with their accents apart."""
    if not (entry.flag_bits & _UTF8 or entry.filename.isascii()):
        with suppress(UnicodeError):
            return unicodedata.normalize("NFC", entry.filename.encode("cp437").decode())
    return entry.filename


def _path_inside(name: str) -> str:
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    return os.sep.join(_UP if part == ".." else part for part in parts) or _UP
