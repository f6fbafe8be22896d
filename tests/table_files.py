"""Tables as text and in binary formats, and what was read from them."""

import io
import json
import zipfile

import numpy as np


def table_text(header, *columns, between=","):
    rows = (between.join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *rows])


def opensignals_header(sensors, fs, comments=""):
    labels = [f"A{number + 1}" for number in range(len(sensors))]
    device = {"sensor": sensors, "label": labels, "sampling rate": fs, "comments": comments}
    header = json.dumps({"20:16:04": {**device, "column": ["nSeq", "I1", "O1", *labels]}})
    return f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader"


def intervals_of(recording):
    return np.diff(recording.annotations.times) * 1000


def write_hdf5(target, arrays, **options):
    import h5py

    with h5py.File(target, "w", **options) as file:
        for name, array in arrays.items():
            array = np.asarray(array)
            file[name] = array.astype("S") if array.dtype.kind == "U" else array


def content_of(write, *arguments, **options):
    """The bytes that a writer gives, whose first argument is its target."""
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


def with_member(archive, name, content):
    """A zip archive with one member replaced, and no date that changes from run to run."""
    source, stream = zipfile.ZipFile(io.BytesIO(archive)), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for other in source.namelist():
            target.writestr(
                zipfile.ZipInfo(other), content if other == name else source.read(other)
            )
    return stream.getvalue()
