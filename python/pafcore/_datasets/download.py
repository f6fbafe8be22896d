"""Fetching reference databases from PhysioNet into a folder, without replacing a user's file."""

import hashlib
from collections.abc import Callable
from itertools import count
from pathlib import Path, PurePosixPath

from pafcore._datasets.physionet import Project
from pafcore._util.errors import ArgumentError, PafcoreError
from pafcore._util.files import make_folder, partial_path
from pafcore.io.wfdb.header import named_files

_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
ANNOTATORS = {
    "afpdb": ("qrs",),
    "mitdb": ("atr",),
    "svdb": ("atr",),
    "nstdb": ("atr",),
    "ltafdb": ("atr",),
    "afdb": ("atr", "qrs"),
    "cpsc2021": ("atr",),
    "ludb": _LUDB_LEADS,
    "nsrdb": ("atr",),
    "nsr2db": ("ecg",),
    "chf2db": ("ecg",),
    "cudb": ("atr",),
    "vfdb": ("atr",),
}
"""Each database, by PhysioNet's name for it, and the annotations that scoring needs."""

_BY_HAND = {
    "cinc2017": "its records and REFERENCE-v3.csv",
    "cinc2015": "its training records",
    "chapman": "its records",
    "ptbxl": "its records and a rhythms.csv of record, patient_id and rhythm",
    "vitaldb": "its annotation files",
}
"""Databases that are not laid out as a list of WFDB records, and what `evaluate` needs of them."""

_KEYS = {"afpdb": ("event-1-answers", "event-2-answers")}
_CHALLENGE = "challenge-2001"
_MARKER = ".pafcore-download"
"""Holds the database's name, and then a line for each file that was fetched."""


def download(database: str, folder: Path, progress: Callable[[str], object]) -> list[str]:
    """Fetch a database into one flat folder, continuing any earlier attempt. Returns warnings."""
    if database in _BY_HAND:
        raise ArgumentError(
            f"{database}: cannot be downloaded by pafcore; fetch it from its publisher, "
            f"and put {_BY_HAND[database]} into one folder"
        )
    if database not in ANNOTATORS:
        raise ArgumentError(f"database: expected one of {', '.join(ANNOTATORS)}, got {database!r}")
    target = _Folder(folder, database, progress)
    try:
        with Project(database) as project:
            _fetch_records(project, target)
            _fetch_keys(project, target)
            if not project.checksums:
                target.warnings.append(f"{database} has no checksums, so no file was checked")
    except OSError as error:
        raise PafcoreError(
            f"could not download {database} from PhysioNet: {error}. "
            "The same command continues where this one stopped."
        ) from None
    return target.warnings


class _Folder:
    """A file arrives whole or not at all, and never in the place of other content."""

    def __init__(self, path: Path, database: str, progress: Callable[[str], object]) -> None:
        self.path, self._progress = path, progress
        self.warnings: list[str] = []
        self._marker = path / _MARKER
        lines = self._marker.read_text("utf-8", "replace") if self._marker.is_file() else ""
        owner, *fetched = lines.splitlines() or [""]
        # Databases share record names, such as 100.
        if owner != database and any(path.glob("*.hea")):
            raise ArgumentError(f"{path}: already holds other WFDB records; choose a new folder")
        make_folder(path)
        self._fetched = set(fetched if owner == database else ())
        if owner != database:
            self._marker.write_text(f"{database}\n", encoding="utf-8")
        # A marker without a list is that of a download that kept none, so any file may be from it.
        self._unlisted = not fetched and any(path.glob("*.hea"))

    def fetch(self, project: Project, name: str) -> bool:
        """Whether the project has the file."""
        file, checksum = self.path / PurePosixPath(name).name, project.checksums.get(name)
        if file.is_file() and (_sha256(file) == checksum if checksum else self._is_ours(file)):
            return True
        self._progress(f"Fetching {name}")
        draft = partial_path(file)
        try:
            if not project.save(name, draft):
                return False
            if checksum and _sha256(draft) != checksum:
                project.save(name, draft)
                if _sha256(draft) != checksum:
                    raise OSError(f"{file.name} does not match its checksum")
            self._make_room(file, draft)
            with self._marker.open("a", encoding="utf-8") as marker:
                marker.write(f"{file.name}\n")
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
        return True

    def _is_ours(self, file: Path) -> bool:
        return file.name in self._fetched

    def _make_room(self, file: Path, draft: Path) -> None:
        if not (file.exists() or file.is_symlink()):
            return
        if file.is_file() and _sha256(file) == _sha256(draft):
            return
        if not (self._is_ours(file) or self._unlisted):
            raise ArgumentError(
                f"{file}: exists, and is not the database's file of that name; "
                "move it, or choose another folder"
            )
        # It may be damaged, or the user may have edited it.
        names = (file.with_name(f".{file.name}.{number}.old") for number in count(1))
        kept = file.rename(next(name for name in names if not name.exists()))
        self.warnings.append(f"{file.name} differed from PhysioNet's, and is kept as {kept.name}")


def _fetch_records(project: Project, folder: _Folder) -> None:
    needed = ANNOTATORS[project.name]
    annotators = dict.fromkeys([*needed, *project.annotators()])
    found = set()
    for record in project.records():
        _fetch_with_parts(project, folder, PurePosixPath(f"{record}.hea"))
        found |= {end for end in annotators if folder.fetch(project, f"{record}.{end}")}
    if missing := [end for end in needed if end not in found]:
        raise FileNotFoundError(f"it has no .{missing[0]} annotations")


def _fetch_with_parts(project: Project, folder: _Folder, header: PurePosixPath) -> None:
    waiting, seen = [header], {header}
    for path in waiting:
        if not folder.fetch(project, str(path)):
            raise FileNotFoundError(f"it lacks {path}")
        if path.suffix == ".hea":
            signals, segments = named_files(str(folder.path / path.name))
            names = {Path(part).name for part in (*signals, *segments)} - {"~", "~.hea"}
            waiting += sorted({path.with_name(name) for name in names} - seen)
            seen.update(waiting)


def _fetch_keys(project: Project, folder: _Folder) -> None:
    for key in _KEYS.get(project.name, ()):
        if not (folder.fetch(project, key) or _fetch_from_challenge(folder, key)):
            folder.warnings.append(
                f"PhysioNet has no {key} under {project.name} or {_CHALLENGE}, "
                "so the test set is not scored"
            )


def _fetch_from_challenge(folder: _Folder, key: str) -> bool:
    try:
        with Project(_CHALLENGE) as challenge:
            return folder.fetch(challenge, key)
    except FileNotFoundError:
        return False


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
