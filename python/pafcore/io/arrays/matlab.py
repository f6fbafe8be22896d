"""MATLAB files of versions 5 to 7, which scipy loads. Those of 7.3 are HDF5."""

import io
import re
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from pafcore._util.errors import FormatError
from pafcore._util.words import count
from pafcore.io import extras, files
from pafcore.io.arrays import choice
from pafcore.io.arrays.variables import (
    MAX_LOADED_BYTES,
    MAX_VARIABLES,
    Variable,
    in_memory,
)
from pafcore.io.options import Options
from pafcore.io.reader import Opener

_WHAT = "MATLAB file"
_HEADER = re.compile(rb"(?s)MATLAB 5\.0 MAT-file.{105}(?:\0\x01IM|\x01\0MI)")
_HEADER_BYTES = 128
_MAX_DEPTH = 8
# A smaller variable is no recording.
_SETTING_BYTES = 1024
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)


def matches(start: bytes) -> bool:
    return bool(_HEADER.match(start))


def recordings(path: str, options: Options) -> list[Opener]:
    from scipy.io import loadmat

    content = files.read_whole(path, MAX_LOADED_BYTES, "a MATLAB file before version 7.3")
    with extras.blaming(path, _WHAT):
        plain, n_left_out = _checked(path, content)
        loaded = loadmat(io.BytesIO(plain), simplify_cells=True)  # type: ignore[arg-type]
    named = {name: value for name, value in loaded.items() if not name.startswith("__")}
    variables = list(_flattened("", named))
    if len(variables) > MAX_VARIABLES:
        raise FormatError(f"{path}: has {len(variables)} arrays; the limit is {MAX_VARIABLES}")
    left_out = (
        f"left out {count(n_left_out, 'variable')} with objects such as tables, complex numbers, "
        f"or nesting over the limit of {_MAX_DEPTH} levels"
    )
    if n_left_out and not any(np.prod(one.shape) > 1 for one in variables):
        raise FormatError(f"{path}: holds no array of real numbers; {left_out}")
    return choice.recordings(path, variables, options, (left_out,) if n_left_out else ())


def _flattened(name: str, value: object) -> Iterator[Variable]:
    """The arrays in structures and cells, each named by its path."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        value = value.ravel().tolist()
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        value = np.array(value)
    if isinstance(value, list):
        value = {f"{number}/{name.rpartition('/')[2]}": v for number, v in enumerate(value, 1)}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}/{key}".lstrip("/"), item)
    elif (array := np.asarray(value)).dtype.kind in "iufbU":
        yield in_memory(name, array)


def _checked(path: str, content: bytes) -> tuple[bytes, int]:
    """The file with its plain variables only, unpacked, and how many others it has.

    scipy trusts each type and size, and a wrong one can crash it or use up the memory.
    """
    order = "<" if content[126:128] == b"IM" else ">"
    parts, room, n_left_out = [content[:_HEADER_BYTES]], MAX_LOADED_BYTES, 0
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            # The first bytes give the size, so that nothing over the limit is unpacked.
            kind, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))
            if size <= room:
                body = memoryview(zlib.decompressobj().decompress(body, size + 8))[8:]
            room -= size
        if room < 0:
            raise FormatError(
                f"{path}: its arrays are over the limit of {MAX_LOADED_BYTES >> 20} MiB; "
                "save it as version 7.3"
            )
        if kind == _MATRIX and _is_plain(body, order, 0):
            parts += [struct.pack(f"{order}II", _MATRIX, len(body)), bytes(body)]
        else:
            n_left_out += len(body) > _SETTING_BYTES
    return b"".join(parts), n_left_out


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # up to four bytes share the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(len(data), end):
            raise EOFError
        yield kind, data[start : start + size]
        data = data[end:]


def _is_plain(matrix: memoryview, order: str, depth: int) -> bool:
    """Whether it is real numbers, text, or a structure or cell of those. Raises if damaged."""
    if not len(matrix):
        return depth > 0
    (_, flags), *rest = _elements(matrix, order)
    (word, _) = struct.unpack(f"{order}II", flags)
    kind, is_complex = word & 0xFF, word & 0x800
    if is_complex or depth > _MAX_DEPTH or kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return False
    (_, sizes), _name, *parts = rest
    n_items = np.frombuffer(sizes, f"{order}i4").prod(dtype=float)
    if not 0 <= n_items <= len(matrix):
        raise ValueError
    if kind in (_CHAR, *_NUMERIC):
        ((data_type, _),) = parts
        if data_type not in _DATA_TYPES:
            raise ValueError
        return True
    if kind == _STRUCT:
        (_, name_bytes), (_, names), *parts = parts
        n_items *= len(names) // struct.unpack(f"{order}i", name_bytes)[0]
    if len(parts) != n_items or any(part_kind != _MATRIX for part_kind, _ in parts):
        raise ValueError
    return all(_is_plain(part, order, depth + 1) for _, part in parts)
