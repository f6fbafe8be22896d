"""The signals of a WFDB record of several segments."""

from collections.abc import Sequence

from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.signals import Mosaic, Piece
from pafcore.io.sources import SignalSource
from pafcore.io.wfdb.header import GAP, Header, Segment, read_header
from pafcore.io.wfdb.signal import choose_leads, lead_name, open_leads


def open_segments(header: Header, wanted: Sequence[str | int] | None) -> SignalSource:
    parts: dict[str, Header] = {}
    damage: dict[str, str] = {}
    for segment in header.segments:
        if segment.name != GAP and segment.name not in parts and segment.name not in damage:
            try:
                parts[segment.name] = _read_part(header, segment)
            except FormatError as error:
                damage[segment.name] = str(error)
    if not parts:
        raise files.MissingFileError(f"{header.path}: none of its segments can be read")
    # A first segment without length lists the signals, of which the others may have any.
    variable = header.segments[0].n_frames == 0
    recorded = {name: p for name, p in parts.items() if not all(s.is_null for s in p.signals)}
    layout = parts.get(header.segments[0].name) if variable else None
    montage = layout if layout and layout.signals else next(iter((recorded or parts).values()))
    montage = montage._replace(path=header.path, fs=header.fs)
    indices, guesses = choose_leads(montage, wanted)
    run = montage.signals[indices[0]].samples_per_frame

    pieces: list[Piece] = []
    at = 0
    for name, n_frames, _ in header.segments:
        if n_frames and name in recorded:
            part = recorded[name]._replace(n_frames=n_frames)
            try:
                found, notes = _segment_pieces(part, montage, indices, by_name=variable)
            except FormatError as error:
                found, notes = [], [str(error)]
            pieces += [piece._replace(at=at) for piece in found]
            if notes:
                damage[name] = notes[0]
        at += n_frames * run
    summary = [
        f"{len(damage)} of {len(header.segments)} segments are missing or damaged, first: {note}"
        for note in list(damage.values())[:1]
    ]
    if not pieces:
        raise FormatError("; ".join([f"{header.path}: no segment holds any ECG", *summary]))
    if at >= 1 << 62:
        raise FormatError(f"{header.path}: its segments add up to {at} samples")
    present = sorted({column for piece in pieces for column in piece.columns})
    pieces = [p._replace(columns=tuple(map(present.index, p.columns))) for p in pieces]
    signal = Mosaic(header.path, pieces, at, [lead_name(montage, indices[i]) for i in present])
    return SignalSource(signal, signal.gaps, (*guesses, *summary))


def _read_part(header: Header, segment: Segment) -> Header:
    path, alias = header.locate(f"{segment.name}.hea", "segment", segment.line)
    with files.known_as(path, alias):
        return read_header(path)._replace(path=alias, record=header.record)


def _segment_pieces(
    part: Header, montage: Header, indices: Sequence[int], *, by_name: bool
) -> tuple[list[Piece], list[str]]:
    found = {}
    for column, index in enumerate(indices):
        own = _namesake(part, montage, index) if by_name else index
        if own is None or (own < len(part.signals) and part.signals[own].is_null):
            continue
        if own >= len(part.signals) or (part.fs, part.signals[own].samples_per_frame) != (
            montage.fs,
            montage.signals[index].samples_per_frame,
        ):
            raise FormatError(f"{part.path}: its signals differ from those of the record")
        found[column] = own
    if not found:
        return [], []
    pieces, _, damage = open_leads(part, list(found.values()), list(found))
    return pieces, damage


def _namesake(part: Header, montage: Header, index: int) -> int | None:
    """Where a segment has a signal of the layout. Those that share a name pair up in order."""
    name = montage.signals[index].name
    earlier = sum(spec.name == name for spec in montage.signals[:index])
    namesakes = [own for own, spec in enumerate(part.signals) if spec.name == name]
    return namesakes[earlier] if earlier < len(namesakes) else None
