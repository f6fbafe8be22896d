"""XDF, in which Lab Streaming Layer records several streams. pyxdf reads their samples."""

import io
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files, leads, xml
from pafcore.io.arrays.variables import in_memory, table_of
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables.headings import Heading, heading, with_unit
from pafcore.io.tables.reading import read_table
from pafcore.io.tables.title import Title

MAGIC, MAX_BYTES = b"XDF:", 1 << 30
_WHAT = "XDF file"
_STREAM_HEADER, _SAMPLES = 2, 3


class _Stream(NamedTuple):
    fs: float
    channels: list[Heading]
    chunks: list[memoryview]


def recordings(path: str, options: Options) -> list[Opener]:
    content = files.read_whole(path, MAX_BYTES, f"an {_WHAT}")
    with extras.blaming(path, _WHAT):
        streams, is_whole = _streams(path, memoryview(content))
    wanted = {str(name).casefold() for name in (options.column, *(options.leads or ()))}
    choices = (
        [one for one in streams if wanted & {named.name.casefold() for named in one.channels}],
        *(
            [one for one in streams if any(n.role == role for n in one.channels)]
            for role in ("ecg", "rr")
        ),
    )
    if not (found := next(filter(None, choices), None)):
        raise FormatError(f"{path}: has no stream of ECG or R-R intervals with samples in it")
    warnings = () if is_whole else ("the file is cut off, and was read up to there",)
    return [partial(_read, path, stream, options, warnings) for stream in found]


def _streams(path: str, content: memoryview) -> tuple[list[_Stream], bool]:
    """pyxdf trusts each count and expands entities, so it gets only what has been checked."""
    streams: dict[bytes, _Stream] = {}
    read_bytes = len(MAGIC)
    for tag, body, chunk in _chunks(content[len(MAGIC) :]):
        key, read_bytes = bytes(body[:4]), read_bytes + len(chunk)
        if tag == _STREAM_HEADER and (stream := _described(path, bytes(body[4:]), chunk)):
            streams[key] = stream
        elif tag == _SAMPLES and key in streams:
            if _count(body[4:])[0] * len(streams[key].channels) > len(body):
                raise ValueError
            streams[key].chunks.append(chunk)
    return [one for one in streams.values() if one.chunks[1:]], read_bytes == len(content)


def _count(data: memoryview) -> tuple[int, int]:
    """A number of variable length, and where it ends."""
    if data[0] not in (1, 4, 8):
        raise ValueError
    return int.from_bytes(data[1 : 1 + data[0]], "little"), 1 + data[0]


def _chunks(data: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
    while len(data):
        size, start = _count(data)
        if start + size > len(data):
            return
        tag = int.from_bytes(data[start : start + 2], "little")
        yield tag, data[start + 2 : start + size], data[: start + size]
        data = data[start + size :]


def _described(path: str, header: bytes, chunk: memoryview) -> _Stream | None:
    """None for a stream of text."""
    info = xml.parse(path, files.as_text(header or b" ").encode())
    width = int(info.findtext("channel_count", ""))
    if info.findtext("channel_format") == "string" or not 0 < width <= leads.MAX_CHANNELS:
        return None
    kind, name = (info.findtext(key, "") for key in ("type", "name"))
    role = heading(kind).role or ("ecg" if leads.says_ecg(name) and width <= 12 else "other")
    described = info.findall("desc/channels/channel")[:width]
    channels = []
    for channel in described:
        named = heading(channel.findtext("label", ""))
        own = heading(channel.findtext("type", "")).role or named.role or role
        channels.append(with_unit(named._replace(role=own), channel.findtext("unit", "")))
    channels += [Heading("", role, "")] * (width - len(described))
    return _Stream(float(info.findtext("nominal_srate", "0")), channels, [chunk])


def _read(path: str, stream: _Stream, options: Options, warnings: tuple[str, ...]) -> Recording:
    pyxdf = extras.library(path, "pyxdf", "research", f"an {_WHAT}")
    with extras.blaming(path, _WHAT), extras.quiet("pyxdf"):
        file = io.BytesIO(b"".join([MAGIC, *stream.chunks]))
        (loaded,), _ = pyxdf.load_xdf(file, synchronize_clocks=False, dejitter_timestamps=False)
        stamps, samples = loaded["time_stamps"], loaded["time_series"]
        columns = [in_memory("", column) for column in (stamps, *samples.T)]
    if len(stamps) < 2:
        raise FormatError(f"{path}: holds no samples")
    # The stamps go in as a time column, which shows where packets were lost.
    named = (Heading("time", "time", "s", quotable=True), *stream.channels)
    is_sampled = 0 < stream.fs < 1e9 and any(one.role == "ecg" for one in named)
    title = Title(rates=(stream.fs,) if is_sampled else ())
    return read_table(table_of(path, columns, named, title, warnings), options)
