"""WFDB header files.

wfdb's own parser imports pandas, takes milliseconds, and refuses a header over a bad date.
"""

import math
import os
import re
from datetime import date, datetime, time
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.leads import MAX_CHANNELS

MAX_HEADER_BYTES = 4 << 20
GAP = "~"

_NULL_FORMAT = 0
_USUAL_ENDING = re.compile(r"(?i)(?:_?\d{1,4}|_layout)?\.(?:dat|hea|mat|ecg|edf|flac|d\d)")
_DEFAULT_FS = 250.0
_DEFAULT_GAIN = 200.0
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_INTEGER = r"(?:\s+([-+]?\d{1,18})(?!\S))?"
_RECORD_LINE = re.compile(
    rf"[^\s/]+(?:/(\d{{1,9}}))?\s+(\d{{1,9}})"
    rf"(?:\s+({_NUMBER})(?:[/(]\S*)?(?:\s+(\d{{1,18}})(?:\s+(.*))?)?)?",
    re.ASCII,
)
_SIGNAL_LINE = re.compile(
    r"(\S+)\s+(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,18}))?"
    rf"(?:\s+({_NUMBER})(?:\(([-+]?\d{{1,18}})\))?(?:/(\S*))?{_INTEGER * 5}(?:\s+(.*))?)?",
    re.ASCII,
)
_SEGMENT_LINE = re.compile(r"(\S+)\s+(\d{1,18})(?:\s.*)?", re.ASCII)
_START = re.compile(
    r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.(\d*))?(?:\s+(\d\d?)/(\d\d?)/(\d{4}|0))?", re.ASCII
)


class SignalSpec(NamedTuple):
    file_name: str
    format: int
    samples_per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    unit: str
    name: str
    initial: int
    """The value that the differences of format 8 start from."""
    line: int

    @property
    def is_null(self) -> bool:
        """Whether the signal is described, but was not recorded."""
        return self.format == _NULL_FORMAT or self.file_name == GAP


class Segment(NamedTuple):
    name: str
    n_frames: int
    line: int


class Header(NamedTuple):
    path: str
    """For messages. That of a segment may be an alias."""
    folder: str
    record: str
    """The name of the whole record's header file, without its extension."""
    fs: float
    """Frames per second."""
    n_frames: int | None
    start: datetime | time | None
    signals: tuple[SignalSpec, ...]
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...]

    def locate(self, name: str, what: str, line: int) -> tuple[str, str]:
        """The path of a file that the header names, and what messages may call it.

        The name is free text, and may be the patient's. It is shown only if it is the record's.
        """
        expected = os.path.join(self.folder, name)
        path = files.find(expected) or expected
        if name.startswith(self.record) and _USUAL_ENDING.fullmatch(name, len(self.record)):
            return path, path
        return path, f"{self.path} (the {what} on line {line})"


def read_header(path: str) -> Header:
    lines = _numbered_lines(files.read_whole(path, MAX_HEADER_BYTES, "a header"))
    if not lines or not (record := _RECORD_LINE.fullmatch(lines[0][1])):
        raise FormatError(
            f"{path}: is not a WFDB header: it does not begin with a record's name, "
            "number of signals, sampling rate and length"
        )
    n_segments, n_signals, rate, length, clock = record.groups()
    fs = float(rate) if rate else _DEFAULT_FS
    if not 1e-9 < fs < 1e12:
        raise FormatError(f"{path}: the sampling rate is {fs:g} Hz")
    if int(n_signals) > MAX_CHANNELS:
        raise FormatError(f"{path}: declares {n_signals} signals; the limit is {MAX_CHANNELS}")
    declared, what = (int(n_segments), "segments") if n_segments else (int(n_signals), "signals")
    body = lines[1 : 1 + declared]
    if len(body) < declared:
        raise FormatError(f"{path}: declares {declared} {what} but describes {len(body)}")
    start, warnings = None, []
    try:
        start = _parse_start(clock) if clock else None
    except ValueError:
        warnings.append("the header's start time or date is malformed, so the start is unknown")
    return Header(
        path,
        os.path.dirname(path),
        files.split_extension(os.path.basename(path))[0],
        fs,
        int(length or 0) or None,
        start,
        () if n_segments else tuple(_parse_signal(path, *line) for line in body),
        tuple(_parse_segment(path, *line) for line in body) if n_segments else (),
        tuple(warnings),
    )


def named_files(path: str) -> tuple[list[str], list[str]]:
    """The paths of the signal files and segments' headers that even a damaged header names."""
    try:
        data = files.read_start(path, files.SNIFF_BYTES)
        if len(data) == files.SNIFF_BYTES:
            data = files.read_start(path, MAX_HEADER_BYTES)
    except FormatError:
        return [], []
    record, *names = [line.split(None, 1)[0] for _, line in _numbered_lines(data)] or [""]
    local = dict.fromkeys(filter(None, map(_within_folder, names)))
    paths = [os.path.join(os.path.dirname(path), name) for name in local]
    return ([], [f"{name}.hea" for name in paths]) if "/" in record else (paths, [])


def _numbered_lines(data: bytes) -> list[tuple[int, str]]:
    lines = (files.as_text(line).strip() for line in files.as_utf8(data).splitlines())
    return [(number, line) for number, line in enumerate(lines, 1) if line and line[0] != "#"]


def _parse_start(text: str) -> datetime | time:
    if not (match := _START.fullmatch(text)):
        raise ValueError(text)
    hour, minute, second, fraction, day, month, year = match.groups("0")
    clock = time(int(hour), int(minute), int(second), int(fraction[:6].ljust(6, "0")))
    # 0/0/0 is the usual way to write that there is no date.
    if not (int(day) or int(month) or int(year)):
        return clock
    return datetime.combine(date(int(year), int(month), int(day)), clock)


def _parse_signal(path: str, number: int, line: str) -> SignalSpec:
    if not (match := _SIGNAL_LINE.fullmatch(line)):
        raise FormatError(f"{path}: line {number} is not a valid description of a signal")
    file_name, code, per_frame, skew, offset, gain, baseline, unit, _, zero, initial, *_, name = (
        match.groups()
    )
    adc_gain = float(gain or 0) or _DEFAULT_GAIN
    if not -30 < math.log10(abs(adc_gain)) < 30:
        raise FormatError(f"{path}: line {number} has a gain of {adc_gain:g}")
    return SignalSpec(
        _local_name(path, number, file_name),
        int(code),
        int(per_frame or 0) or 1,
        int(skew or 0),
        int(offset or 0),
        adc_gain,
        int(baseline or zero or 0),
        unit or "mV",
        name or "",
        int(initial or zero or 0),
        number,
    )


def _parse_segment(path: str, number: int, line: str) -> Segment:
    if not (match := _SEGMENT_LINE.fullmatch(line)):
        raise FormatError(f"{path}: line {number} is not a segment's name and length")
    return Segment(_local_name(path, number, match[1]), int(match[2]), number)


def _local_name(path: str, number: int, name: str) -> str:
    if (local := _within_folder(name)) is None:
        raise FormatError(f"{path}: line {number} names a file outside the header's folder")
    return local


def _within_folder(name: str) -> str | None:
    """A name such as `./x.dat` or `signals/x.dat` in plain form. None if it leads elsewhere."""
    parts = name.replace("\\", "/").split("/")
    if not parts[0] or parts[0][1:2] == ":" or ".." in parts or "\0" in name:
        return None
    return os.sep.join(part for part in parts if part not in ("", ".")) or None
