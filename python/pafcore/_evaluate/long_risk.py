"""Warning of an onset: how well, how far ahead, and at the cost of how many false alarms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pafcore._core import risk as _core
from pafcore._data.model import Model, resolve
from pafcore._evaluate import long_cohort, long_plots
from pafcore._evaluate._statistics import auc, bootstrap_interval, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._fit import risk as fitting
from pafcore._fit.risk import HORIZON_S, Course
from pafcore._predict import risk
from pafcore._predict.risk import Alarms, Minutes
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell, Floats
from pafcore.methods.zong import Zong

AHEAD_MIN = (0, 5, 10, 30)
RATES_PER_DAY = (1, 2, 4, 8, 16)
WINDOWS_PER_DAY = 86_400 / HORIZON_S
_ALL_PACS = _core.HALF_HOUR_MEASURES.index("all_pacs")


@dataclass(frozen=True)
class Method:
    values: Callable[[Minutes, Model], Floats]
    threshold: Callable[[Model], float] | None
    is_graded: bool = True


METHODS = {
    "risk": Method(
        lambda minutes, model: minutes.risk(model.section(risk.SECTION)), risk.alarm_threshold
    ),
    "zong": Method(lambda minutes, _: minutes.outside_af(minutes.wsum), lambda _: Zong().threshold),
    "thong": Method(lambda minutes, _: minutes.thong_change(), lambda _: 1.0, is_graded=False),
    "count": Method(
        lambda minutes, _: minutes.outside_af(minutes.half_hours[:, 1, _ALL_PACS]), None
    ),
}


@dataclass(frozen=True)
class Outcome:
    """One recording's alarms."""

    onsets: int
    warnings_s: list[float]
    """For each onset that an alarm came before, by how long."""
    false_alarms: int
    quiet_days: float


@dataclass(frozen=True, eq=False)
class Signal:
    """One method's values along one recording."""

    course: Course
    values: Floats
    threshold: float | None

    def ranks(self, onsets_s: Floats, ahead_s: float) -> list[float]:
        """For each onset, the share of the patient's distant minutes that score lower."""
        course = self.course
        values = np.where(course.minutes.in_af, np.inf, self.values)
        rows = course.rows_before(onsets_s, ahead_s)
        rows = rows[(rows >= 0) & course.is_settled[rows]]
        ranks = (auc(values[[row]], values[course.is_distant]) for row in rows)
        return [rank for rank in ranks if not np.isnan(rank)]

    def outcome(self, threshold: float) -> Outcome:
        course = self.course
        alarm = Alarms(threshold).feed(course.minutes, self.values)
        alarms_s = np.append(course.minutes.time_s[alarm], np.inf)
        first_s = alarms_s[np.searchsorted(alarms_s, course.onsets_s - HORIZON_S)]
        warnings_s = (course.onsets_s - first_s)[first_s < course.onsets_s].tolist()
        return Outcome(
            len(course.onsets_s), warnings_s, course.false_alarms(alarm), course.quiet_days
        )


def evaluate(request: Request) -> Result:
    if unknown := [name for name in request.methods if name not in METHODS]:
        raise ArgumentError(
            f"method: the running ones are {', '.join(METHODS)}, not {unknown[0]!r}"
        )
    names = request.methods or tuple(METHODS)
    patients = long_cohort.read_patients(request)
    healthy = long_cohort.read_healthy(request, long_cohort.healthy_folders(request))
    model = resolve(request.model)
    courses = [fitting.courses(patient, model) for patient in patients]
    scoring = long_cohort.cross_validate(
        request,
        patients,
        courses,
        risk.SECTION,
        lambda training: fitting.fit_courses([one for both in training for one in both]),
    )
    timed, labelled = [both[0] for both in courses], [both[-1] for both in courses]
    signals = {name: _signals(name, timed, scoring.models) for name in names}
    if "risk" in names and any(len(both) > 1 for both in courses):
        signals["risk, with labels"] = _signals("risk", labelled, scoring.models)
    days = [fitting.course(one, one.times_only, model) for one in healthy]
    in_health = {name: _signals(name, days, [model] * len(days)) for name in names}

    curves = {name: _curve(signals[name], graded=METHODS[name].is_graded) for name in names}
    if request.plots is not None:
        long_plots.draw_alarms(curves, WINDOWS_PER_DAY, request.plots)
    tables = [
        _auc_table(signals, request.seed, scoring.note),
        _alarm_table(signals, in_health, request.seed),
        _curve_table({name: curves[name] for name in names if METHODS[name].is_graded}),
    ]
    records = [_record(name, signal) for name, found in signals.items() for signal in found]
    return Result(tables, records)


def _signals(name: str, courses: Sequence[Course], models: Sequence[Model]) -> list[Signal]:
    method = METHODS[name]
    return [
        Signal(
            course,
            method.values(course.minutes, model),
            method.threshold and method.threshold(model),
        )
        for course, model in zip(courses, models, strict=True)
    ]


def _outcomes(signals: Sequence[Signal]) -> list[Outcome]:
    """At the method's own threshold; none if it has none."""
    return [one.outcome(one.threshold) for one in signals if one.threshold is not None]


def _sensitivity(outcomes: Sequence[Outcome]) -> float:
    return ratio(sum(len(one.warnings_s) for one in outcomes), sum(one.onsets for one in outcomes))


def _false_per_day(outcomes: Sequence[Outcome]) -> float:
    return ratio(sum(one.false_alarms for one in outcomes), sum(one.quiet_days for one in outcomes))


def _chance_at_own_rates(outcomes: Sequence[Outcome]) -> float:
    """The sensitivity of a random alarm that keeps each patient's own rate of false alarms."""
    timed = [one for one in outcomes if one.quiet_days]
    expected = sum(one.onsets * min(_false_per_day([one]) / WINDOWS_PER_DAY, 1) for one in timed)
    return ratio(expected, sum(one.onsets for one in timed))


def _curve(signals: Sequence[Signal], *, graded: bool) -> Floats:
    """Rows of false alarms a day and sensitivity, from the highest threshold to the lowest."""
    quiet = np.concatenate([one.values[one.course.is_quiet] for one in signals])
    quiet = quiet[~np.isnan(quiet)]
    if not graded or len(quiet) == 0:
        runs = [_outcomes(signals)]
    else:
        thresholds = np.unique(np.quantile(quiet, 1 - np.geomspace(0.001, 0.7, 30)))[::-1]
        runs = [[one.outcome(threshold) for one in signals] for threshold in thresholds]
    return np.array([(_false_per_day(run), _sensitivity(run)) for run in runs])


def _mean_rank(patients: Sequence[list[float]]) -> float:
    return ratio(sum(map(sum, patients)), sum(map(len, patients)))


def _auc_table(signals: dict[str, list[Signal]], seed: int, note: str) -> Table:
    rows: list[list[str]] = []
    for name, found in signals.items():
        columns = [
            [one.ranks(one.course.onsets_s, 60 * ahead) for one in found] for ahead in AHEAD_MIN
        ]
        clear = [np.intersect1d(one.course.onsets_s, one.course.clear_onsets_s) for one in found]
        columns.append([one.ranks(at_s, 300) for one, at_s in zip(found, clear, strict=True)])
        columns = [[ranks for ranks in column if ranks] or [[]] for column in columns]
        if not rows:
            rows.append(["Onsets (patients)", *(_sizes(column) for column in columns)])
        intervals = (bootstrap_interval(column, _mean_rank, seed=seed) for column in columns)
        areas = zip(map(_mean_rank, columns), intervals, strict=True)
        rows.append([name, *(long_cohort.with_interval(*area, ".2f") or "-" for area in areas)])
    header = ["Method", *(f"{ahead} min ahead" for ahead in AHEAD_MIN), "5 min, clear onsets"]
    notes = [
        "Onsets of episodes of 30 s or more, after 30 minutes without one, against the same "
        "patient's minutes 45 or more from any AF.",
        "Clear onsets have no shorter burst in those 30 minutes either. Chance is 0.50.",
        f"From beat times unless said, with 95% intervals by patient. {note}",
    ]
    return Table("AUC before an onset", header, rows, notes)


def _sizes(patients: Sequence[list[float]]) -> str:
    return f"{sum(map(len, patients))} ({sum(map(bool, patients))})"


def _alarm_table(
    signals: dict[str, list[Signal]], in_health: dict[str, list[Signal]], seed: int
) -> Table:
    def estimate(
        outcomes: list[Outcome], statistic: Callable[[list[Outcome]], float], form: str
    ) -> str | None:
        if not outcomes:
            return None
        interval = bootstrap_interval(outcomes, statistic, seed=seed)
        return long_cohort.with_interval(statistic(outcomes), interval, form)

    rows = []
    for name, found in signals.items():
        if outcomes := _outcomes(found):
            warnings_s = [warning_s for one in outcomes for warning_s in one.warnings_s]
            chances = _false_per_day(outcomes) / WINDOWS_PER_DAY, _chance_at_own_rates(outcomes)
            rows.append(
                [
                    name,
                    estimate(outcomes, _sensitivity, ".0%"),
                    *(_percent(chance) for chance in chances),
                    f"{np.median(warnings_s) / 60:.0f} min" if warnings_s else None,
                    estimate(outcomes, _false_per_day, ".1f"),
                    estimate(_outcomes(in_health.get(name, [])), _false_per_day, ".1f"),
                ]
            )
    header = ["Method", "Onsets warned of", "Random", "Random, by patient", "Median warning"]
    header += ["False a day, patients", "False a day, healthy"]
    notes = [
        "An alarm is true if an episode starts within 30 minutes, and false if none is within 30 "
        "minutes either way. A day is 24 hours of such time.",
        "Random is the sensitivity of an alarm that fires by chance at the same rate of false "
        "alarms: that of all patients, or each patient's own.",
    ]
    return Table("Alarms at each method's own threshold", header, rows, notes)


def _percent(share: float) -> str | None:
    return None if np.isnan(share) else f"{share:.0%}"


def _curve_table(curves: dict[str, Floats]) -> Table:
    rows = []
    for name, curve in curves.items():
        rates, shares = curve[np.argsort(curve[:, 0], kind="stable")].T
        at_rates = np.interp(RATES_PER_DAY, rates, shares, left=np.nan, right=np.nan)
        rows.append([name, *map(_percent, at_rates)])
    rows.append(["random", *(_percent(rate / WINDOWS_PER_DAY) for rate in RATES_PER_DAY)])
    header = ["Method", *(f"{rate} a day" for rate in RATES_PER_DAY)]
    return Table("Onsets warned of, against false alarms", header, rows)


def _record(name: str, signal: Signal) -> dict[str, Cell]:
    course = signal.course
    row: dict[str, Cell] = {
        "subject": course.subject,
        "method": name,
        "onsets": len(course.onsets_s),
    }
    for ahead in AHEAD_MIN:
        row[f"auc_{ahead}_min"] = _mean_rank([signal.ranks(course.onsets_s, 60 * ahead)])
    for outcome in _outcomes([signal]):
        row["onsets_warned"], row["false_alarms"] = len(outcome.warnings_s), outcome.false_alarms
    return {**row, "quiet_days": course.quiet_days}
