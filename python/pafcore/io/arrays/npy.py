"""NumPy's .npy arrays, and .npz archives of them. Nothing is unpickled."""

import math
import re
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files
from pafcore.io.arrays import choice
from pafcore.io.arrays.variables import MAX_VARIABLES, Variable
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables.frames import Spool

MAGIC = b"\x93NUMPY"

_ARCHIVE = ".npz archive"
_MAX_MEMBER_BYTES = 16 << 30
_COPY_BYTES = 1 << 20
_FIELDS = (
    re.compile(rb"'descr': *'([<>|=](?:[iu][1248]|f[248]|b1|[SU][1-9]\d?))'"),
    re.compile(rb"'fortran_order': *(True|False)"),
    re.compile(rb"'shape': *\(([\d, L]{0,80})\)"),
)


class _Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    first_byte: int


def is_archive(start: bytes) -> bool:
    """Whether this is a zip archive whose first member is an array."""
    name = start[30 : 30 + int.from_bytes(start[26:28], "little")]
    return start.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def read(path: str, options: Options) -> Recording:
    header = _header(path, files.read_start(path, files.SNIFF_BYTES))
    if header is None or header.dtype.kind not in "iuf":
        raise FormatError(f"{path}: holds something other than an array of real numbers")
    if len(header.shape) not in (1, 2) or min(header.shape) <= 0:
        raise FormatError(f"{path}: has shape {header.shape}, not (samples,) or (samples, leads)")
    variable = _variable("", header, partial(_file_bytes, path))
    n_rows, width = variable.rows_and_width
    held = max(files.size_of(path) - header.first_byte, 0) // header.dtype.itemsize
    is_by_lead = header.is_fortran != variable.is_transposed
    present = min(n_rows, held - n_rows * (width - 1) if is_by_lead else held // width)
    damage = f"holds {max(present, 0)} samples per lead, but its header declares {n_rows}"
    if present == n_rows:
        return choice.recordings(path, [variable], options)[0]()
    if present <= width:
        raise FormatError(f"{path}: {damage}")

    def read_present(index: tuple[slice, ...]) -> NDArray[Any]:
        start, stop, _ = index[0].indices(present)
        return variable.rows(start, stop)[:, index[1]]

    shortened = Variable("", (present, width), header.dtype, read_present)
    return choice.recordings(path, [shortened], options, (f"the file {damage}",))[0]()


def archive_recordings(path: str, options: Options) -> list[Opener]:
    variables = []
    with files.open_binary(path) as stream, extras.blaming(path, _ARCHIVE):
        archive = zipfile.ZipFile(stream)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if len(members) > MAX_VARIABLES:
            raise FormatError(f"{path}: has {len(members)} arrays; the limit is {MAX_VARIABLES}")
        for member in members:
            with archive.open(member) as content:
                header = _header(path, content.read(files.SNIFF_BYTES))
            if header is None:
                continue
            n_bytes = header.first_byte + math.prod(header.shape) * header.dtype.itemsize
            if n_bytes > min(member.file_size, _MAX_MEMBER_BYTES):
                limit = f"{_MAX_MEMBER_BYTES >> 30} GiB"
                raise FormatError(f"{path}: has an array that is cut off, or over {limit}")
            spooled = cache(partial(_unpacked, path, member))
            read_bytes = partial(lambda spool, at, n: spool().read(at, n), spooled)
            variables.append(_variable(member.filename[:-4], header, read_bytes))
    return choice.recordings(path, variables, options)


def _file_bytes(path: str, offset: int, n_bytes: int) -> bytes:
    with files.open_binary(path) as stream:
        stream.seek(offset)
        if len(content := stream.read(n_bytes)) < n_bytes:
            raise OSError("the file shrank while it was being read")
    return content


def _unpacked(path: str, member: zipfile.ZipInfo) -> Spool:
    spool, n_bytes = Spool(path), 0
    with (
        files.open_binary(path) as stream,
        extras.blaming(path, _ARCHIVE),
        zipfile.ZipFile(stream).open(member) as content,
    ):
        while block := content.read(_COPY_BYTES):
            spool.append(block)
            n_bytes += len(block)
    if n_bytes < member.file_size:
        raise FormatError(f"{path}: has an array that is cut off")
    return spool


def _variable(name: str, header: _Header, read_bytes: Callable[[int, int], bytes]) -> Variable:
    shape, is_fortran, dtype, first_byte = header

    def items(first: int, count: int) -> NDArray[Any]:
        size = dtype.itemsize
        return np.frombuffer(read_bytes(first_byte + first * size, count * size), dtype)

    def read_slices(index: tuple[slice, ...]) -> NDArray[Any]:
        if len(shape) not in (1, 2):
            return items(0, math.prod(shape)).reshape(shape)
        ranges = [range(*part.indices(size)) for part, size in zip(index, shape, strict=True)]
        if len(shape) == 1:
            return items(ranges[0].start, len(ranges[0]))
        (outer, inner), run = (ranges[::-1], shape[0]) if is_fortran else (ranges, shape[1])
        if len(inner) == run:
            block = items(outer.start * run, len(outer) * run).reshape(len(outer), run)
        else:
            block = np.stack([items(line * run + inner.start, len(inner)) for line in outer])
        return block.T if is_fortran else block

    return Variable(name, shape, dtype, read_slices)


def _header(path: str, start: bytes) -> _Header | None:
    """None for an array of objects or records. numpy's reader evaluates the header as Python."""
    text_at = 10 if start[6:7] == b"\x01" else 12
    first_byte = text_at + int.from_bytes(start[8:text_at], "little")
    stored, order, sizes = (field.search(start, text_at, first_byte) for field in _FIELDS)
    if not (order and sizes):
        raise FormatError(f"{path}: the .npy header is damaged")
    if not stored:
        return None
    shape = tuple(map(int, re.findall(rb"\d+", sizes[1])))
    return _Header(shape, order[1] == b"True", np.dtype(stored[1].decode()), first_byte)
