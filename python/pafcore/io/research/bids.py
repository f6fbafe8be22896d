"""BIDS physiological recordings: a table without a header, and a sidecar that describes it."""

import json
import os
from dataclasses import replace
from typing import Any

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files
from pafcore.io.options import Options
from pafcore.io.reader import Finder
from pafcore.io.tables.headings import Heading, heading, with_unit
from pafcore.io.tables.reading import read_table
from pafcore.io.tables.title import Title
from pafcore.io.text import reader as text

_MAX_SIDECAR_BYTES = 1 << 20
# The subject's folder, the session's, and that of the kind of data.
_MAX_LEVELS = 4


def main_file(path: str, find: Finder) -> str | None:
    if "_physio." not in path:
        return None
    base, extension = files.split_extension(path)
    if not base.endswith("_physio") or extension not in ("tsv", "json"):
        return None
    return path if extension == "tsv" else find(f"{base}.tsv")


def read(path: str, options: Options) -> Recording:
    if not (sidecars := _sidecars(path)):
        return text.read(path, options)
    stated: dict[str, Any] = {}
    for sidecar in sidecars:
        with extras.blaming(sidecar, "BIDS sidecar"):
            stated |= json.loads(files.read_whole(sidecar, _MAX_SIDECAR_BYTES, "a BIDS sidecar"))
    with extras.blaming(sidecars[-1], "BIDS sidecar"):
        fs, names = float(stated["SamplingFrequency"]), list(map(str, stated["Columns"]))
        named = [_heading(name, stated.get(name, {}).get("Units", "")) for name in names]
    # "cardiac" is an ECG or a pulse wave, which only its signal can tell.
    if not any(one.role == "ecg" for one in named):
        named = [one._replace(role="ecg") if one.name == "cardiac" else one for one in named]
    table = text.table_of(path)
    if len(table.headings) != len(named) or not 0 < fs < 1e9:
        raise FormatError(f"{path}: its sidecar gives no valid rate, or another number of columns")
    return read_table(replace(table, headings=tuple(named), title=Title(rates=(fs,))), options)


def _heading(name: str, unit: str) -> Heading:
    named = heading(name)
    if named.name == "cardiac":
        named = named._replace(quotable=True)
    is_known = named.role and named.name.lower() not in ("x", "y", "z")
    return with_unit(named if is_known else named._replace(role="other"), unit)


def _sidecars(path: str) -> list[str]:
    """Farthest first. One in a folder above applies if its name has no part that this one lacks."""
    folder, name = os.path.split(files.split_extension(os.path.abspath(path))[0])
    parts, found = set(name.split("_")), list[str]()
    for _ in range(_MAX_LEVELS):
        try:
            names = files.names_in(folder)
        except FormatError:
            break
        described = (n for n in names if files.plain_name(n).endswith("physio.json"))
        own = [n for n in described if set(files.split_extension(n)[0].split("_")) <= parts]
        found[:0] = [os.path.join(folder, n) for n in sorted(own, key=len)]
        if "dataset_description.json" in names:
            break
        folder = os.path.dirname(folder)
    return found
