"""Fetching reference databases from PhysioNet, through wfdb."""

import hashlib
import io
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path, PurePosixPath

from pafcore._util.errors import ArgumentError, PafcoreError
from pafcore._util.files import make_folder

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
}
"""Each database, by PhysioNet's name for it, and the annotations that scoring needs."""

_KEYS = {"afpdb": ("event-1-answers", "event-2-answers")}
_CHALLENGE = "challenge-2001"
_CHECKSUMS = "SHA256SUMS.txt"
_MARKER = ".pafcore-download"


def download(database: str, folder: Path, progress: Callable[[str], object]) -> list[str]:
    """Fetch a database into one flat folder, continuing any earlier attempt. Returns warnings."""
    if database not in ANNOTATORS:
        raise ArgumentError(f"database: expected one of {', '.join(ANNOTATORS)}, got {database!r}")
    _claim(folder, database)
    try:
        with redirect_stdout(_Progress(progress)):
            _fetch_records(database, folder)
            return [*_fetch_keys(database, folder), *_verify(database, folder)]
    # wfdb raises the last two for a page or a list that is not as it expects.
    except (OSError, ValueError, IndexError) as error:
        raise PafcoreError(
            f"could not download {database} from PhysioNet: {error}. "
            "The same command continues where this one stopped."
        ) from None


def _claim(folder: Path, database: str) -> None:
    """wfdb appends to any shorter file of the same name, and databases share names such as 100."""
    marker = folder / _MARKER
    owner = marker.read_text(encoding="utf-8").strip() if marker.is_file() else None
    if owner != database and any(folder.glob("*.hea")):
        raise ArgumentError(
            f"{folder}: already holds other WFDB records, which could be overwritten; "
            "choose a new folder"
        )
    make_folder(folder)
    marker.write_text(f"{database}\n", encoding="utf-8")


def _fetch_records(database: str, folder: Path) -> None:
    import wfdb

    wfdb.dl_database(database, str(folder), keep_subdirs=False)
    # wfdb fetches only the annotations that the database lists in a file named ANNOTATORS.
    for annotator in ANNOTATORS[database]:
        if _count(folder, annotator) < _count(folder, "hea"):
            wanted = [f"{record}.{annotator}" for record in _records(database)]
            for name in wanted:
                if not (folder / PurePosixPath(name).name).exists():
                    _fetch(database, folder, name)
        if not _count(folder, annotator):
            raise FileNotFoundError(f"it has no .{annotator} annotations")


def _count(folder: Path, extension: str) -> int:
    return sum(1 for _ in folder.glob(f"*.{extension}"))


def _records(database: str, subfolder: str = "") -> list[str]:
    import wfdb

    if not subfolder:
        listed = wfdb.get_record_list(database)
    else:
        version = wfdb.io.download.get_version(database)
        listed = wfdb.get_record_list(f"{database}/{version}/{subfolder}")
    paths = [subfolder + name for name in listed if name]
    return [
        record
        for path in paths
        for record in (_records(database, path) if path.endswith("/") else [path])
    ]


def _fetch(project: str, folder: Path, name: str) -> bool:
    """Whether the project has the file."""
    import wfdb

    try:
        wfdb.dl_files(project, str(folder), [name], keep_subdirs=False, overwrite=True)
    except FileNotFoundError:
        return False
    return True


def _fetch_keys(database: str, folder: Path) -> list[str]:
    return [
        f"PhysioNet has no {key} under {database} or {_CHALLENGE}, so the test set is not scored"
        for key in _KEYS.get(database, ())
        if not (_fetch(database, folder, key) or _fetch(_CHALLENGE, folder, key))
    ]


def _verify(database: str, folder: Path) -> list[str]:
    """Check each file against PhysioNet's checksum, and fetch one that differs once more."""
    if not _fetch(database, folder, _CHECKSUMS):
        return [f"{database} has no {_CHECKSUMS}, so the files were not checked"]
    # Subfolders may hold other versions of a file, so a name can have several checksums.
    known: dict[str, dict[str, str]] = {}
    for line in (folder / _CHECKSUMS).read_text(encoding="utf-8").splitlines():
        checksum, _, path = line.partition(" ")
        path = path.lstrip(" *")
        known.setdefault(PurePosixPath(path).name, {})[checksum] = path
    for file in sorted(folder.iterdir()):
        if (paths := known.get(file.name)) and _sha256(file) not in paths:
            _fetch(database, folder, min(paths.values(), key=len))
            if _sha256(file) not in paths:
                raise ValueError(f"{file.name} does not match its checksum")
    return []


def _sha256(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class _Progress(io.StringIO):
    """Receives what wfdb prints."""

    def __init__(self, show: Callable[[str], object]) -> None:
        super().__init__()
        self._show = show

    def write(self, text: str) -> int:
        if text.strip():
            self._show(text.strip())
        return len(text)
