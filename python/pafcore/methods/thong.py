"""Thong, McNames, Aboy and Goldstein (2004): isolated PACs, bigeminy and atrial tachycardia."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import beat_loop
from pafcore._data.labels import V
from pafcore._data.model import Section
from pafcore._util.types import Flags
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

_CATEGORIES = {"reset": 1, "interpolated": 2, "delayed": 3, "compensatory": 4}
_MEASURES = (
    "pacs",
    *_CATEGORIES,
    "all_pacs",
    "longest_run",
    "power",
    "local_power",
    "end_level",
    "literal_power",
    "literal_local_power",
    "literal_end_level",
)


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
        rr_ms = stretch.rr_ms
        _, run, category, isolated = beat_loop.classify(
            rr_ms, stretch.beats.codes, self.tolerance_ms, prematurity=0.0
        )
        counts = np.bincount(category[isolated], minlength=5).tolist()
        measures: Measures = {
            "pacs": sum(counts[2:]),
            **{name: counts[number] for name, number in _CATEGORIES.items()},
            "all_pacs": int(np.count_nonzero(run)),
            "longest_run": self._longest_tachycardia(stretch, run),
        }
        last = np.flatnonzero(~np.isnan(rr_ms))[-1]
        for prefix, gate in (("", run > 0), ("literal_", None)):
            levels, power, local_power = beat_loop.bigeminy(
                rr_ms, gate, self.change_ms, self.boxcar, self.segment
            )
            measures[f"{prefix}power"] = power
            measures[f"{prefix}local_power"] = local_power
            measures[f"{prefix}end_level"] = int(levels[last])
        return measures

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        path: list[Step] = []
        for step in self._tests(first, second):
            path.append(step)
            if step.decided:
                return Decision(True, larger(step.first, step.second), step.summary, tuple(path))
        every, isolated = ((first[name], second[name]) for name in ("all_pacs", "pacs"))
        leaning = larger(*(isolated if every[0] == every[1] else every))
        reason = (
            f"No test found a change of rhythm: {every[0]:g} against {every[1]:g} PACs, of which "
            f"{isolated[0]:g} and {isolated[1]:g} are isolated and of categories 2-4"
            f"{'' if leaning is None else f'. That leans to the {ordinal(leaning)} record'}"
        )
        return Decision(False, leaning, reason, tuple(path))

    def _longest_tachycardia(self, stretch: Stretch, run: NDArray[np.uint16]) -> int:
        """In beats. AF counts, as flutter does in the paper, though it holds no PAC."""
        rr_ms = stretch.rr_ms.round(3)
        is_sudden = rr_ms <= (1 - self.pat_onset) * np.r_[np.nan, rr_ms[:-1]]
        # The first beat of a run is often conducted aberrantly, and so labelled V.
        is_sudden[1:] |= is_sudden[:-1] & (stretch.beats.codes[:-1] == V)
        pacs = np.flatnonzero(run)
        is_fast = np.zeros(len(run), np.bool_)
        is_fast[pacs] = (rr_ms[pacs] <= self.pat_ms) & is_sudden[pacs - run[pacs] + 1]
        lengths = np.minimum(_streaks(is_fast), run)
        return int(max(lengths.max(), _streaks(stretch.beats.in_af).max()))

    def _tests(self, first: Measures, second: Measures) -> Iterator[Step]:
        """The cascade, in order of priority."""
        prefix = "" if self.pac_gated else "literal_"

        def both(measure: str) -> tuple[float, float]:
            return first[measure], second[measure]

        def bigeminy(test: str, powers: tuple[float, float], floor: float, ratio: float) -> Step:
            rule = f"the larger power is over {floor:g} and at least {ratio:g} times the other"
            return Step(test, *powers, rule, max(powers) > floor and _exceeds(powers, ratio))

        powers, gated = both(f"{prefix}power"), both("power")
        yield Step(
            "High bigeminy rate",
            *gated,
            f"a power is over {self.high_rate_power:g}, "
            f"and that due to PACs is at least {self.global_ratio:g} times the other",
            max(powers) > self.high_rate_power and _exceeds(gated, self.global_ratio),
        )
        runs = both("longest_run")
        rule = f"the longer run of atrial tachycardia or AF has {self.pat_beats} beats or more"
        yield Step("PAT test", *runs, rule, max(runs) >= self.pat_beats and _exceeds(runs))
        yield bigeminy("Bigeminy override", powers, self.global_power, self.override_ratio)
        pacs = both("pacs")
        rule = f"the isolated PACs of categories 2-4 differ by {self.pac_difference} or more"
        yield Step("PAC test", *pacs, rule, abs(pacs[0] - pacs[1]) >= self.pac_difference)
        yield bigeminy("Global bigeminy", powers, self.global_power, self.global_ratio)
        local = both(f"{prefix}local_power")
        yield bigeminy("Local bigeminy", local, self.local_power, self.local_ratio)
        ends = both(f"{prefix}end_level")
        rule = f"the larger final boxcar value is {self.end_level} or more"
        decided = max(ends) >= self.end_level and _exceeds(ends)
        yield Step("End-of-record bigeminy", *ends, rule, decided)


def _streaks(flags: Flags) -> NDArray[np.intp]:
    """How many flags in a row are set, up to and including each one."""
    places = np.arange(len(flags))
    return places - np.maximum.accumulate(np.where(flags, -1, places))


def _exceeds(values: tuple[float, float], ratio: float = 1.0) -> bool:
    """Whether one value is larger than the other, and at least `ratio` times it."""
    return larger(*values) is not None and max(values) >= ratio * min(values)


METHOD = Thong()
