"""WFDB annotation files in the MIT format."""

import os
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pafcore._core import decode
from pafcore._data import spans
from pafcore._data.labels import PACED_SYMBOLS, SYMBOL_CODES, Q
from pafcore._util.errors import FormatError
from pafcore._util.types import Codes, Flags, Floats, Spans
from pafcore.io import files
from pafcore.io.wfdb.header import read_header

MAX_ANNOTATION_BYTES = 256 << 20
TYPED_NOTE = "every beat is typed"
"""The comment by which pafcore tells a recording without ectopy from a detector's output."""
REVIEW_NOTE = "pafcore review: "
"""The start of the comments that together hold a review."""

# The symbol of each annotation code. Codes without one are blank.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)
_SYMBOL_OF = np.array(list(_SYMBOLS))
_LABEL_OF = bytes(SYMBOL_CODES.get(symbol, Q) for symbol in _SYMBOLS.ljust(256))
_IS_PACED = bytes(symbol in PACED_SYMBOLS for symbol in _SYMBOLS.ljust(256))
_NOISE, _NOTE, _RHYTHM, _WAVE_ONSET, _WAVE_END = map(_SYMBOLS.index, '~"+()')
_RHYTHM_NAME_BYTES = 8
_UNREADABLE = 0x30
"""The bits of a noise mark's subtype that say that both leads are unreadable."""
_RESOLUTION = re.compile(rb"## time resolution: *(\d{1,12}(?:\.\d*)?(?:e[-+]?\d\d?)?)")


@dataclass(frozen=True, eq=False)
class AnnotationFile:
    """The beats and other marks of an annotation file. All times are in seconds."""

    fs: float
    """Ticks per second."""
    times: Floats
    """Of the beats, strictly increasing."""
    warnings: tuple[str, ...]
    cut_off: bool
    _beat_codes: Codes
    _decoded: decode.AnnotationFile
    _data: bytes

    @property
    def symbols(self) -> NDArray[np.str_]:
        """The WFDB symbol of each beat."""
        return _SYMBOL_OF[self._beat_codes]

    @cached_property
    def codes(self) -> Codes:
        """The label of each beat, as 0 to 3 for N, S, V, Q."""
        return np.frombuffer(bytearray(self._beat_codes.data).translate(_LABEL_OF), np.uint8)

    @property
    def is_paced(self) -> Flags:
        return np.frombuffer(bytearray(self._beat_codes.data).translate(_IS_PACED), np.bool_)

    @property
    def is_typed(self) -> bool:
        return TYPED_NOTE.encode() in self._data[:256]

    @property
    def review(self) -> str:
        if (prefix := REVIEW_NOTE.encode()) not in self._data:
            return ""
        notes = (self._data[a:b] for a, b in self._decoded.note_bounds.reshape(-1, 2).tolist())
        return b"".join(one[len(prefix) :] for one in notes if one.startswith(prefix)).decode(
            "latin-1"
        )

    @property
    def mark_times(self) -> Floats:
        """Of the annotations that are not beats, in the order of the file."""
        return self._decoded.mark_ticks / self.fs

    @property
    def mark_symbols(self) -> NDArray[np.str_]:
        return _SYMBOL_OF[self._decoded.mark_codes]

    @cached_property
    def rhythms(self) -> list[tuple[float, str]]:
        """Each change of rhythm: its time, and the new rhythm's name, such as `AFIB` or `N`.

        Where a rhythm is closed with `)` and no other begins, the name is empty.
        """
        codes = self._decoded.mark_codes
        changes = codes == _RHYTHM
        if not changes.any():
            changes = self._rhythm_comments()
        if changes.any() and not (codes == _WAVE_ONSET).any():
            changes |= codes == _WAVE_END
        bounds = self._decoded.note_bounds.reshape(-1, 2)[changes].tolist()
        notes = [self._data[start:end].partition(b"\0")[0].strip() for start, end in bounds]
        return [
            (time_s, "" if note.endswith(b")") else note.decode("latin-1").removeprefix("("))
            for time_s, note in zip(self.mark_times[changes].tolist(), notes, strict=True)
        ]

    def _rhythm_comments(self) -> Flags:
        """Which marks change the rhythm, in a file that repeats it in a comment on every beat."""
        starts, ends = self._decoded.note_bounds.reshape(-1, 2).astype(np.int64).T
        places = starts[:, None] + np.arange(_RHYTHM_NAME_BYTES)
        text = np.frombuffer(self._data, np.uint8).take(places, mode="clip")
        text[places >= ends[:, None]] = 0
        changes: Flags = (self._decoded.mark_codes == _NOTE) & (text[:, 0] == ord("("))
        named = np.flatnonzero(changes)
        changes[named[1:]] = (text[named[1:]] != text[named[:-1]]).any(axis=1)
        return changes

    def rhythm_spans(self, names: tuple[str, ...], end_s: float) -> Spans:
        """The time spent in any of the named rhythms. The last rhythm lasts until `end_s`."""
        edges = [*(time_s for time_s, _ in self.rhythms), end_s]
        return spans.union(
            [edges[i : i + 2] for i, (_, name) in enumerate(self.rhythms) if name in names]
        )

    def ventricular_fibrillation(self, end_s: float) -> Spans:
        """Flutter too: from each `[` to the next `]`, and the rhythms of those names."""
        symbols = self.mark_symbols
        if not (b"(VF" in self._data or (symbols == "[").any()):
            return spans.no_spans()
        starts = self.mark_times[symbols == "["]
        ends = np.append(self.mark_times[symbols == "]"], np.inf)
        bracketed = np.column_stack([starts, ends[np.searchsorted(ends, starts)]])
        # A bracket may close a rhythm that no other mark does.
        named = self.rhythm_spans(("VF", "VFIB", "VFL"), end_s)
        named[:, 1] = np.minimum(named[:, 1], ends[np.searchsorted(ends, named[:, 0], "right")])
        return spans.clip(spans.union(bracketed, named), 0.0, end_s)

    def unreadable(self) -> Spans:
        """From each mark that says that the signal is unreadable, to the next beat."""
        marks = self._decoded
        marked = (marks.mark_codes == _NOISE) & (marks.mark_subtypes & _UNREADABLE == _UNREADABLE)
        if not marked.any():
            return spans.no_spans()
        starts = self.mark_times[marked]
        ends = np.append(self.times, np.inf)[np.searchsorted(self.times, starts)]
        return spans.union(np.column_stack([starts, ends]))


def read_annotations(path: str | os.PathLike[str], fs: float | None = None) -> AnnotationFile:
    """Read an annotation file, given with its extension.

    A time resolution stated in the file comes first, then `fs`, then the header beside the file.
    """
    path = os.fspath(path)
    data = files.read_whole(path, MAX_ANNOTATION_BYTES, "an annotation file")
    try:
        decoded = decode.parse_annotations(data)
    except FormatError as error:
        raise FormatError(f"{path}: is not a valid WFDB annotation file: {error}") from None
    fs = _stated_resolution(decoded, data) or fs or _header_rate(path)
    ticks, codes = decoded.beat_ticks, decoded.beat_codes
    name, warnings = os.path.basename(path), []
    if len(ticks) and (ticks[0] < 0 or (ticks[1:] <= ticks[:-1]).any()):
        ticks, first = np.unique(ticks, return_index=True)
        ticks, codes = ticks[ticks >= 0], codes[first[ticks >= 0]]
        if dropped := len(decoded.beat_ticks) - len(ticks):
            warnings.append(f"{name}: left out {dropped} beats at repeated or negative times")
    times = ticks / fs
    if decoded.ending != "complete":
        damage = "is cut off" if decoded.ending == "cut off" else "has data after its end mark"
        last_s = times[-1] if len(times) else 0
        warnings.append(f"{name} {damage}: any beats after {last_s:.1f} s are missing")
    cut_off = decoded.ending != "complete"
    return AnnotationFile(fs, times, tuple(warnings), cut_off, codes, decoded, data)


def _stated_resolution(decoded: decode.AnnotationFile, data: bytes) -> float | None:
    if not len(decoded.mark_ticks) or decoded.mark_ticks[0] != 0:
        return None
    metadata = (decoded.mark_ticks == 0) & (decoded.mark_codes == _NOTE)
    for start, end in decoded.note_bounds.reshape(-1, 2)[metadata].tolist():
        if match := _RESOLUTION.match(data, start, end):
            return float(match[1])
    return None


def _header_rate(path: str) -> float:
    expected = f"{files.split_extension(path)[0]}.hea"
    if (header := files.find(expected)) is None:
        raise FormatError(
            f"{path}: these WFDB annotations have no header and state no time resolution; "
            f"put {os.path.basename(expected)} beside them, or give --fs"
        )
    return read_header(header).fs
