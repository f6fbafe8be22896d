"""Polar .hrm exports."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from pafcore._core import decode
from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import beat_lists, files
from pafcore.io.options import Options

_MAX_BYTES = 256 << 20
_RR_MODE = "238"
_PARAMS = re.compile(rb"^[ \t]*\[Params\]", re.IGNORECASE | re.MULTILINE)
_SETTINGS = re.compile(rb"(?:SMode|Monitor|Interval) *=", re.IGNORECASE)
_DATA = re.compile(rb"\[HRData\]", re.IGNORECASE)


def matches(start: bytes) -> bool:
    text = files.as_utf8(start)
    return b"[" in text and bool(_PARAMS.search(text) and _SETTINGS.search(text))


def read(path: str, options: Options) -> Recording:
    text = files.as_utf8(files.read_whole(path, _MAX_BYTES, "a Polar file"))
    interval = _setting(text, b"Interval")
    if interval is None:
        raise FormatError(f"{path}: this Polar file has no Interval setting")
    if interval != _RR_MODE:
        raise FormatError(
            f"{path}: holds averaged heart rates (Interval={interval}), which cannot be analysed; "
            f"only R-R recordings (Interval={_RR_MODE}) can"
        )
    if not (section := _DATA.search(text)):
        raise FormatError(f"{path}: this Polar file has no [HRData] section")
    end = text.find(b"[", section.end())
    first_line = len(text[: section.end()].splitlines()) + 1
    rr_ms, lines = decode.table_numbers(text[:end] if end > 0 else text, ord(" "), first_line, [0])
    if (unreadable := np.isinf(rr_ms)).any():
        raise FormatError(f"{path}: line {lines[unreadable.argmax()]} is not an R-R interval")
    beats = beat_lists.from_intervals(path, rr_ms / 1000)
    recording = beat_lists.recording(path, beats, options)
    return replace(recording, start=_start(text), read_as="R-R intervals in ms")


def _setting(text: bytes, name: bytes) -> str | None:
    match = re.search(rb"(?i)[\r\n][ \t]*" + name + rb"[ \t]*=[ \t]*([\d:]{1,12})", text)
    return match[1].decode() if match else None


def _start(text: bytes) -> datetime | None:
    try:
        stamp = f"{_setting(text, b'Date')} {_setting(text, b'StartTime')}"
        return datetime.strptime(stamp, "%Y%m%d %H:%M:%S")
    except ValueError:
        return None
