"""The signals of a WFDB record of one segment."""

import os
from collections.abc import Sequence

from pafcore._data.signal import Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import encodings, files, leads
from pafcore.io.signals import FileSignal, Layout, Mosaic, Piece
from pafcore.io.sources import SignalSource
from pafcore.io.wfdb.compressed import FLAC_BITS, Flac, Summed, flac_length
from pafcore.io.wfdb.header import Header, SignalSpec

# Old recorders filled their last block up.
_MAX_PADDING_FRAMES = 1024
_DIFFERENCES = 8
_ENCODINGS = {
    _DIFFERENCES: encodings.INT8,
    16: encodings.INT16,
    24: encodings.INT24,
    32: encodings.INT32,
    61: encodings.INT16_BIG_ENDIAN,
    80: encodings.OFFSET_8,
    160: encodings.OFFSET_16,
    212: encodings.PACKED_12,
    310: encodings.PACKED_10_IN_HALVES,
    311: encodings.PACKED_10,
}


def open_signal(header: Header, wanted: Sequence[str | int] | None) -> SignalSource:
    indices, guesses = choose_leads(header, wanted)
    pieces, n_frames, damage = open_leads(header, indices, range(len(indices)))
    signal = pieces[0].signal
    if len(pieces) > 1 or pieces[0].first or len(signal.leads) < len(indices):
        signal = Mosaic(header.path, pieces, n_frames, [lead_name(header, i) for i in indices])
    return SignalSource(signal, warnings=(*guesses, *damage))


def choose_leads(header: Header, wanted: Sequence[str | int] | None) -> leads.Choice:
    channels = [
        leads.Channel(spec.name, spec.unit, header.fs * spec.samples_per_frame)
        for spec in header.signals
    ]
    return leads.choose(header.path, channels, wanted)


def lead_name(header: Header, index: int) -> str:
    return leads.safe_name(header.signals[index].name, index)


def open_leads(
    header: Header, indices: Sequence[int], columns: Sequence[int]
) -> tuple[list[Piece], int, list[str]]:
    """A piece for each file and skew, the length in samples, and any damage."""
    groups: dict[tuple[str, int], dict[int, int]] = {}
    for column, index in zip(columns, indices, strict=True):
        spec = header.signals[index]
        groups.setdefault((spec.file_name, spec.skew), {})[column] = index
    run = header.signals[indices[0]].samples_per_frame
    pieces, damage = [], {}
    failures: list[FormatError] = []
    for (file_name, skew), group in groups.items():
        spec = header.signals[next(iter(group.values()))]
        if spec.is_null:
            failures.append(files.MissingFileError(f"{header.path}: names no signal file"))
            continue
        path, alias = header.locate(file_name, "signal file", spec.line)
        try:
            with files.known_as(path, alias):
                signal, present = _open_file(header, list(group.values()), path, alias)
        except FormatError as error:
            failures.append(error)
            damage[file_name] = str(error)
            continue
        if header.n_frames and signal.n_frames < header.n_frames * run:
            damage[file_name] = (
                f"{os.path.basename(alias)} holds {signal.n_frames // run} samples per signal, "
                f"but the header declares {header.n_frames}"
            )
        elif header.n_frames and present > header.n_frames + max(header.fs, _MAX_PADDING_FRAMES):
            damage[file_name] = (
                f"{os.path.basename(alias)} holds {present / header.fs:.0f} s, but only the "
                f"{header.n_frames / header.fs:.0f} s that the header declares were read; to read "
                f"all of it, set the header's number of samples to {present}"
            )
        first = min(skew * run, signal.n_frames)
        pieces.append(Piece(signal, tuple(group), 0, first, signal.n_frames - first))
    if not pieces:
        raise failures[0]
    return pieces, max(piece.signal.n_frames for piece in pieces), list(damage.values())


def _open_file(header: Header, indices: list[int], path: str, alias: str) -> tuple[Signal, int]:
    """The given signals, which share a file, without their skew; and the frames that it has."""
    spec = header.signals[indices[0]]
    offsets, width = {}, 0
    for index, other in enumerate(header.signals):
        if other.file_name == spec.file_name:
            if other.format != spec.format:
                raise FormatError(f"{path}: the header gives it more than one format")
            offsets[index] = width
            width += other.samples_per_frame
    first_byte = header.signals[next(iter(offsets))].byte_offset
    run, size = spec.samples_per_frame, files.size_of(path)
    chosen = tuple(_lead(lead_name(header, i), header.signals[i]) for i in indices)

    def n_records(present: int) -> int:
        if present <= 0:
            declared = f", but the header declares {header.n_frames}" if header.n_frames else ""
            raise FormatError(f"{path}: holds 0 samples{declared}")
        return min(present, header.n_frames or present)

    if spec.format in FLAC_BITS:
        if width != run * len(offsets):
            raise FormatError(f"{path}: the signals of a FLAC file must share one sampling rate")
        present = (flac_length(path) - first_byte) // run
        flac = Flac(
            (path, alias),
            bits=FLAC_BITS[spec.format],
            n_channels=len(offsets),
            channels=[offsets[i] // run for i in indices],
            first=first_byte,  # which counts samples in these formats
            fs=header.fs * run,
            n_frames=n_records(present) * run,
            leads=chosen,
        )
        return flac, present
    if (encoding := _ENCODINGS.get(spec.format)) is None:
        raise FormatError(f"{header.path}: {spec.format} is not a WFDB signal format")
    lead_offsets = tuple(offsets[i] for i in indices)
    layout = Layout(path, encoding, first_byte, width, lead_offsets, run, alias)
    present = layout.records_in(size)
    signal = FileSignal(layout, header.fs * run, n_records(present), chosen)
    if spec.format == _DIFFERENCES:
        return Summed(signal, [header.signals[i].initial for i in indices]), present
    return signal, present


def _lead(name: str, spec: SignalSpec) -> Lead:
    mv_per_unit = leads.mv_per(spec.unit) / spec.gain
    return Lead(name, mv_per_unit, spec.baseline, has_unit=leads.is_voltage(spec.unit))
