"""Readers, a module per format. Internal: use `pafcore.read`."""

import os
from functools import partial

from pafcore._data.recording import Recording
from pafcore._util.errors import ArgumentError
from pafcore.io.discovery import Discovery, Entry, discover, sole_recording
from pafcore.io.files import is_file
from pafcore.io.formats import read_path, read_with_beats_beside
from pafcore.io.listing import File, Listing, walk
from pafcore.io.options import LeadChoice, Options
from pafcore.io.packed.paths import is_zip_name
from pafcore.io.packed.scratch import sharing

__all__ = [
    "Discovery",
    "Entry",
    "File",
    "LeadChoice",
    "Listing",
    "Options",
    "discover",
    "read",
    "walk",
]


def read(
    path: str | os.PathLike[str],
    *,
    beats: str = "auto",
    fs: float | None = None,
    leads: LeadChoice | None = None,
    values: str | None = None,
    column: str | int | None = None,
) -> Recording:
    """Read a recording: WFDB, EDF, a hospital's or a device's file, a table or an array.

    Binary signals stay on disk until their samples are needed. Any file may be compressed, as
    `x.edf.gz`, or lie in a zip archive, as `mitdb.zip/100`.

    Args:
        path: Any file of the recording. A WFDB record may be named without `.hea`, and
            a zip archive stands for the one recording that it holds. `x.xlsx#2` is the second
            recording of a file that has several.
        beats: `"auto"` takes reviewed annotations, else detects beats in the signal, else takes
            any annotations. `"detect"` and `"annotations"` insist on one or the other, and an
            extension such as `"qrs"` names an annotation file.
        fs: The sampling rate in Hz, for files that state none.
        leads: Names, or positions from 0, of the channels to use instead of all ECG leads.
        values: What a table or an array holds, if that is ambiguous: `"rr_ms"`, `"rr_s"`,
            `"times_s"`, `"times_ms"`, `"samples"` or `"ecg"`.
        column: The name, or position from 0, of a table's column of intervals or beat times.

    Raises:
        FormatError: The file is missing, damaged beyond use, or ambiguous.

    Examples:
        >>> pafcore.read("pafcore-demo/af", leads="II")
        <Recording 'af', 7200 s, 1-lead ECG at 128 Hz>
    """
    options = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    if not isinstance(path, str | os.PathLike) or "\0" in (name := os.fsdecode(path)):
        raise ArgumentError(f"path: expected the path of a file, got {path!r:.80}")
    name = os.path.expanduser(name)
    with sharing() as keep_unpacked:
        if is_zip_name(name) and is_file(name):
            reader = partial(read_path, sole_recording(name))
            recording = read_with_beats_beside(name, reader, options)
        else:
            recording = read_path(name, options)
        if recording.signal is not None:
            keep_unpacked(recording.signal)
    return recording
