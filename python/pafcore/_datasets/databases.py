"""PhysioNet's databases as labelled recordings."""

import re
from pathlib import Path

from pafcore._datasets.labelled import Labelled
from pafcore._util.errors import ArgumentError, FormatError
from pafcore.io import discover
from pafcore.io.files import split_extension

# p37 is a copy of p01, and p38 is p02 shifted by 4 s.
_SAME_SUBJECT = {"p37": "p01"}
_LONG_DATABASES = {"ltafdb": True, "nsrdb": False, "nsr2db": False}
ILL_DATABASE = "chf2db"
"""Heart failure without documented AF, and with many ventricular beats."""
SECTION_DATABASES = ("afpdb", *_LONG_DATABASES, ILL_DATABASE)
"""Those that the shipped sections of a model are fitted on."""


def shipped_training_set(data: Path) -> list[Labelled]:
    """What the shipped models are fitted on, from a folder that holds each database by name."""
    return afpdb_learning_set(database(data, "afpdb")) + long_training_set(data)


def long_training_set(data: Path) -> list[Labelled]:
    return [
        recording
        for name, paf in _LONG_DATABASES.items()
        for recording in long_recordings(database(data, name), paf=paf)
    ]


def ill_controls(data: Path) -> list[Labelled]:
    """Empty if their database is not in the folder."""
    folder = data / ILL_DATABASE
    return long_recordings(folder, paf=False) if folder.is_dir() else []


def long_recordings(folder: Path, *, paf: bool) -> list[Labelled]:
    """A recording per subject: `nsr001.hea` and its export `nsr001_rr.txt` are taken once."""
    found = (Path(entry.path) for entry in discover([folder]).entries)
    paths = {split_extension(path.name)[0].partition("_")[0]: path for path in found}
    return [Labelled(path, f"{folder.name}/{name}", paf) for name, path in paths.items()]


def afpdb_learning_set(folder: Path) -> list[Labelled]:
    """In a `p` pair, the even record ends at an onset."""
    return [
        Labelled(folder / name, _SAME_SUBJECT.get(odd, odd), paf, precedes=paf and name == even)
        for group, paf in (("p", True), ("n", False))
        for odd, even in _pairs(folder, group)
        for name in (odd, even)
    ]


def afpdb_test_set(folder: Path) -> list[Labelled]:
    """The `t` records, labelled by PhysioNet's two keys. Empty unless all three are there."""
    pairs = _pairs(folder, "t")
    files = folder / "event-1-answers", folder / "event-2-answers"
    if not pairs or not all(file.is_file() for file in files):
        return []
    has_paf, precedes = map(_read_key, files)
    recordings = []
    for odd, even in pairs:
        if odd not in has_paf:
            raise FormatError(f"{files[0]}: has no answer for {odd}")
        paf = has_paf[odd]
        if paf and precedes.get(odd, False) == precedes.get(even, False):
            raise FormatError(f"{files[1]}: exactly one of {odd} and {even} must be marked A")
        recordings += [
            Labelled(folder / name, odd, paf, paf and precedes.get(name, False))
            for name in (odd, even)
        ]
    return recordings


def database(data: Path, name: str) -> Path:
    if not (data / name).is_dir():
        raise ArgumentError(f"{data / name}: no such folder; `pafcore download` fetches it")
    return data / name


def _pairs(folder: Path, group: str) -> list[tuple[str, str]]:
    """Records 2k-1 and 2k, for each k of which either is there."""
    found = (re.fullmatch(rf"{group}(\d+)\.hea", file.name) for file in folder.iterdir())
    subjects = sorted({(int(match[1]) + 1) // 2 for match in found if match})
    return [(f"{group}{2 * k - 1:02}", f"{group}{2 * k:02}") for k in subjects]


def _read_key(path: Path) -> dict[str, bool]:
    key = {}
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), start=1):
        if match := re.fullmatch(r"\s*(t\d+)\s+([AN])\s*", line):
            key[match[1]] = match[2] == "A"
        elif line.strip() and not line.startswith("#"):
            raise FormatError(f"{path}, line {number}: expected a record and A or N, as in 't01 A'")
    return key
