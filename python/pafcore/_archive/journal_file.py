"""The journal as a file: knowing it, locking it, and saying what is wrong with it."""

import errno
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any

from pafcore._util.errors import PafcoreError

MAGIC = b"PAFj"
"""SQLite's application id, at `MAGIC_OFFSET` in the file."""
MAGIC_OFFSET = 68
LOCK_WAIT_S = 1.0

_SQLITE = b"SQLite format 3\0"
_SCHEMA_CHANGES = slice(40, 44)
_MAX_PAGE_BYTES = 65_536


def journal_files(path: Path) -> list[Path]:
    """The journal, and the files that SQLite keeps beside it during a run."""
    return [Path(f"{path}{suffix}") for suffix in ("-wal", "-journal", "")]


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(MAGIC_OFFSET + len(MAGIC))
    return (head.startswith(_SQLITE) and head[MAGIC_OFFSET:] == MAGIC) or is_blank(path)


def is_blank(path: Path) -> bool:
    """Whether this is what a kill or a full disk leaves before the journal has any table."""
    with path.open("rb") as file:
        page = file.read(_MAX_PAGE_BYTES + 1)
    if not 0 < len(page) <= _MAX_PAGE_BYTES:
        return False
    if not _SQLITE.startswith(page[: len(_SQLITE)].rstrip(b"\0")):
        return False
    owner = page[MAGIC_OFFSET : MAGIC_OFFSET + len(MAGIC)]
    is_new = not any(page[_SCHEMA_CHANGES]) and not any(owner) and b"CREATE" not in page
    is_cut_off = len(page) < MAGIC_OFFSET + len(MAGIC)
    return not any(page) or (any(page[: len(_SQLITE)]) and (is_new or is_cut_off))


def can_lock(path: Path) -> bool:
    """SQLite reports a file system that has no locks as it does a lock that another run holds."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
    except OSError:  # opening it as a database gives the cause
        return True
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN)
    finally:
        os.close(descriptor)
    return True


def uri_of(path: PurePath) -> str:
    """SQLite takes no host in a URI, so that of a Windows share goes into the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri())


@contextmanager
def locked(path: Path) -> Iterator[sqlite3.Connection]:
    """The database, which no other run can use until the block ends, if the disk has locks."""
    target = path if can_lock(path) else f"{uri_of(path.absolute())}?vfs=unix-none"
    with closing(sqlite3.connect(target, timeout=LOCK_WAIT_S, uri=target is not path)) as database:
        # With the lock held throughout, WAL needs no shared memory and works over NFS.
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        yield database


def peek(path: Path, query: str) -> list[Any]:
    """No rows if it cannot be read. Takes no lock and writes nothing, so a run may go on."""

    def rows(uri: str) -> list[Any]:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            return database.execute(query).fetchall()

    journal = path.absolute()
    log = Path(f"{journal}-wal")
    try:
        if not log.exists():
            return rows(f"{uri_of(journal)}?immutable=1") if journal.exists() else []
        # The newest pages are in the log, which only a copy lets us replay.
        with tempfile.TemporaryDirectory() as folder:
            for file in (journal, log):
                shutil.copyfile(file, Path(folder, file.name))
            return rows(uri_of(Path(folder, journal.name)))
    except (OSError, sqlite3.DatabaseError, ValueError):
        return []


def discard(path: Path) -> None:
    """Delete a journal, even a damaged one, unless a run is using it."""
    try:
        with locked(path):
            pass
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise failure(path, error) from error
    for file in journal_files(path):
        file.unlink(missing_ok=True)


def failure(path: Path, error: sqlite3.DatabaseError) -> PafcoreError:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith("SQLITE_BUSY"):
        cause = "another run is writing these results"
    elif name in ("", "SQLITE_ERROR") or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        cause = "the journal is damaged; pass --restart to begin again"
    elif name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        cause = f"cannot write ({error}); make room and run the same command again to continue"
    else:
        cause = f"cannot use the journal: {error}"
    return PafcoreError(f"{path}: {cause}")
