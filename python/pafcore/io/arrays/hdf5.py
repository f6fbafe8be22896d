"""HDF5 files, which include MATLAB's of version 7.3. Samples stay in the file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files
from pafcore.io.arrays.variables import MAX_VARIABLES, Variable, read_variables, statement
from pafcore.io.options import Options
from pafcore.io.tables.headings import unit_of

_MAGIC = b"\x89HDF\r\n\x1a\n"
_WHAT = "HDF5 file"
# gzip packs no better, so a larger dataset is one that was declared and never written.
_MAX_PACKING = 1100
_MAX_TEXT_ROWS = 1 << 22


def matches(start: bytes) -> bool:
    """The signature may follow a block of the user's own, as it does MATLAB's header."""
    return any(start.startswith(_MAGIC, at) for at in (0, 512, 1024, 2048))


def read(path: str, options: Options) -> Recording:
    variables, statements = contents(path)
    return read_variables(path, variables, options, statements=statements)


def contents(path: str) -> tuple[list[Variable], list[str]]:
    """The datasets, and the attributes as lines of a title."""
    variables: list[Variable] = []
    statements: list[str] = []
    largest_bytes = files.size_of(path) * _MAX_PACKING

    def visit(name: str, item: Any) -> None:
        if len(variables) > MAX_VARIABLES or len(statements) > 16 * MAX_VARIABLES:
            raise FormatError(f"{path}: has more than the limit of {MAX_VARIABLES} arrays")
        if name.startswith("#"):  # MATLAB's own records
            return
        attributes = _attributes(item)
        is_dataset = hasattr(item, "dtype") and getattr(item, "shape", None) is not None
        # One array's unit says nothing about another's.
        own = {key for key in attributes if is_dataset and key.lower() in ("unit", "units")}
        statements.extend(line for key, line in attributes.items() if key not in own)
        # A dataset may point into other files, which were not asked for.
        if not is_dataset or item.external or item.is_virtual:
            return
        if math.prod(item.shape) * item.dtype.itemsize > largest_bytes:
            raise FormatError(
                f"{path}: declares an array of shape {item.shape} that it cannot hold"
            )
        if attributes.get("MATLAB_class", "").endswith("char"):
            text = "".join(map(chr, item[()].ravel().tolist())) if item.size < 200 else ""
            statements.append(statement(name, np.array(text)))
            return
        unit = next((unit_of(attributes[key].partition(": ")[2]) for key in own), "")
        variables.extend(_variables(path, name, item, unit))

    with _opened(path) as file:
        visit("", file)
        file.visititems(visit)
    return variables, statements


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    h5py = extras.library(path, "h5py", "hdf5", f"an {_WHAT}")
    with files.open_binary(path) as stream, extras.blaming(path, _WHAT), h5py.File(stream) as file:
        yield file


def _attributes(item: Any) -> dict[str, str]:
    shapes = {key: item.attrs.get_id(key).shape for key in item.attrs}
    single = [key for key, shape in shapes.items() if shape is not None and math.prod(shape) == 1]
    plain = [key for key in single if _is_plain(item.attrs.get_id(key).dtype)]
    return {key: statement(key, np.asarray(item.attrs[key])) for key in plain}


def _is_plain(dtype: np.dtype[Any]) -> bool:
    """Numbers, or text of a fixed or any length."""
    notes: dict[str, Any] = dict(dtype.metadata or ())
    return dtype.kind in "iufbS" or notes.get("vlen") in (str, bytes)


def _variables(path: str, name: str, dataset: Any, unit: str) -> Iterator[Variable]:
    """A dataset, or each field of a table of records."""
    for field in dataset.dtype.names or [None]:
        dtype = dataset.dtype[field] if field else dataset.dtype
        if _is_plain(dtype) and (dtype.kind != "O" or dataset.size <= _MAX_TEXT_ROWS):
            dtype = np.dtype("S80") if dtype.kind == "O" else dtype
            read_slices = partial(_read_slices, path, name, field, dtype)
            yield Variable(
                f"{name}/{field}" if field else name, dataset.shape, dtype, read_slices, unit
            )


def _read_slices(
    path: str, name: str, field: str | None, dtype: np.dtype[Any], index: tuple[slice, ...]
) -> NDArray[Any]:
    with _opened(path) as file:
        return np.asarray((file[name].fields(field) if field else file[name])[index], dtype)
