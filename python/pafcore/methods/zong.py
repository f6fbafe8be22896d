"""Zong, Mukkamala and Mark (2001): a sum of APCs that favours the most recent ones."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pafcore._core import beat_loop
from pafcore._data.labels import S
from pafcore._data.model import Section
from pafcore._util.errors import ArgumentError
from pafcore.kernels import wsum
from pafcore.methods._base import (
    WINDOW_S,
    Decision,
    Measures,
    Method,
    Published,
    Step,
    Stretch,
    larger,
)

_STATISTICS: dict[str, Callable[[Any, Any], Any]] = {
    "max": np.fmax,
    "sum": np.add,
    "diff": lambda first, second: np.abs(first - second),
}


@dataclass(frozen=True, kw_only=True)
class Zong(Method):
    """PAF if a statistic of the two WSUMs is over a threshold; the larger WSUM precedes it.

    From Zong, Mukkamala and Mark, "A methodology for predicting paroxysmal atrial fibrillation
    based on ECG arrhythmia feature analysis", Computers in Cardiology 2001, pages 125-128.

    Departures from the paper: an APC must also be labelled S, unless `labelled_only` is false,
    and equal WSUMs are settled by the plain count, where the paper picks the second record.

    Args:
        prematurity: An atrial premature complex (APC) is at least this fraction early against the
            running average of the intervals.
        weight: The weight of each new interval in that average.
        initial_ms: The value at which the average starts.
        tau_min: The time constant, in minutes, with which an APC's weight in WSUM fades.
        window_min: WSUM takes the APCs of this many minutes at the end of the record.
        statistic: How the two WSUMs become one number: `"max"`, `"sum"` or `"diff"`.
        threshold: The subject has PAF if that number is over this.
        labelled_only: Whether an APC must be labelled S. If not, any beat of normal shape will do.

    Examples:
        >>> from pafcore.methods.zong import Zong
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Zong(statistic="sum")).precedes
        1
    """

    name = "zong"
    source = "Zong 2001"
    published = Published(38, 22, 40)
    column_names: ClassVar[tuple[str, ...]] = ("apcs", "wsum")

    prematurity: float = 0.15
    weight: float = 0.1
    initial_ms: float = 800.0
    tau_min: float = 6.33
    window_min: float = 10.0
    statistic: str = "max"
    threshold: float = 105.0
    labelled_only: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.statistic not in _STATISTICS:
            raise ArgumentError(f"statistic: expected max, sum or diff, got {self.statistic!r}")

    def measure(self, stretch: Stretch) -> Measures:
        if not stretch.is_measurable:
            return {"apcs": math.nan, "apc_times_s": None, "unseen_s": math.nan}
        beats = stretch.beats
        is_apc = beat_loop.apcs(
            stretch.rr_ms, beats.codes, self.prematurity, self.weight, self.initial_ms
        )
        if self.labelled_only:
            is_apc &= beats.codes == S
        # Counted from the start of a 30-minute segment that ends with the stretch.
        times_s = np.maximum(beats.times[is_apc] - beats.end_s + WINDOW_S, 0)
        unseen_s = beats.end_s - beats.times[~np.isnan(stretch.rr_ms)][-1]
        return {"apcs": len(times_s), "apc_times_s": times_s, "unseen_s": unseen_s}

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        sums = self._wsum(first), self._wsum(second)
        value = float(_STATISTICS[self.statistic](*sums))
        prone = value > self.threshold
        screening = Step(
            "WSUM", *sums, f"PAF if their {self.statistic} is over {self.threshold:g}", prone
        )
        reason = (
            f"WSUM {sums[0]:.1f} against {sums[1]:.1f}: their {self.statistic}, {value:.1f}, is "
            f"{'over' if prone else 'not over'} {self.threshold:g}"
        )
        path = [screening]
        for test, values in self._orders(sums, (first["apcs"], second["apcs"])):
            precedes = larger(*values)
            path.append(Step(test, *values, "the larger precedes PAF", precedes is not None))
            if precedes is not None:
                break
        return Decision(prone, precedes, f"{reason}. {path[-1].summary}", tuple(path))

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        return {"apcs": measures["apcs"], "wsum": self._wsum(measures)}

    def _orders(
        self, sums: tuple[float, float], counts: tuple[float, float]
    ) -> list[tuple[str, tuple[float, float]]]:
        """The measures that order the two records, by priority."""
        return [("Order by WSUM", sums), ("Order by APC count", counts)]

    def _wsum(self, measures: Measures) -> float:
        """NaN if all of its window is in AF or unusable."""
        if measures["apc_times_s"] is None or measures["unseen_s"] >= 60 * self.window_min:
            return math.nan
        times_s = measures["apc_times_s"]
        return float(wsum(times_s, WINDOW_S, tau_min=self.tau_min, window_min=self.window_min)[0])


METHOD = Zong()
