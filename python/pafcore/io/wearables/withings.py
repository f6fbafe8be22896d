"""`signal.csv` of a Withings export, which has a row for each ECG, in microvolts."""

import csv
import re
from functools import partial

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files, tracks
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tracks import Track

MAX_BYTES = 1 << 30
_WHAT = "Withings export"
_HEADER = re.compile(rb"date,type,frequency,duration,(?:\w+,)*signal\b")


def matches(start: bytes) -> bool:
    return bool(_HEADER.match(files.as_utf8(start[:512]).replace(b'"', b"")))


def recordings(path: str, options: Options) -> list[Opener]:
    _, *lines = files.as_utf8(files.read_whole(path, MAX_BYTES, f"a {_WHAT}")).splitlines()
    # A doctor's note at the end of a row may run over several lines.
    if not (rows := [line for line in lines if re.match(rb'"?\d{4}-\d\d-\d\d |.{0,80},"\[', line)]):
        raise FormatError(f"{path}: lists no ECG")
    return [partial(_read, path, row, options) for row in rows]


def _read(path: str, row: bytes, options: Options) -> Recording:
    with extras.blaming(path, _WHAT):
        before, rest = row.decode("latin-1").split('"[', 1)
        listed, _ = rest.split(']"', 1)
        date, _kind, fs, *_ = next(csv.reader([before]))
        track = Track("I", "uV", float(fs), samples=np.array(listed.split(","), np.float64))
    start = tracks.moment(date, "%Y-%m-%d %H:%M:%S")
    return tracks.recording(path, "Withings", [track], options, start=start)
