"""A small plot as data, which a page draws as SVG and `pafcore.plots` with matplotlib."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pafcore._util.types import Floats

# Okabe and Ito's hues, which stay apart under each kind of colour blindness.
COLOURS = {
    "ink": "#1b2430",
    "normal": "#4b5b6e",
    "atrial": "#d55e00",
    "ventricular": "#0072b2",
    "unknown": "#9aa3ad",
    "af": "#9c3a78",
    "af-points": "#cc79a7",
    "af-shade": "#cc79a73d",
    "possible-shade": "#7a4fa324",
    "unusable-shade": "#8a94a04d",
    "ventricular-shade": "#b3261e33",
    "wave-shade": "#56b4e933",
    "alarm": "#b3261e",
    "measure": "#7d8da1",
    "minor-grid": "#f9e3e1",
    "major-grid": "#eeb9b4",
}
BEAT_COLOURS = ("normal", "atrial", "ventricular", "unknown")
BEAT_MARKERS = (".", "^", "D", "o")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]

    @classmethod
    def around(cls, label: str, low: float, high: float, *, least_step: float = 0.0) -> Self:
        """An axis with round ends and about five round ticks."""
        step = max(_round_up((high - low) / 6), least_step)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        ticks = tuple((index * step, f"{index * step:,g}") for index in range(first, last + 1))
        return cls(label, first * step, last * step, ticks)

    def scale(self, values: ArrayLike, start: float, end: float) -> Floats:
        """Positions between two coordinates; values off the axis stop at its ends."""
        positions: Floats = np.interp(np.asarray(values), [self.low, self.high], [start, end])
        return positions.round(1)


@dataclass(frozen=True, eq=False)
class Layer:
    kind: Literal["points", "line", "boxes"]
    x: Floats
    """For boxes, shape (n, 2): both edges. So is `y`."""
    y: Floats
    colour: str
    marker: str = "."


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]


def _round_up(value: float) -> float:
    """The least round step that is not below the value."""
    if not value > 0:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    steps = (1, 2, 2.5, 5, 10) if decade >= 10 else (1, 2, 5, 10)
    return next(step * decade for step in steps if step * decade >= value)
