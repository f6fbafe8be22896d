"""Ventricular rhythms and the other alerts, against reference marks and bedside alarms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pafcore import io
from pafcore._core.ecg import MIN_PAUSE_S
from pafcore._data import spans
from pafcore._data.beats import Beats, slow_spans
from pafcore._data.events import MIN_VT_BEATS, VENTRICULAR, af_events, likely, spans_of
from pafcore._data.labels import S, V
from pafcore._data.model import resolve
from pafcore._datasets.alarms import ALARM_AT_S, read_alarms
from pafcore._datasets.databases import afpdb_learning_set
from pafcore._datasets.matching import WINDOW_S
from pafcore._datasets.reference import Reference, patient_of
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import observe
from pafcore._detect.rhythm import MIN_RUN_BEATS, fast_runs
from pafcore._evaluate._statistics import Proportion, bootstrap_interval, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.folds import Folds, folds
from pafcore._evaluate.long_cohort import with_interval
from pafcore._evaluate.request import Request
from pafcore._predict.alerts import DEFAULT_LIMITS, NAMES, find_alerts
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell, Spans
from pafcore._util.words import DAY_S

BEFORE_ALARM_S = 15.0
"""A monitor may take 10 s to raise its alarm, once the rhythm has lasted for a few."""
_CREDIT = {
    "cudb": " (Nolle et al. 1986)",
    "vfdb": " (Greenwald 1986)",
    "mitdb": " (Moody and Mark 2001)",
    "svdb": " (Greenwald 1990)",
}


@dataclass(frozen=True)
class Scored:
    record: str
    counts: dict[str, float]


def evaluate(request: Request) -> Result:
    unseen = folds(request)
    scored = [_score(path, request, unseen) for path in signal_records(request.directory)]
    if not scored:
        raise ArgumentError(f"{request.directory}: holds no WFDB record with a signal")
    title = f"{request.database}{_CREDIT.get(request.database, '')}, {len(scored)} records"
    tables = [*_ventricular(title, scored, request.seed), _false_alerts(title, scored, unseen.note)]
    return Result(tables, [{"record": one.record, **one.counts} for one in scored])


def signal_records(folder: Path) -> list[Path]:
    signals = sorted([*folder.glob("*.dat"), *folder.glob("*.mat")])
    return [path.with_suffix("") for path in signals if path.with_suffix(".hea").is_file()]


def _detected(path: Path, request: Request, unseen: Folds) -> Beats:
    subject = patient_of(path.name)
    if request.database == "afpdb":
        subjects = {one.path.name: one.subject for one in afpdb_learning_set(request.directory)}
        subject = subjects.get(path.name.removesuffix("c"), subject)
    # nstdb's noisy ECGs are those of mitdb's patients.
    weights = unseen.of(f"{request.database.replace('nstdb', 'mitdb')}/{subject}")
    observed = observe(io.read(path, beats="detect"), weights.classifiers)
    return with_hindsight(observed, resolve(request.model), weights)


def _score(path: Path, request: Request, unseen: Folds) -> Scored:
    beats = _detected(path, request, unseen)
    reference = Reference.read(path, beats.end_s)
    vf, runs = reference.ventricular_flutter, _runs(reference, V, MIN_VT_BEATS)
    called = {name: spans_of(likely(beats.events, name)) for name in VENTRICULAR}
    either = spans.union(*called.values())
    ventricular = spans.union(vf, runs, reference.ventricular_tachycardia)
    counts = {
        "duration_s": beats.end_s,
        "vf_s": spans.total_s(vf),
        "vf_found_s": _shared_s(vf, either),
        "vf_called_af_s": _shared_s(vf, spans_of(af_events(beats.events, "likely"))),
        "called_vf_s": spans.total_s(called["vf"]),
        "called_vf_rightly_s": _shared_s(called["vf"], ventricular),
    }
    if (reference.codes == V).any():
        counts |= {"runs": len(runs), "runs_found": _touched(runs, either)}
    # cudb marks no VT, and vfdb only what lasts.
    if len(reference.times) and request.database != "cudb":
        counts |= {"calls": len(called["vt"]), "calls_right": _touched(called["vt"], ventricular)}
    times, unbroken = reference.times, np.zeros(len(reference.times), np.bool_)
    right = dict.fromkeys(VENTRICULAR, ventricular) | {
        "pause": np.column_stack([times[:-1], times[1:]])[np.diff(times) >= MIN_PAUSE_S],
        "brady": slow_spans(times, unbroken),
        "svt": _runs(reference, S, MIN_RUN_BEATS),
    }
    for name, _, events in find_alerts(beats, DEFAULT_LIMITS):
        unmarked = len(events) - _touched(spans_of(events), right[name])
        counts |= {f"{name}_alerts": len(events), f"{name}_unmarked": unmarked}
    return Scored(path.name, counts)


def _runs(reference: Reference, code: int, least: int) -> Spans:
    runs = fast_runs(reference.times, np.flatnonzero(reference.codes == code), least)
    bounds: Spans = reference.times[runs] + [-WINDOW_S, WINDOW_S]
    return bounds


def _shared_s(some: Spans, others: Spans) -> float:
    return spans.total_s(some) - spans.total_s(spans.without(some, others))


def _touched(some: Spans, others: Spans) -> int:
    return sum(len(spans.clip(others, *span)) > 0 for span in some.tolist())


def _ventricular(title: str, scored: Sequence[Scored], seed: int) -> Iterator[Table]:
    def share(part: str, whole: str) -> str | None:
        pairs = [(one.counts[part], one.counts[whole]) for one in scored if whole in one.counts]

        def gross(some: list[tuple[float, float]]) -> float:
            return ratio(sum(own for own, _ in some), sum(total for _, total in some))

        if not (total := sum(total for _, total in pairs)):
            return None
        figure = with_interval(gross(pairs), bootstrap_interval(pairs, gross, seed=seed), ".1%")
        return f"{figure} of {total:,.0f}{' s' * whole.endswith('_s')}"

    with_vf = [one.counts for one in scored if one.counts["vf_s"]]
    without = [one.counts for one in scored if not one.counts["vf_s"]]
    found = Proportion(sum(one["vf_found_s"] > 0 for one in with_vf), len(with_vf))
    called = Proportion(sum(one["called_vf_s"] > 0 for one in without), len(without))
    rows = [
        ("Records with VF that get vf or vt in it", found if with_vf else None),
        ("Time in VF that is called vf or vt", share("vf_found_s", "vf_s")),
        ("Time in VF that is called AF", share("vf_called_af_s", "vf_s")),
        ("Time called vf that is marked VF or VT", share("called_vf_rightly_s", "called_vf_s")),
        ("Records without VF that get vf", called if without else None),
        ("VT runs: sensitivity", share("runs_found", "runs")),
        ("VT runs: PPV", share("calls_right", "calls")),
    ]
    method = "Likely events, in detected beats. Runs match if they overlap. Intervals: by record."
    shown = [row for row in rows if row[1] is not None]
    yield Table(f"Ventricular rhythms in {title}", ["Measure", "Value"], shown, [method])


def _false_alerts(title: str, scored: Sequence[Scored], note: str) -> Table:
    days = sum(one.counts["duration_s"] for one in scored) / DAY_S
    rows = []
    for name in NAMES:
        raised, unmarked = (
            [one.counts.get(f"{name}_{kind}", 0) for one in scored]
            for kind in ("alerts", "unmarked")
        )
        counted = np.count_nonzero(raised), sum(raised), sum(unmarked)
        rows.append([name, *counted, f"{sum(unmarked) / days:.2f}"])
    return Table(
        f"Alerts in {title}, {24 * days:.1f} h",
        ["Alert", "Records", "Events", "Not in the reference", "Those per day"],
        rows,
        ["Where the reference does not mark a kind, all its events count against it.", note],
    )


def evaluate_alarms(request: Request) -> Result:
    """Whether pafcore sees, just before each alarm, what the monitor claimed."""
    unseen, records = folds(request), []
    for alarm in read_alarms(request.directory):
        beats = _detected(alarm.path, request, unseen)
        at_s = min(ALARM_AT_S, beats.end_s)
        near = beats.between(at_s - BEFORE_ALARM_S, at_s).events
        row: dict[str, Cell] = {"record": alarm.path.name, "alarm": alarm.kind}
        row["is_true"] = alarm.is_true
        row["ventricular"] = bool(likely(near, "vt") or likely(near, "vf"))
        records.append(row | {"vf": bool(likely(near, "vf")), "pause": bool(likely(near, "pause"))})
    if not records:
        raise ArgumentError(f"{request.directory}: holds no record of cinc2015")

    def seen(kinds: Sequence[str], is_true: bool, what: str) -> Proportion:
        own = [r[what] for r in records if r["alarm"] in kinds and r["is_true"] == is_true]
        return Proportion(own.count(True), len(own))

    others = ("asystole", "bradycardia", "tachycardia")
    rows = [
        [words, seen(kinds, True, what), seen(kinds, False, what)]
        for words, kinds, what in (
            ("VT or VF: vt or vf", VENTRICULAR, "ventricular"),
            ("VT or VF: vf", VENTRICULAR, "vf"),
            ("Asystole: a pause", ("asystole",), "pause"),
            ("Asystole, or a slow or fast rate: vt or vf", others, "ventricular"),
        )
    ]
    title = f"cinc2015 (Clifford et al. 2015), {len(records)} alarms"
    method = f"Likely events in the {BEFORE_ALARM_S:g} s before the alarm."
    header = ["Alarm: event", "In true alarms", "In false alarms"]
    return Result([Table(title, header, rows, [method, unseen.note])], records)
