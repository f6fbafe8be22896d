"""The ATC files of AliveCor's Kardia: blocks, each with a name, a length and a checksum."""

import struct

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files, tracks
from pafcore.io.options import Options
from pafcore.io.tracks import Track

MAGIC, MAX_BYTES = b"ALIVE\0\0\0", 64 << 20
_FIRST_BLOCK, _INT16 = 12, 1
_LEADS = {
    b"ecg ": "I",
    b"ecg2": "II",
    b"ecg3": "III",
    b"ecg4": "aVR",
    b"ecg5": "aVL",
    b"ecg6": "aVF",
}


def read(path: str, options: Options) -> Recording:
    content = files.read_whole(path, MAX_BYTES, "an ATC file")
    with extras.blaming(path, "ATC file"):
        blocks = _blocks(path, content)
        encoding, fs, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
        if encoding != _INT16:
            raise NotImplementedError
        found = [
            Track(name, "nV", fs, nanovolts, samples=np.frombuffer(blocks[key], "<i2"))
            for key, name in _LEADS.items()
            if key in blocks
        ]
    start = tracks.moment(blocks.get(b"info", b"")[:19].decode("latin-1"), "%Y-%m-%dT%H:%M:%S")
    return tracks.recording(path, "Kardia ATC", found, options, start=start)


def _blocks(path: str, content: bytes) -> dict[bytes, bytes]:
    blocks, at = {}, _FIRST_BLOCK
    while at < len(content):
        name, size = struct.unpack_from("<4sI", content, at)
        if (end := at + 8 + size) + 4 > len(content):
            raise FormatError(f"{path}: the file is cut off")
        total = int(np.frombuffer(content[at:end], np.uint8).sum(dtype=np.uint32))
        if name in (*_LEADS, b"fmt ") and total != int.from_bytes(content[end : end + 4], "little"):
            raise FormatError(f"{path}: a block's checksum is wrong")
        blocks[name], at = content[at + 8 : end], end + 4
    return blocks
