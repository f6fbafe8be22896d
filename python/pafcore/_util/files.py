"""Writing a file so that it is either whole or untouched."""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pafcore._util.errors import ArgumentError


def partial_path(path: Path) -> Path:
    """Where `path` is drafted. The name is fixed, so that a killed run leaves no litter behind."""
    return path.with_name(f".{path.name}.partial")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"{folder}: cannot make this folder: {error.strerror}") from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` if the block ends normally."""
    make_folder(path.parent)
    target = Path(os.path.realpath(path))
    partial = partial_path(target)
    try:
        partial.unlink(missing_ok=True)
        partial.touch(exist_ok=False)
        # Results are medical data: keep any restriction that the user has set.
        with suppress(FileNotFoundError):
            shutil.copymode(target, partial)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, newline: str | None = None) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline=newline)


def check_replaceable(path: Path, is_ours: Callable[[Path], bool], *, overwrite: bool) -> bool:
    """Refuse a file that pafcore did not write, unless told to. False if it is such a file."""
    if not path.exists():
        return True
    if not path.is_file():
        raise ArgumentError(f"{path}: {'is a folder' if path.is_dir() else 'is not a file'}")
    if path.stat().st_size == 0 or is_ours(path):
        return True
    if not overwrite:
        raise ArgumentError(
            f"{path}: exists, and is not as pafcore wrote it; "
            "choose another name, or pass --overwrite to replace it"
        )
    return False
