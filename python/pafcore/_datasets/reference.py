"""What the authors of a database marked in one of its records."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._util.types import Codes, Floats, Spans
from pafcore.io import files
from pafcore.io.wfdb.annotations import read_annotations

_CLASS = re.compile(rb"(?m)^# *(non|paroxysmal|persistent) atrial fibrillation\s*$")
_MAX_HEADER_BYTES = 16 << 20


@dataclass(frozen=True, eq=False)
class Reference:
    """A record's reviewed beats and rhythms. `Reference()` marks nothing."""

    times: Floats = field(default_factory=lambda: np.empty(0))
    codes: Codes = field(default_factory=lambda: np.empty(0, np.uint8))
    symbols: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    af: Spans = field(default_factory=spans.no_spans)
    """Atrial fibrillation of any length."""
    atrial_flutter: Spans = field(default_factory=spans.no_spans)
    ventricular_flutter: Spans = field(default_factory=spans.no_spans)
    """Or fibrillation. No beat is annotated in it."""
    ventricular_tachycardia: Spans = field(default_factory=spans.no_spans)
    """By the rhythm marks, whatever the beats' labels."""
    marks_rhythm: bool = False
    """Whether rhythms are marked at all. If not, an empty `af` says nothing."""
    first_mark_s: float = 0.0
    """The rhythm before the first mark is unlabelled, and may be AF."""

    @property
    def af_or_flutter(self) -> Spans:
        return spans.union(self.af, self.atrial_flutter)

    def unlabelled(self) -> Spans:
        return spans.union([0.0, self.first_mark_s if self.marks_rhythm else np.inf])

    @classmethod
    def read(cls, record: Path, duration_s: float) -> Self:
        """From the `.atr` file of a record, which is given without an extension."""
        path = files.find(f"{record}.atr")
        return cls() if path is None else cls.of_file(path, duration_s)

    @classmethod
    def of_file(cls, path: str, duration_s: float, fs: float | None = None) -> Self:
        found, kind = read_annotations(path, fs), _stated_class(path)
        first_s = found.rhythms[0][0] if found.rhythms and not kind else 0.0
        return cls(
            found.times,
            found.codes,
            found.symbols,
            af=found.rhythm_spans(("AFIB",), duration_s),
            atrial_flutter=found.rhythm_spans(("AFL",), duration_s),
            ventricular_flutter=found.ventricular_fibrillation(duration_s),
            ventricular_tachycardia=found.rhythm_spans(("VT",), duration_s),
            marks_rhythm=bool(found.rhythms) or kind == b"non",
            first_mark_s=first_s,
        )


def _stated_class(annotations: str) -> bytes:
    """CPSC 2021 gives a record's class in its header, and marks only the AF."""
    header = files.find(f"{files.split_extension(annotations)[0]}.hea")
    text = files.read_whole(header, _MAX_HEADER_BYTES, "a header") if header else b""
    return match[1] if (match := _CLASS.search(text)) else b""


def patient_of(record: str) -> str:
    """cpsc2021's `data_8_2` is patient 8's second record; nstdb's `118e06` is mitdb's 118."""
    return re.sub(r"(?<=\d)[_e]\d+$", "", record)
