"""HDF5 files, which include MATLAB's of version 7.3. Samples stay in the file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._util.errors import FormatError
from pafcore.io import extras, files, leads
from pafcore.io.arrays import choice
from pafcore.io.arrays.variables import MAX_VARIABLES, Variable, in_memory
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables.headings import TICKS_PER_S, Role, heading, unit_of
from pafcore.io.text import opensignals

_MAGIC = b"\x89HDF\r\n\x1a\n"
_WHAT = "HDF5 file"
# gzip packs no better, so a larger dataset is one that was declared and never written.
_MAX_PACKING = 1100
_MAX_TEXT_ROWS = 1 << 22
_MAX_DEPTH = 32

_Notes = tuple[tuple[str, ...], ...]


def matches(start: bytes) -> bool:
    """The signature may follow a block of the user's own, as it does MATLAB's header."""
    return any(start.startswith(_MAGIC, at) for at in (0, 512, 1024, 2048))


def recordings(path: str, options: Options) -> list[Opener]:
    return choice.recordings(path, contents(path), options)


def contents(path: str) -> list[Variable]:
    with _opened(path) as file:
        return list(_Walk(path, file).variables("", file, ()))


class _Walk:
    def __init__(self, path: str, file: Any) -> None:
        self._path, self._file, self._seen = path, file, set[Any]()
        self._largest_bytes = files.size_of(path) * _MAX_PACKING

    def variables(self, name: str, item: Any, notes: _Notes) -> Iterator[Variable]:
        """In a dataset or a group. `notes` are the attributes of the groups that it lies in."""
        if item.id in self._seen:
            return
        self._seen.add(item.id)
        if len(self._seen) > MAX_VARIABLES:
            raise FormatError(f"{self._path}: has more than the limit of {MAX_VARIABLES} arrays")
        if len(notes) > _MAX_DEPTH:
            raise FormatError(f"{self._path}: nests deeper than the limit of {_MAX_DEPTH} levels")
        attributes = _attributes(item)
        if hasattr(item, "keys"):
            # Beside its channels, OpenSignals keeps summaries of them, and digital ports.
            is_device = "sampling rate" in attributes and "raw" in item
            for key in ["raw"] if is_device else item:
                # A link may lead into other files, and a name with # to MATLAB's own records.
                if type(item.get(key, getlink=True)).__name__ == "HardLink" and key[0] != "#":
                    own = (_lines(attributes), *notes)
                    yield from self.variables(f"{name}/{key}".lstrip("/"), item[key], own)
        elif getattr(item, "shape", None) is not None and not (item.external or item.is_virtual):
            yield from self._in_dataset(name, item, attributes, notes)

    def _in_dataset(
        self, name: str, item: Any, attributes: dict[str, Any], notes: _Notes
    ) -> Iterator[Variable]:
        if math.prod(item.shape) * item.dtype.itemsize > self._largest_bytes:
            raise FormatError(
                f"{self._path}: declares an array of shape {item.shape} that it cannot hold"
            )
        kind = str(attributes.get("matlab_class", ""))
        if kind == "char":
            text = "".join(map(chr, item[()].ravel().tolist())) if item.size < 200 else ""
            yield in_memory(name, np.array(text))
        elif "ref" in (item.dtype.metadata or ()) and item.size <= MAX_VARIABLES:
            yield from self._in_cells(name, item, notes, is_field=not kind)
        elif not attributes.get("matlab_empty"):
            for variable in _variables(self._path, name, item):
                yield _described(variable, attributes, notes)

    def _in_cells(
        self, name: str, item: Any, notes: _Notes, *, is_field: bool
    ) -> Iterator[Variable]:
        """MATLAB's cell arrays, and each field of an array of structures, are references."""
        folder, _, leaf = name.rpartition("/")
        found = [
            variable
            for number, reference in enumerate(item[()].ravel(), 1)
            if reference
            for variable in self.variables(
                f"{folder if is_field else name}/{number}/{leaf}",
                self._file[reference],
                ((), *notes),
            )
        ]
        if found and not is_field and all(one.dtype.kind == "U" for one in found):
            found = [in_memory(name, np.array([one.read(()) for one in found]))]
        yield from found


def _described(variable: Variable, attributes: dict[str, Any], notes: _Notes) -> Variable:
    def stated(*keys: str) -> Any:
        return next((attributes[key] for key in keys if key in attributes), None)

    gain = float(stated("conversion", "scale_factor") or 1)
    zero = (
        -float(stated("add_offset") or ("conversion" in attributes and stated("offset")) or 0)
        / gain
    )
    role: Role | None = None
    if sensor := str(stated("sensor", "modality") or ""):
        is_unspecified = sensor.upper().startswith(opensignals.UNSPECIFIED)
        role = (
            "ecg"
            if leads.says_ecg(sensor)
            else ""
            if is_unspecified
            else heading(sensor).role or "other"
        )
    own = {key: value for key, value in attributes.items() if key not in ("unit", "units")}
    variable = variable._replace(
        unit=str(stated("unit", "units") or ""), role=role, notes=(_lines(own), *notes)
    )
    if not 1e-30 < abs(gain) < 1e30 or not abs(zero) < 1e30:
        raise ValueError
    # An ECG stays as it is stored, but times and intervals are told apart by their true size.
    if (gain, zero) == (1, 0) or unit_of(variable.unit) not in TICKS_PER_S:
        return variable._replace(gain=gain, zero=zero)
    return variable._replace(
        read=lambda index: (variable.read(index) - zero) * gain, dtype=np.dtype(np.float64)
    )


def _lines(attributes: dict[str, Any]) -> tuple[str, ...]:
    return tuple(f"{key}: {value}" for key, value in attributes.items())


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    h5py = extras.library(path, "h5py", "hdf5", f"an {_WHAT}")
    with files.open_binary(path) as stream, extras.blaming(path, _WHAT), h5py.File(stream) as file:
        yield file


def _attributes(item: Any) -> dict[str, Any]:
    shapes = {key: item.attrs.get_id(key).shape for key in item.attrs}
    single = [key for key, shape in shapes.items() if shape is not None and math.prod(shape) == 1]
    plain = [key for key in single if _is_plain(item.attrs.get_id(key).dtype)]
    values = {key.lower(): np.asarray(item.attrs[key]).item() for key in plain}
    return {k: files.as_text(v) if isinstance(v, bytes) else v for k, v in values.items()}


def _is_plain(dtype: np.dtype[Any]) -> bool:
    """Numbers, or text of a fixed or any length."""
    notes: dict[str, Any] = dict(dtype.metadata or ())
    return dtype.kind in "iufbS" or notes.get("vlen") in (str, bytes)


def _variables(path: str, name: str, dataset: Any) -> Iterator[Variable]:
    """A dataset, or each field of a table of records."""
    for field in dataset.dtype.names or [None]:
        dtype = dataset.dtype[field] if field else dataset.dtype
        if _is_plain(dtype) and (dtype.kind != "O" or dataset.size <= _MAX_TEXT_ROWS):
            dtype = np.dtype("S80") if dtype.kind == "O" else dtype
            read_slices = partial(_read_slices, path, dataset.name, field, dtype)
            yield Variable(f"{name}/{field}" if field else name, dataset.shape, dtype, read_slices)


def _read_slices(
    path: str, name: str, field: str | None, dtype: np.dtype[Any], index: tuple[slice, ...]
) -> NDArray[Any]:
    with _opened(path) as file:
        return np.asarray((file[name].fields(field) if field else file[name])[index], dtype)
