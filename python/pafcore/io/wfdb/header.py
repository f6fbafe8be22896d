"""WFDB header files.

wfdb's own parser imports pandas, takes milliseconds, and refuses a header over a bad date.
"""

import math
import re
from datetime import date, datetime, time
from typing import NamedTuple

from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.leads import MAX_CHANNELS

MAX_HEADER_BYTES = 4 << 20
GAP = "~"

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


class Segment(NamedTuple):
    name: str
    n_frames: int


class Header(NamedTuple):
    path: str
    fs: float
    """Frames per second."""
    n_frames: int | None
    start: datetime | time | None
    signals: tuple[SignalSpec, ...]
    segments: tuple[Segment, ...]
    warnings: tuple[str, ...]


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
        fs,
        int(length or 0) or None,
        start,
        () if n_segments else tuple(_parse_signal(path, *line) for line in body),
        tuple(_parse_segment(path, *line) for line in body) if n_segments else (),
        tuple(warnings),
    )


def named_files(path: str) -> tuple[list[str], list[str]]:
    """The signal files and the segments' headers that a header names, even a damaged one."""
    try:
        data = files.read_start(path, files.SNIFF_BYTES)
        if len(data) == files.SNIFF_BYTES:
            data = files.read_start(path, MAX_HEADER_BYTES)
    except FormatError:
        return [], []
    record, *names = [line.split(None, 1)[0] for _, line in _numbered_lines(data)] or [""]
    distinct = list(dict.fromkeys(names))
    return ([], [f"{name}.hea" for name in distinct]) if "/" in record else (distinct, [])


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
    file_name, code, per_frame, skew, offset, gain, baseline, unit, _, zero, *_, name = (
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
    )


def _parse_segment(path: str, number: int, line: str) -> Segment:
    if not (match := _SEGMENT_LINE.fullmatch(line)):
        raise FormatError(f"{path}: line {number} is not a segment's name and length")
    return Segment(_local_name(path, number, match[1]), int(match[2]))


def _local_name(path: str, number: int, name: str) -> str:
    if "/" in name or "\\" in name or "\0" in name:
        raise FormatError(f"{path}: line {number} names a file outside the header's folder")
    return name
