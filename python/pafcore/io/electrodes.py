"""Sleep studies store each ECG electrode against a common reference, whose noise they share."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.signal import Lead, Signal

_ELECTRODE = re.compile(r"(?i)E[CK]G[ _-]?(?:(?P<I>LA?|left)|(?P<II>LL)|(?P<right>RA?|right))")


def as_leads(signal: Signal) -> Signal:
    """With each left electrode less the right one. Any other signal stays as it is."""
    sides = [
        (match := _ELECTRODE.fullmatch(lead.name)) and match.lastgroup for lead in signal.leads
    ]
    if sides.count("right") != 1 or not {"I", "II"}.intersection(sides):
        return signal
    return _Differences(signal, sides.index("right"), [bool(side) for side in sides])


class _Differences(Signal):
    def __init__(self, source: Signal, right: int, is_electrode: list[bool]) -> None:
        self._source, self._right = source, right
        self._kept = [column for column in range(len(is_electrode)) if column != right]
        self._paired = [column for column in self._kept if is_electrode[column]]
        named = (
            Lead(
                f"{lead.name}-{source.leads[right].name}" if paired else lead.name,
                1,
                0,
                lead.has_unit,
            )
            for lead, paired in ((source.leads[at], is_electrode[at]) for at in self._kept)
        )
        super().__init__(source.fs, source.n_frames, tuple(named))
        self.as_first_read = source

    def stored(self, start: int, stop: int) -> NDArray[Any]:
        values = self._source.millivolts(start, stop)
        with np.errstate(invalid="ignore"):
            values[:, self._paired] -= values[:, [self._right]]
        return values[:, self._kept]
