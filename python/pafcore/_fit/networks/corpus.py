"""The reference databases as training recordings, each with all that its authors marked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pafcore import io
from pafcore._core.ecg import Classifiers
from pafcore._data import spans
from pafcore._data.labels import PACED_SYMBOLS, N
from pafcore._data.recording import Recording
from pafcore._datasets.alarms import ALARM_AT_S, LABELLED_S, Alarm, read_alarms, ventricular_runs
from pafcore._datasets.reference import Reference, patient_of
from pafcore._datasets.rhythms import MAY_HOLD_AF, RhythmRecord, read_database
from pafcore._detect.detection import detect
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.truth import Ecg, LabelledEcg, Truth
from pafcore._util.types import Flags, Floats, Spans
from pafcore.io.wfdb.annotations import read_annotations

ANNOTATED = ("mitdb", "svdb", "cpsc2021", "qtdb")
"""ECG whose beats are labelled."""
DIAGNOSED = {
    "cinc2017": "handheld",
    **dict.fromkeys(("chapman", "ludb", "ptbxl", "ptbxl_filtered", "cpsc2018"), "resting"),
    **dict.fromkeys(("afpdb", "aftdb"), "half hour"),
}
"""ECG with one diagnosis for the whole record, and the group of each database."""
VENTRICULAR = ("vfdb", "cudb")
ALARMS = "cinc2015"
BEAT_LISTS = {
    **dict.fromkeys(("ltafdb", "afdb"), "long af"),
    **dict.fromkeys(("nsrdb", "nsr2db_labelled", "rr_healthy"), "healthy"),
    "chf2db": "heart failure",
    "vitaldb": "surgery",
}
NOISE = "nstdb"
DATABASES = (*ANNOTATED, *DIAGNOSED, *VENTRICULAR, ALARMS, *BEAT_LISTS, NOISE)

_OVERLOOKED_WEIGHT = 0.25
_FUSION_WEIGHT = 0.3
_UNTYPED_WEIGHT = 0.3
"""Of the N that a normal diagnosis implies for every beat."""
_MARKED = {
    **dict.fromkeys(("N", "NSR", "SBR", "BI", "B", "NOD", "HGEA", "VER"), t.NOT_AF),
    **dict.fromkeys(("VF", "VFIB", "VFL"), t.VT | t.ARTEFACT),
    **dict.fromkeys(("AFIB", "AF"), t.AF),
    "VT": t.VT,
    "SVTA": t.SVT | t.FLUTTER,
}
"""The rhythm marks of vfdb and cudb. Any other says nothing."""


@dataclass(frozen=True, eq=False)
class BeatList:
    subject: str
    group: str
    truth: Truth
    has_labels: bool


@dataclass(frozen=True)
class Corpus:
    """The databases that a folder holds by name, less the subjects that a fit must not see."""

    folder: Path
    keeps: Callable[[str], bool] = lambda _: True
    """Is asked about names such as `mitdb/101`."""

    def has(self, database: str) -> bool:
        return (self.folder / database).is_dir()

    def annotated(self) -> Iterator[LabelledEcg]:
        for database, path in self._headers(*ANNOTATED):
            # The QT Database's `sel16265` is nsrdb's 16265.
            is_shared = database == "qtdb" and path.name[3:].isdigit()
            subject = (
                f"nsrdb/{path.name[3:]}" if is_shared else f"{database}/{patient_of(path.name)}"
            )
            if self.keeps(subject) and path.with_suffix(".atr").is_file():
                ecg, fs = samples(io.read(path, beats="detect"))
                truth = _reviewed(Reference.read(path, len(ecg) / fs), database, path.name)
                yield LabelledEcg(subject, "holter", ecg, fs, truth)

    def diagnosed(self, classifiers: Classifiers) -> Iterator[LabelledEcg]:
        """Their beats are the detector's, from the signal before it is altered."""
        for database, record in self._records(*DIAGNOSED):
            times = _detected(record.recording, classifiers)
            rhythms, labels, kind = _diagnosis(record)
            rhythms |= t.VT * (database == "afpdb")
            truth = _uniform(times, labels, rhythms)
            group = f"{DIAGNOSED[database]} {kind}"
            yield LabelledEcg(record.subject, group, *samples(record.recording), truth)
        for subject, path, recording in self.ventricular():
            truth = _marked(path, _detected(recording, classifiers), recording.duration_s)
            yield LabelledEcg(subject, "ventricular", *samples(recording), truth)
        for alarm, recording in self.alarms():
            times = _detected(recording, classifiers)
            if alarm.is_true and (runs := runs_before(alarm, recording)):
                truth = _with_runs(times, runs)
                yield LabelledEcg(alarm.subject, "true alarm", *samples(recording), truth)
            elif not alarm.is_true:
                truth = _uniform(times, t.ANY_LABEL, t.ANY_RHYTHM & ~t.VT)
                yield LabelledEcg(alarm.subject, "false alarm", *samples(recording), truth)

    def ventricular(self) -> Iterator[tuple[str, Path, Recording]]:
        for database, path in self._headers(*VENTRICULAR):
            if self.keeps(subject := f"{database}/{path.name}"):
                yield subject, path, io.read(path, beats="detect")

    def alarms(self) -> Iterator[tuple[Alarm, Recording]]:
        for alarm in read_alarms(self.folder / ALARMS):
            is_unsure = not alarm.is_true and alarm.path.name in ventricular_runs()
            if self.keeps(alarm.subject) and not is_unsure:
                yield alarm, io.read(alarm.path, beats="detect")

    def beat_lists(self) -> Iterator[BeatList]:
        for database, record in self._records(*BEAT_LISTS):
            if (beats := record.recording.annotations) is None:
                continue
            times = beats.times
            if beats.codes is None:
                truth = _uniform(times, t.ANY_LABEL, t.NOT_AF | t.MAY_BE_NOISY)
            else:
                truth = _doubting_overlooked(Truth.of_codes(times, beats.codes))
            truth = (
                truth.with_rhythm(spans.contains(record.af, times), t.AF)
                .with_rhythm(spans.contains(record.flutter, times), t.FLUTTER)
                .with_rhythm(spans.contains(record.unlabelled, times), t.ANY_RHYTHM)
            )
            truth = truth.take(~spans.contains(record.recording.gaps, times))
            truth = replace(truth, is_complete=False)
            yield BeatList(record.subject, BEAT_LISTS[database], truth, beats.codes is not None)

    def _headers(self, *databases: str) -> Iterator[tuple[str, Path]]:
        for database in databases:
            for header in sorted((self.folder / database).glob("*.hea")):
                yield database, header.with_suffix("")

    def _records(self, *databases: str) -> Iterator[tuple[str, RhythmRecord]]:
        for database in filter(self.has, databases):
            for record in read_database(database, self.folder / database):
                if self.keeps(record.subject):
                    yield database, record


def samples(recording: Recording) -> tuple[Ecg, float]:
    signal = recording.signal
    assert signal is not None
    ecg = np.nan_to_num(signal.millivolts(0, signal.n_frames))
    return (ecg - ecg.mean(axis=0)).astype(np.float32), signal.fs


def runs_before(alarm: Alarm, recording: Recording) -> dict[str, Spans]:
    """The `vt` and the `vf` of a true alarm, and the time that is `unsure`; or nothing."""
    at_s = min(ALARM_AT_S, recording.duration_s)
    runs = {name: own + at_s for name, own in ventricular_runs().get(alarm.path.name, {}).items()}
    if runs:
        runs["unsure"] = spans.union(runs["unsure"], [0, at_s - LABELLED_S], [at_s, np.inf])
    return runs


def _with_runs(times: Floats, runs: dict[str, Spans]) -> Truth:
    inside = [spans.contains(runs[name], times) for name in ("vt", "vf", "unsure")]
    labels = np.select(inside[:2], [t.AS_V, t.AS_V | t.AS_FALSE], t.ANY_LABEL)
    rhythms = np.select(inside, [t.VT, t.VT | t.ARTEFACT, t.ANY_RHYTHM], t.ANY_RHYTHM & ~t.VT)
    sets = labels.astype(np.uint8), rhythms.astype(np.uint8)
    return Truth(times, *sets, np.ones(len(times)), is_complete=False)


def _detected(recording: Recording, classifiers: Classifiers) -> Floats:
    assert recording.signal is not None
    return detect(recording.signal, classifiers).times


def _uniform(times: Floats, labels: int, rhythms: int) -> Truth:
    sets = (np.full(len(times), value, np.uint8) for value in (labels, rhythms))
    return Truth(
        times, next(sets), next(sets), np.full(len(times), _UNTYPED_WEIGHT), is_complete=False
    )


def _diagnosis(record: RhythmRecord) -> tuple[int, int, str]:
    """The rhythms and the labels that a record's diagnosis allows, and its kind."""
    if record.is_noise:
        return t.ARTEFACT, t.ANY_LABEL, "noise"
    if len(record.af_or_flutter):
        rhythms, kind = (t.AF, "af") if len(record.af) else (t.FLUTTER, "flutter")
        return rhythms | t.MAY_BE_NOISY, t.ANY_LABEL, kind
    if record.is_plain_sinus:
        return t.SINUS | t.MAY_BE_NOISY, t.AS_N | t.AS_FALSE, "sinus"
    # Short ECGs hold next to no VT, and many a fast rhythm with a blocked bundle branch.
    return t.NOT_AF & ~t.VT | t.MAY_BE_NOISY, t.ANY_LABEL, "other"


def _marked(path: Path, times: Floats, duration_s: float) -> Truth:
    marks = read_annotations(path.with_suffix(".atr")).rhythms
    sets = np.array([t.ANY_RHYTHM, *(_MARKED.get(name, t.ANY_RHYTHM) for _, name in marks)])
    rhythms = sets[np.searchsorted([time_s for time_s, _ in marks], times)] | t.MAY_BE_NOISY
    in_fibrillation = spans.contains(Reference.read(path, duration_s).ventricular_flutter, times)
    rhythms[in_fibrillation] = t.VT | t.ARTEFACT
    labels = np.where(rhythms & (t.SINUS | t.AF | t.SVT), t.ANY_LABEL, t.AS_V | t.AS_FALSE)
    unknown = _uniform(times, 0, 0)
    return replace(unknown, labels=labels.astype(np.uint8), rhythms=rhythms.astype(np.uint8))


def _reviewed(reference: Reference, database: str, name: str) -> Truth:
    times, symbols = reference.times, reference.symbols
    is_paced, is_fusion = np.isin(symbols, PACED_SYMBOLS), symbols == "F"
    # Neither is a premature beat of either kind.
    codes = np.where(is_paced | is_fusion, N, reference.codes).astype(np.uint8)
    truth = _doubting_overlooked(Truth.of_codes(times, codes))
    truth.weights[is_fusion | (symbols == "f")] = _FUSION_WEIGHT
    if database == "svdb":
        # It marks no rhythm.
        if name in MAY_HOLD_AF:
            truth.rhythms[:] |= t.AF | t.FLUTTER
        truth = truth.with_rhythm(_is_irregular(times, codes == N), t.ANY_RHYTHM & ~t.ARTEFACT)
    truth = truth.with_rhythm(spans.contains(reference.af, times), t.AF)
    truth = truth.with_rhythm(spans.contains(reference.atrial_flutter, times), t.FLUTTER)
    # No beat is marked in ventricular flutter, so anything may be found there.
    waves_s = np.concatenate(
        [[], *(np.arange(start, end, 0.2) for start, end in reference.ventricular_flutter)]
    )
    at = np.searchsorted(times, waves_s)
    return Truth(
        np.insert(times, at, waves_s),
        np.insert(truth.labels, at, t.ANY_LABEL),
        np.insert(truth.rhythms, at, t.VT | t.ARTEFACT),
        np.insert(truth.weights, at, 0),
    )


def _is_irregular(times: Floats, is_normal: Flags) -> Flags:
    """The minutes in which N beats often come early, which may be AF or flutter."""
    rr_s = np.diff(times)
    is_early = (rr_s[1:] < 0.82 * rr_s[:-1]) & is_normal[2:] & is_normal[1:-1] & is_normal[:-2]
    minutes = np.flatnonzero(np.bincount((times[2:][is_early] // 60).astype(np.intp)) >= 4)
    return np.isin(times // 60, minutes)


def _doubting_overlooked(truth: Truth) -> Truth:
    """Reviewers overlook many a late PAC, so an N that dips out of a steady rhythm counts less."""
    if count := len(truth.times):
        rr_s = np.pad(np.diff(truth.times, prepend=-1), (3, 1), "edge")
        third, second, previous, own, following = sliding_window_view(rr_s, count)
        was_steady = np.ptp([third, second, previous], axis=0) < 0.07 * previous
        is_dip = own < np.minimum(previous, following) * np.where(was_steady, 0.9, 0.78)
        is_normal = truth.labels == t.AS_N
        truth.weights[is_dip & is_normal & np.roll(is_normal, 1)] *= _OVERLOOKED_WEIGHT
    return truth
