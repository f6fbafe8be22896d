"""Thong, McNames, Aboy and Goldstein (2004): isolated PACs, bigeminy and atrial tachycardia."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._core import beat_loop
from pafcore._data.model import Section
from pafcore.methods._base import (
    Decision,
    Measures,
    Method,
    Published,
    Step,
    Stretch,
    larger,
    ordinal,
)

_MEASURES = (*beat_loop.THONG_MEASURES, "literal_power", "literal_local_power", "literal_end_level")


class _Test(NamedTuple):
    """One test of the cascade, on the numbers of two records or on arrays of them."""

    name: str
    values: tuple[Any, Any]
    rule: str
    fires: Any


@dataclass(frozen=True, kw_only=True)
class Thong(Method):
    """A cascade of tests for a change of rhythm between two records. The first to fire decides.

    From Thong, McNames, Aboy and Goldstein, "Prediction of paroxysmal atrial fibrillation by
    analysis of atrial premature complexes", IEEE Transactions on Biomedical Engineering, 2004,
    doi:10.1109/TBME.2003.821030.

    Departures from the paper: beat labels replace its check of each PAC by eye; the order of the
    tests is read from its Tables I and II; only R-R changes next to a PAC count as bigeminy,
    unless `pac_gated` is false; and a tachycardia must be sudden and fast, or be AF.

    Args:
        tolerance_ms: Intervals this close are taken as equal when a PAC is given its category.
        pac_difference: The PAC test fires if the counts of isolated PACs differ by this or more.
        change_ms: An R-R change counts towards bigeminy if it is larger than this.
        boxcar: The number of intervals over which such changes are counted.
        global_power: The bigeminy power that a record must exceed in the global test and in the
            override.
        global_ratio: The least ratio of the two powers in the global and the high-rate tests.
        override_ratio: The ratio of the two powers from which bigeminy overrides the PAC test.
        high_rate_power: The power above which bigeminy is tested before anything else.
        segment: The number of intervals over which the local power is taken.
        local_power: The local power that a record must exceed in the local test.
        local_ratio: The least ratio of the two local powers in that test.
        end_level: The least final boxcar value for the end-of-record test.
        pat_beats: The fewest beats of a paroxysmal atrial tachycardia (PAT).
        pat_ms: The longest interval of a tachycardia: 100 beats a minute. The paper gives none.
        pat_onset: A paroxysm starts suddenly: its first interval is shorter than the one before
            by this fraction.
        pac_gated: Whether only R-R changes next to a PAC count as bigeminy.

    Examples:
        >>> from pafcore.methods.thong import Thong
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Thong(pac_difference=3)).precedes
        1
    """

    name = "thong"
    source = "Thong 2004"
    published = Published(46, 22, 45, 25)
    column_names = _MEASURES

    tolerance_ms: float = 100.0
    pac_difference: int = 2
    change_ms: float = 70.0
    boxcar: int = 10
    global_power: float = 9.5
    global_ratio: float = 1.5
    override_ratio: float = 4.0
    high_rate_power: float = 20.0
    segment: int = 100
    local_power: float = 6.0
    local_ratio: float = 3.5
    end_level: int = 5
    pat_beats: int = 3
    pat_ms: float = 600.0
    pat_onset: float = 0.15
    pac_gated: bool = True

    def measure(self, stretch: Stretch) -> Measures:
        if not stretch.is_measurable:
            return dict.fromkeys(_MEASURES, math.nan)
        rr_ms, beats = stretch.rr_ms, stretch.beats
        gated = beat_loop.thong(rr_ms, beats.codes, beats.in_af, self)
        levels, *powers = beat_loop.bigeminy(rr_ms, None, self.change_ms, self.boxcar, self.segment)
        end_level = int(levels[np.flatnonzero(~np.isnan(rr_ms))[-1]])
        return dict(zip(_MEASURES, (*gated, *powers, end_level), strict=True))

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        path: list[Step] = []
        for name, values, rule, fires in self._tests(first, second):
            path.append(Step(name, *values, rule, bool(fires)))
            if fires:
                return Decision(True, larger(*values), path[-1].summary, tuple(path))
        every, isolated = ((first[name], second[name]) for name in ("all_pacs", "pacs"))
        leaning = larger(*(isolated if every[0] == every[1] else every))
        reason = (
            f"No test found a change of rhythm: {every[0]:g} against {every[1]:g} PACs, of which "
            f"{isolated[0]:g} and {isolated[1]:g} are isolated and of categories 2-4"
            f"{'' if leaning is None else f'. That leans to the {ordinal(leaning)} record'}"
        )
        return Decision(False, leaning, reason, tuple(path))

    def _changes(self, first: Measures, second: Measures) -> NDArray[np.int_]:
        """For arrays of records: 1 where the cascade picks the second, -1 the first, 0 neither."""
        tests = list(self._tests(first, second))
        picks = [np.where(test.values[1] > test.values[0], 1, -1) for test in tests]
        return np.select([test.fires for test in tests], picks, 0)

    def _tests(self, first: Measures, second: Measures) -> Iterator[_Test]:
        """The cascade, in order of priority."""
        prefix = "" if self.pac_gated else "literal_"

        def both(measure: str) -> tuple[Any, Any]:
            return first[measure], second[measure]

        def bigeminy(test: str, powers: tuple[Any, Any], floor: float, ratio: float) -> _Test:
            rule = f"the larger power is over {floor:g} and at least {ratio:g} times the other"
            return _Test(
                test, powers, rule, (np.maximum(*powers) > floor) & _exceeds(powers, ratio)
            )

        powers, gated = both(f"{prefix}power"), both("power")
        yield _Test(
            "High bigeminy rate",
            gated,
            f"a power is over {self.high_rate_power:g}, "
            f"and that due to PACs is at least {self.global_ratio:g} times the other",
            (np.maximum(*powers) > self.high_rate_power) & _exceeds(gated, self.global_ratio),
        )
        runs = both("longest_run")
        rule = f"the longer run of atrial tachycardia or AF has {self.pat_beats} beats or more"
        yield _Test("PAT test", runs, rule, (np.maximum(*runs) >= self.pat_beats) & _exceeds(runs))
        yield bigeminy("Bigeminy override", powers, self.global_power, self.override_ratio)
        pacs = both("pacs")
        rule = f"the isolated PACs of categories 2-4 differ by {self.pac_difference} or more"
        yield _Test("PAC test", pacs, rule, abs(pacs[0] - pacs[1]) >= self.pac_difference)
        yield bigeminy("Global bigeminy", powers, self.global_power, self.global_ratio)
        local = both(f"{prefix}local_power")
        yield bigeminy("Local bigeminy", local, self.local_power, self.local_ratio)
        ends = both(f"{prefix}end_level")
        rule = f"the larger final boxcar value is {self.end_level} or more"
        fires = (np.maximum(*ends) >= self.end_level) & _exceeds(ends)
        yield _Test("End-of-record bigeminy", ends, rule, fires)


def _exceeds(values: tuple[Any, Any], ratio: float = 1.0) -> Any:
    """Whether one value is larger than the other, and at least `ratio` times it."""
    high, low = np.maximum(*values), np.minimum(*values)
    return (high > low) & (high >= ratio * low)


METHOD = Thong()
