"""From the command's arguments to a desk."""

import getpass
import math
import os
from pathlib import Path

from pafcore._archive.locator import Location, Locator
from pafcore._archive.plan import writable
from pafcore._archive.stored import is_results
from pafcore._corrections import store
from pafcore._corrections.ledger import Ledger, find, named
from pafcore._data.model import Model
from pafcore._review.desk import Desk
from pafcore._review.queue import Item, Queue, read_queue
from pafcore._util.errors import ArgumentError
from pafcore.io import Options, read

FOR_ONE_RECORDING = Path("pafcore.corrections")


def open_desk(
    source: Path,
    model: Model,
    *,
    reading: Options | None = None,
    archive: Path | None = None,
    corrections: Path | None = None,
    reviewer: str | None = None,
) -> Desk:
    """For a table of results, or for one recording."""
    reading, reviewer = reading or Options(), writable(reviewer or _login())
    if not is_results(source):
        if archive is not None:
            raise ArgumentError("--archive: applies to a table of results, and this is a recording")
        path, name = str(source.expanduser().absolute()), read(source, **vars(reading)).name
        queue = Queue([Item(writable(name), "", math.nan)], 1, reading)
        ledger = _ledger(corrections, path, FOR_ONE_RECORDING)
        return Desk(queue, lambda _: Location(path), ledger, model, reviewer)
    if reading != Options():
        raise ArgumentError(
            f"{source}: says itself how its recordings are read; drop those options"
        )
    if archive is not None and not archive.exists():
        raise ArgumentError(f"{archive}: no such folder")
    queue, locate = read_queue(source), Locator(source, archive)
    ledger = _ledger(corrections, str(archive or locate.root()), store.beside(source))
    desk = Desk(queue, locate, ledger, model, reviewer)
    if len(ledger.files) > 1:
        desk.note_other_files(locate.journalled)
    return desk


def _ledger(chosen: Path | None, near: str, default: Path) -> Ledger:
    """Shows what the other commands would apply. It is this review's own, since it changes."""
    if chosen is not None:
        is_new = chosen.suffix == store.SUFFIX and not chosen.exists()
        return Ledger((), chosen if is_new else named(chosen))
    return Ledger([file.path for file in find(None, [near], default).files], default)


def check_writable(path: Path) -> None:
    """Before the reader has done any work."""
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ArgumentError(f"{path}: cannot be written; choose another file with --corrections")


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
