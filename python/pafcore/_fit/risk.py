"""Fitting the risk of an onset, and the threshold of its alarm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import rhythm as _rhythm_core
from pafcore._core import risk as _core
from pafcore._data import spans as _spans
from pafcore._data.model import Model, Section
from pafcore._datasets.cohort import CohortRecord
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import Observed
from pafcore._predict.risk import Alarms, Minutes, measure_minutes
from pafcore._util.logistic import fit_logistic
from pafcore._util.types import Flags, Floats, Spans

HORIZON_S = 1800.0
"""An alarm is true if AF starts within this time; an onset counts if none came this long before."""
DISTANT_S = 2700.0
AFTERMATH_S = 600.0
LEARNED_AHEAD_S = (0.0, 120.0, 300.0, 480.0, 600.0)
FALSE_ALARMS_PER_DAY = 4.0
MIN_PATIENTS = 5
RIDGE = 0.05
MEASURES = ("recent_pacs", "baseline_pacs")
"""No mixture ranks minutes better than a count. The baseline lets a quiet heart raise an alarm."""


@dataclass(frozen=True, eq=False)
class Course:
    """A recording's minutes, and where they lie in relation to its AF."""

    subject: str
    minutes: Minutes
    onsets_s: Floats
    """Of the episodes of 30 s or more that follow half an hour without one."""
    clear_onsets_s: Floats
    """Of the AF of any length that follows half an hour without any."""
    is_distant: Flags
    is_settled: Flags
    """The minutes outside an episode and its aftermath, where a high risk is no mere detection."""
    is_quiet: Flags
    """The minutes at which an alarm would be false."""

    def rows_before(self, onsets_s: Floats, ahead_s: float) -> NDArray[np.intp]:
        """For each onset, the last minute that ends at least `ahead_s` before it."""
        return np.searchsorted(self.minutes.time_s, onsets_s - ahead_s, "right") - 1

    def false_alarms(self, alarm: Flags) -> int:
        return int(np.count_nonzero(alarm & self.is_quiet))

    @property
    def quiet_days(self) -> float:
        return np.count_nonzero(self.is_quiet) / 1440


def courses(record: CohortRecord, model: Model) -> list[Course]:
    """From the times alone and, if there are any, with the labels: one model serves both."""
    sources = [record.times_only, *[record.observed] * (record.observed.codes is not None)]
    return [course(record, observed, model) for observed in sources]


def course(record: CohortRecord, observed: Observed, model: Model) -> Course:
    minutes = measure_minutes(observed, model)
    af = with_hindsight(observed, model).af_episodes if record.known_af is None else record.known_af
    episodes = af[af[:, 1] - af[:, 0] >= _rhythm_core.MIN_EPISODE_S]
    af = _spans.union(af, record.reference.atrial_flutter)
    first_s = max([record.reference.first_mark_s, *observed.times[:1]])

    def onsets_s(spans: Spans) -> Floats:
        clear_s = spans[:, 0] - np.concatenate([[first_s], spans[:, 1]])[:-1]
        return spans[:, 0].compress(clear_s >= HORIZON_S)

    def outside(spans: Spans, before_s: float, after_s: float) -> Flags:
        widened = _spans.union(spans + np.array([-before_s, after_s]))
        is_known = minutes.is_measured & (minutes.time_s >= first_s)
        return is_known & ~_spans.contains(widened, minutes.time_s)

    is_distant = outside(af, DISTANT_S, DISTANT_S) & (minutes.time_s >= first_s + HORIZON_S)
    is_quiet = outside(
        _spans.union(episodes, record.reference.atrial_flutter), HORIZON_S, HORIZON_S
    )
    return Course(
        subject=record.subject,
        minutes=minutes,
        onsets_s=onsets_s(episodes),
        clear_onsets_s=onsets_s(af),
        is_distant=is_distant,
        is_settled=outside(episodes, 0.0, AFTERMATH_S),
        is_quiet=is_quiet,
    )


def fit_courses(patients: Sequence[Course]) -> Section | None:
    """The minutes before onsets against the distant ones.

    Both weigh the same in each patient, so that the fit cannot gain by telling patients apart.
    """
    parts, subjects = [], set()
    columns = [_core.TREND_MEASURES.index(name) for name in MEASURES]
    for one in patients:
        onsets_s = np.union1d(one.onsets_s, one.clear_onsets_s)
        before = np.concatenate([one.rows_before(onsets_s, ahead_s) for ahead_s in LEARNED_AHEAD_S])
        before = before[one.minutes.is_measured[before]]
        distant = np.flatnonzero(one.is_distant)[::5]
        if len(before) and len(distant):
            subjects.add(one.subject)
            for rows, is_before in ((before, True), (distant, False)):
                weights = np.full(len(rows), np.sqrt(len(onsets_s)) / len(rows))
                counts = one.minutes.trends[rows][:, columns]
                parts.append((counts, np.full(len(rows), is_before), weights))
    if len(subjects) < MIN_PATIENTS:
        return None
    trends, truth, weights = map(np.concatenate, zip(*parts, strict=True))
    intercept, coefficients = fit_logistic(trends, truth, weights, ridge=RIDGE)
    # The two classes weighed the same; the true odds are those of a half hour holding an onset.
    quiet_s = 86_400 * sum(one.quiet_days for one in patients)
    odds = HORIZON_S * max(sum(len(one.onsets_s) for one in patients), 1) / quiet_s
    section = {
        "intercept": intercept + float(np.log(odds)),
        "weights": dict(zip(MEASURES, coefficients.tolist(), strict=True)),
    }
    return {**section, "alarm_threshold": _threshold(patients, section)}


def _threshold(patients: Sequence[Course], fitted: Section) -> float:
    """The risk at which patients get `FALSE_ALARMS_PER_DAY`, by bisection."""
    risks = [one.minutes.risk(fitted) for one in patients]
    allowed = FALSE_ALARMS_PER_DAY * sum(one.quiet_days for one in patients)
    low, high = 0.0, 1.0
    for _ in range(12):
        middle = (low + high) / 2
        count = sum(
            one.false_alarms(Alarms(middle).feed(one.minutes, risk))
            for one, risk in zip(patients, risks, strict=True)
        )
        low, high = (middle, high) if count > allowed else (low, middle)
    return high
