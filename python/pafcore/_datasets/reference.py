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

    @classmethod
    def read(cls, record: Path, duration_s: float) -> Self:
        """From the `.atr` file of a record, which is given without an extension."""
        if (path := files.find(f"{record}.atr")) is None:
            return cls()
        found = read_annotations(path)
        return cls(
            found.times,
            found.codes,
            found.symbols,
            af=found.rhythm_spans(("AFIB",), duration_s),
            atrial_flutter=found.rhythm_spans(("AFL",), duration_s),
            ventricular_flutter=found.ventricular_fibrillation(duration_s),
            ventricular_tachycardia=found.rhythm_spans(("VT",), duration_s),
            marks_rhythm=bool(found.rhythms),
            first_mark_s=found.rhythms[0][0] if found.rhythms else 0.0,
        )


def patient_of(record: str) -> str:
    """cpsc2021's `data_8_2` is patient 8's second record; nstdb's `118e06` is mitdb's 118."""
    return re.sub(r"(?<=\d)[_e]\d+$", "", record)
