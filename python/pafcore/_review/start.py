"""From the command's arguments to a desk."""

import getpass
import os
from dataclasses import replace
from pathlib import Path

from pafcore._archive.locator import Location, Locator
from pafcore._archive.plan import writable
from pafcore._archive.stored import is_results
from pafcore._corrections import store
from pafcore._corrections.ledger import Ledger, find, named
from pafcore._data.model import Model
from pafcore._review.desk import Desk
from pafcore._review.queue import Item, Queue, read_queue
from pafcore._review.role import Role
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
    role: Role | None = None,
    sample: int = 0,
    seed: int = 0,
) -> Desk:
    """For a table of results, or for one recording."""
    reading, role = reading or Options(), role or Role("")
    role = replace(role, reader=writable(role.reader.strip() or _login()))
    if not is_results(source):
        if archive is not None or sample:
            option = "--sample" if sample else "--archive"
            raise ArgumentError(f"{option}: applies to a table of results, and this is a recording")
        path, recording = str(source.expanduser().absolute()), read(source, **vars(reading))
        queue = Queue([Item(writable(recording.name), "", recording.duration_s)], 1, reading)
        ledger = _ledger(corrections, path, FOR_ONE_RECORDING)
        return Desk(queue, lambda _: Location(path), ledger, model, role)
    if reading != Options():
        raise ArgumentError(
            f"{source}: says itself how its recordings are read; drop those options"
        )
    if archive is not None and not archive.exists():
        raise ArgumentError(f"{archive}: no such folder")
    queue, locate = read_queue(source), Locator(source, archive)
    ledger = _ledger(corrections, str(archive or locate.root()), store.beside(source))

    def desk_for(queue: Queue) -> Desk:
        desk = Desk(queue, locate, ledger, model, role)
        if len(ledger.files) > 1:
            desk.progress.note_other_files(locate.journalled, locate.sketches)
        return desk

    queue = queue.with_sample(sample, seed) if sample else queue
    desk = desk_for(queue.shuffled(seed) if role.hides_findings else queue)
    if not role.adjudicates:
        return desk
    disputed = [one for at, one in enumerate(queue.items) if desk.progress.get(at) == "disputed"]
    if not disputed:
        raise ArgumentError(f"{source}: its readers disagree about no recording")
    return desk_for(replace(queue, items=disputed, flagged=len(disputed)))


def ledger_of(source: Path) -> Ledger:
    """A file of corrections alone, or all that a review of these results would show."""
    if is_results(source):
        return _ledger(None, Locator(source).root(), store.beside(source))
    return Ledger((), named(source))


def _ledger(chosen: Path | None, near: str, default: Path) -> Ledger:
    """Shows what the other commands would apply. It is this review's own, since it changes."""
    if chosen is not None:
        is_new = chosen.suffix == store.SUFFIX and not chosen.exists()
        return Ledger((), chosen if is_new else named(chosen))
    return Ledger([file.path for file in find(None, [near], default).files], default)


def check_writable(path: Path) -> None:
    """Before the reader has done any work."""
    # The lock is a file beside it.
    if (
        not all(os.access(one, os.W_OK) for one in (path, path.parent) if one.exists())
        or not path.parent.is_dir()
    ):
        raise ArgumentError(f"{path}: cannot be written; choose another file with --corrections")


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
