"""Unisens (movisens): a folder with a file for each sensor, which `unisens.xml` describes."""

import os
from dataclasses import replace
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from pafcore._data.recording import Recording
from pafcore._data.signal import Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import encodings, extras, files, leads, tracks, xml
from pafcore.io.options import Options
from pafcore.io.reader import Finder, Opener
from pafcore.io.signals import FileSignal, Layout
from pafcore.io.tables.frames import Collector
from pafcore.io.text import reader as text
from pafcore.io.tracks import Track

_HEADER = "unisens.xml"
_MAX_HEADER_BYTES = 1 << 20


def main_file(path: str, find: Finder) -> str | None:
    if not files.plain_name(path).endswith((".bin", ".csv", ".xml")):
        return None
    folder, name = os.path.split(files.plain_name(path))
    if name == _HEADER:
        return path
    if not (header := find(os.path.join(folder, _HEADER))):
        return None
    try:
        is_named = os.fsencode(f'id="{name}"') in files.read_start(header, _MAX_HEADER_BYTES)
    except FormatError:
        return None
    return header if is_named else None


def recordings(path: str, options: Options) -> list[Opener]:
    root = xml.parse(path, xml.content_of(path, _MAX_HEADER_BYTES))
    entries = [
        entry
        for entry in root.iter("signalEntry")
        if leads.says_ecg(entry.get("contentClass") or entry.get("id", ""))
    ]
    if not entries:
        raise FormatError(f"{path}: lists no signal of the class ECG")
    start = tracks.moment(root.get("timestampStart", "")[:19], "%Y-%m-%dT%H:%M:%S")
    return [
        lambda entry=entry: replace(_read(path, entry, options), start=start)  # type: ignore[misc]
        for entry in entries
    ]


def _read(path: str, entry: Element, options: Options) -> Recording:
    with extras.blaming(path, "Unisens header"):
        fs = float(entry.attrib["sampleRate"])
        gain, zero = float(entry.get("lsbValue", 1)), float(entry.get("baseline", 0))
        names = [channel.get("name", "") for channel in entry.iter("channel")] or ["ECG"]
        is_big = xml.attribute(entry, "binFileFormat", "endianess") == "BIG"
        kind = entry.attrib["dataType"]
        dtype = np.dtype({"float": "f4", "double": "f8"}.get(kind, kind))
        if dtype.kind not in "iuf" or dtype.itemsize > 8:
            raise TypeError
    unit = entry.get("unit", "")
    found = [Track(n if leads.is_ecg_name(n) else f"ECG {n}", unit, fs, gain, zero) for n in names]
    data = os.path.join(os.path.dirname(path), os.path.basename(entry.get("id", "")))
    data, alias = files.find(data) or data, f"{path} (its file of ECG samples)"
    if entry.find("csvFileFormat") is None:
        encoding = encodings.converted(dtype.newbyteorder(">" if is_big else "<"))
        signal = partial(_binary, Layout(data, encoding, 0, len(found), (), alias=alias))
    else:
        signal = partial(_text, data, xml.attribute(entry, "csvFileFormat", "separator", ";"))
    with files.known_as(data, alias):
        return tracks.recording(path, "Unisens", found, options, on_disk=signal)


def _binary(whole: Layout, indices: tuple[int, ...], fs: float, chosen: tuple[Lead, ...]) -> Signal:
    n_frames = whole.records_in(files.size_of(whole.path))
    return FileSignal(replace(whole, lead_offsets=indices), fs, n_frames, chosen)


def _text(
    path: str, separator: str, indices: tuple[int, ...], fs: float, chosen: tuple[Lead, ...]
) -> Signal:
    table = text.table_of(path, separator if separator in (",", ";", " ") else "\t")
    collector, n_frames = Collector(path, len(indices)), 0
    for rows, _ in table.blocks(indices):
        if np.isinf(rows).any():
            raise FormatError(f"{path}: has text where a number belongs")
        collector.add(rows)
        n_frames += len(rows)
    return collector.signal(n_frames, fs, chosen)
