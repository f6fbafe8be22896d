"""Where the recordings of a table lie. The table names them, and its journal has their paths."""

import os
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from pafcore._archive.journal_file import peek
from pafcore._archive.outputs import Outputs
from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.reader import split_number

MAX_SUBFOLDERS = 200


class Location(NamedTuple):
    path: str
    is_guess: bool = False
    """Only its name says that this is the recording of the row."""


class Locator:
    def __init__(self, results: Path, archive: Path | None = None) -> None:
        self._results, self._archive = results, archive

    def __call__(self, name: str) -> Location:
        if self._archive is not None:
            if found := _under(self._archive, name):
                return Location(found)
            raise FormatError(f"{self._archive}: holds no recording {name}")
        journalled = self.journalled.get(name)
        if journalled and files.is_file(split_number(journalled)[0]):
            return Location(journalled)
        for folder in self._likely_folders:
            if found := _under(folder, name):
                return Location(found, is_guess=True)
        lost = f"{journalled}: is gone" if journalled else f"{name}: no journal says where it is"
        raise FormatError(f"{lost}; name the folder that was screened with --archive")

    def root(self) -> str:
        """The folder that the names count from, as far as the journal tells."""
        name, path = next(
            iter(self._read_plan("LIMIT 1").items()), ("", str(self._results.absolute()))
        )
        return str(Path(path).parents[min(name.count("/"), len(Path(path).parents) - 1)])

    @cached_property
    def journalled(self) -> dict[str, str]:
        return self._read_plan()

    @cached_property
    def sketches(self) -> dict[str, str]:
        """Of each recording's content, as it was screened."""
        query = "SELECT name, sketch FROM plan JOIN outcomes USING (path) WHERE sketch NOT NULL"
        return dict(peek(Outputs(self._results).journal, query))

    def _read_plan(self, limit: str = "") -> dict[str, str]:
        rows = peek(Outputs(self._results).journal, f"SELECT name, path FROM plan {limit}")
        return {name: os.fsdecode(path) for name, path in rows if isinstance(path, bytes)}

    @cached_property
    def _likely_folders(self) -> list[Path]:
        near = list(dict.fromkeys([self._results.absolute().parent, Path.cwd()]))
        below = [sorted(filter(Path.is_dir, one.glob("[!.]*/")))[:MAX_SUBFOLDERS] for one in near]
        return near + [folder for folders in below for folder in folders]


def _under(folder: Path, name: str) -> str | None:
    """A name from a table must not lead out of the folder."""
    path = (folder / name).absolute()
    if "\0" in name or ".." in PurePosixPath(name.replace("\\", "/")).parts or Path(name).anchor:
        return None
    if split_number(str(path))[1]:
        return str(path)
    forms = (f"{path}.hea", str(path), f"{path}.atr", f"{path}.qrs")
    return next((found for found in map(files.find, forms) if found and files.is_file(found)), None)
