"""Every reader: pafcore's own, and those that other packages add."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError, PafcoreError
from pafcore.io import edf, excel, extras, files, ishne, parquet, polar, unread
from pafcore.io.arrays import hdf5, iridia, matlab, npy
from pafcore.io.hospital import aecg, dicom, muse, philips
from pafcore.io.options import Options
from pafcore.io.reader import Finder, Opener, Reader, one
from pafcore.io.research import acqknowledge, bids, brainvision, unisens, xdf
from pafcore.io.text import layout
from pafcore.io.text import reader as text
from pafcore.io.wearables import atc, fit, suunto, wav, withings
from pafcore.io.wfdb import record

ENTRY_POINTS = "pafcore.readers"
ANNOTATOR_EXTENSIONS = ("atr", *record.DETECTORS)


def _magic(start: bytes) -> Callable[[bytes], object]:
    return re.compile(re.escape(start)).match


ISHNE = Reader("ISHNE", one(ishne.read_signal), _magic(ishne.SIGNAL_MAGIC), ("ecg", "ish", "ishne"))
ISHNE_ANNOTATIONS = Reader(
    "ISHNE annotations", one(ishne.read_annotated), _magic(ishne.ANNOTATION_MAGIC), ("ann",)
)
EDF = Reader("EDF", one(edf.read), edf.matches, ("edf", "bdf"))
UNREAD = Reader("unread", one(unread.refuse), unread.matches, objection=unread.objection)
TEXT = Reader("text", one(text.read), layout.is_text, ("rr", "rri", "ibi"), text.objection)
WFDB_ANNOTATIONS = Reader(
    "WFDB",
    one(record.read_annotated),
    record.looks_like_annotations,
    ("dat", *ANNOTATOR_EXTENSIONS),
)

_CERTAIN = (
    ISHNE,
    ISHNE_ANNOTATIONS,
    EDF,
    Reader("NumPy", one(npy.read), _magic(npy.MAGIC), ("npy",)),
    Reader("NumPy archive", npy.archive_recordings, npy.is_archive, ("npz",)),
    Reader("IRIDIA-AF", one(iridia.read), main_file=iridia.main_file),
    Reader("HDF5", hdf5.recordings, hdf5.matches, ("h5", "hdf5")),
    Reader("MATLAB", matlab.recordings, matlab.matches, ("mat",)),
    Reader("Parquet", one(parquet.read), _magic(parquet.MAGIC), objection=parquet.objection),
    Reader("Excel", excel.recordings, excel.matches, objection=excel.objection),
    Reader("DICOM", dicom.recordings, dicom.matches, ("dcm",)),
    Reader("GE MUSE", one(muse.read), muse.matches),
    Reader("Philips", one(philips.read), philips.matches),
    Reader("HL7 aECG", aecg.recordings, aecg.matches),
    Reader("BIDS", one(bids.read), main_file=bids.main_file),
    Reader("BrainVision", one(brainvision.read), main_file=brainvision.main_file),
    Reader("Unisens", unisens.recordings, main_file=unisens.main_file),
    Reader("AcqKnowledge", one(acqknowledge.read), main_file=acqknowledge.main_file),
    Reader("XDF", xdf.recordings, _magic(xdf.MAGIC), ("xdf",)),
    Reader("Garmin FIT", one(fit.read), fit.matches, ("fit",)),
    Reader("Kardia ATC", one(atc.read), _magic(atc.MAGIC), ("atc",)),
    Reader("WAV", one(wav.read), wav.matches, ("wav",)),
    Reader("Withings", withings.recordings, withings.matches),
    Reader("Suunto", one(suunto.read), suunto.matches, ("sml",)),
    Reader("Polar", one(polar.read), polar.matches, ("hrm",)),
)
# These have no magic number, and so are tried last.
_GUESSED = (UNREAD, TEXT, WFDB_ANNOTATIONS)


@cache
def readers() -> tuple[Reader, ...]:
    from importlib.metadata import entry_points

    added = sorted(entry_points(group=ENTRY_POINTS), key=lambda point: point.name)
    return (*_CERTAIN, *map(_added, added), *_GUESSED)


def identify(start: bytes) -> Reader | None:
    return next((reader for reader in readers() if reader.matches(start)), None)


def owner(path: str, find: Finder = files.find) -> tuple[Reader, str] | None:
    """The reader that knows a file by its name, and the main file of its recording."""
    for reader in readers():
        if reader.main_file and (main := reader.main_file(path, find)):
            return reader, main
    return None


def is_recording_extension(extension: str) -> bool:
    return any(extension in reader.extensions for reader in readers())


def _added(point: Any) -> Reader:
    """Another package's module, which docs/maintainers/readers.md describes."""
    try:
        module = point.load()
        recordings = getattr(module, "recordings", None) or one(module.read)
        matches = module.matches
    except Exception as error:
        # To go on without it would skip its files, or misread them as text.
        raise PafcoreError(
            f"the reader {point.name!r} cannot be loaded ({type(error).__name__}: {error}); "
            "mend or uninstall its package"
        ) from error
    return Reader(
        point.name,
        partial(_checked_recordings, f"{point.name} file", recordings),
        matches,
        tuple(getattr(module, "extensions", ())),
        main_file=getattr(module, "main_file", None),
    )


def _checked_recordings(
    what: str, recordings: Callable[[str, Options], Sequence[Opener]], path: str, options: Options
) -> list[Opener]:
    def checked(opener: Opener) -> Recording:
        with extras.blaming(path, what):
            recording = opener()
            return replace(recording, read_as=recording.read_as or what)

    with extras.blaming(path, what):
        if not (found := list(recordings(path, options))):
            raise FormatError(f"{path}: holds no recording")
    return [partial(checked, opener) for opener in found]
