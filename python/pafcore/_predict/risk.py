"""The risk of an AF onset, a value a minute from the past only, and its alarms."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pafcore._core import risk as _core
from pafcore._data.labels import to_codes
from pafcore._data.model import Model, ModelSource, Section, resolve
from pafcore._detect.beats import af_weights
from pafcore._detect.observation import BeatArrays, Observed
from pafcore._util import checks
from pafcore._util.errors import ArgumentError
from pafcore._util.logistic import chance
from pafcore._util.types import Flags, Floats
from pafcore.methods.thong import Thong

if TYPE_CHECKING:
    import pandas as pd

SECTION = "risk"
HOLD_OFF_S = 1800.0


@dataclass(frozen=True, eq=False)
class Minutes:
    """What the core measured, with a row per minute."""

    time_s: Floats
    is_measured: Flags
    in_af: Flags
    trends: Floats
    wsum: Floats
    half_hours: Floats

    def risk(self, fitted: Section) -> Floats:
        """From 0 to 1; 1 during AF, and NaN without recent beats."""
        log_odds = np.full(len(self.time_s), float(fitted["intercept"]))
        # Not a matrix product, whose rounding would depend on the size of the chunk.
        for name, values in zip(_core.TREND_MEASURES, self.trends.T, strict=True):
            if name in fitted["weights"]:
                log_odds += fitted["weights"][name] * values
        risk = np.where(self.in_af, 1.0, chance(log_odds))
        return np.where(self.is_measured, risk, np.nan)

    def outside_af(self, values: Floats) -> Floats:
        return np.where(self.is_measured & ~self.in_af, values, np.nan)

    def thong_change(self) -> Floats:
        """1 where the cascade picks the last half hour over the one before, -1 the reverse.

        Unlike in `compare`, any run of PACs counts as a tachycardia, however slow, and AF does not.
        """
        earlier, latest = (
            dict(zip(_core.HALF_HOUR_MEASURES, self.half_hours[:, half].T, strict=True))
            for half in (0, 1)
        )
        is_known = ~np.isnan(self.half_hours[:, :, 0]).any(axis=1)
        return self.outside_af(np.where(is_known, Thong()._changes(earlier, latest), np.nan))


class Alarms:
    """Raises an alarm when a signal reaches a threshold, and then holds off. So does AF."""

    def __init__(self, threshold: float, hold_off_s: float = HOLD_OFF_S) -> None:
        self._threshold = threshold
        self._hold_off_s = hold_off_s
        self._quiet_until_s = -math.inf

    def feed(self, minutes: Minutes, values: Floats) -> Flags:
        alarm = np.zeros(len(values), np.bool_)
        rows = np.flatnonzero((values >= self._threshold) | minutes.in_af)
        times_s, in_af = minutes.time_s[rows].tolist(), minutes.in_af[rows].tolist()
        for row, time_s, is_af in zip(rows.tolist(), times_s, in_af, strict=True):
            if is_af or time_s >= self._quiet_until_s:
                alarm[row] = not is_af
                self._quiet_until_s = time_s + self._hold_off_s
        return alarm


class Monitor:
    """Takes beats as they arrive, and gives the rows of `Analysis.risk`, in constant memory.

    Args:
        model: A file from `pafcore fit`. The default is the shipped model.
        threshold: The risk, above 0 and up to 1, at which an alarm is raised. The default is the
            model's.
        hold_off_s: No alarm is raised for this many seconds after an alarm or after AF.

    Examples:
        >>> monitor = pafcore.Monitor(hold_off_s=3600)
        >>> rows = monitor.push(np.arange(1, 800) * 0.8)
        >>> len(rows), bool(rows.alarm.any())
        (10, False)
    """

    def __init__(
        self,
        *,
        model: ModelSource = None,
        threshold: float | None = None,
        hold_off_s: float = HOLD_OFF_S,
    ) -> None:
        model = resolve(model)
        level = (
            alarm_threshold(model) if threshold is None else checks.positive("threshold", threshold)
        )
        if level > 1:
            raise ArgumentError(f"threshold: the risk runs from 0 to 1, got {level:g}")
        self._fitted = model.section(SECTION)
        self._alarms = Alarms(level, checks.positive("hold_off_s", hold_off_s))
        self._core = _core.Monitor(af_weights(model))
        self._earliest_s = 0.0

    def push(
        self, times_s: ArrayLike, labels: ArrayLike | None = None, *, until_s: float | None = None
    ) -> "pd.DataFrame":
        """Add one beat or many, and get a row for each minute that has now ended, if any has.

        Args:
            times_s: The times of the beats, in seconds from the start of monitoring. They must come
                after those of the last push.
            labels: N, S, V or Q, or a WFDB symbol, for each beat. Without them, timing decides.
            until_s: Says that no other beat came before this time, so that minutes end during a
                silence too.

        Examples:
            >>> monitor = pafcore.Monitor()
            >>> len(monitor.push([0.8, 1.6, 2.1], labels=["N", "N", "S"]))
            0
            >>> monitor.push([], until_s=130).time_s.tolist()
            [60.0, 120.0]
        """
        times = np.atleast_1d(checks.numeric("times_s", times_s))
        times = checks.increasing("times_s", times, allow_empty=True)
        codes = None if labels is None else to_codes(labels, len(times))
        if len(times) and times[0] < self._earliest_s:
            raise ArgumentError(
                f"times_s: must go on from the last push, which reached {self._earliest_s:g} s, "
                f"but starts at {times[0]:g}; give the times of beats, not R-R intervals"
            )
        last_s = float(times[-1]) if len(times) else -math.inf
        silent_until_s = 0.0 if until_s in (None, 0) else checks.positive("until_s", until_s)
        for name, time_s in (("times_s", last_s), ("until_s", silent_until_s)):
            if time_s > checks.MAX_DURATION_S:
                raise ArgumentError(
                    f"{name}: expected seconds from the start of monitoring, at most "
                    f"{checks.MAX_DURATION_S / 86_400:.0f} days, got {time_s:g}"
                )
        self._earliest_s = max(self._earliest_s, math.nextafter(last_s, math.inf), silent_until_s)
        chunk = BeatArrays(times=times, follows_gap=np.zeros(len(times), np.bool_), codes=codes)
        return self._table(chunk, silent_until_s)

    def _table(self, chunk: BeatArrays, until_s: float) -> "pd.DataFrame":
        import pandas as pd

        minutes = Minutes(**self._core.feed(chunk, until_s))
        risk = minutes.risk(self._fitted)
        columns = {
            "time_s": minutes.time_s,
            "risk": risk,
            "alarm": self._alarms.feed(minutes, risk),
            "in_af": minutes.in_af,
            "wsum": minutes.outside_af(minutes.wsum),
            "thong_change": minutes.thong_change(),
        }
        return pd.DataFrame(columns, copy=False)


def timeline(observed: Observed, model: Model) -> "pd.DataFrame":
    """A whole recording through a monitor."""
    return Monitor(model=model)._table(observed, observed.duration_s)


def measure_minutes(observed: Observed, model: Model) -> Minutes:
    return Minutes(**_core.Monitor(af_weights(model)).feed(observed, observed.duration_s))


def alarm_threshold(model: Model) -> float:
    return float(model.section(SECTION)["alarm_threshold"])
