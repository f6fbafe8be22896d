"""QRS detection and beat labels against reviewed annotations."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafcore import io
from pafcore._core import ecg
from pafcore._data.beats import Beats
from pafcore._data.labels import S, V
from pafcore._data.model import resolve
from pafcore._datasets.matching import NO_BEAT, confusion
from pafcore._datasets.reference import Reference, patient_of
from pafcore._detect.beats import second_pass
from pafcore._detect.observation import observe
from pafcore._evaluate._statistics import bootstrap_interval, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell

FOLDS = 5
KINDS = ("QRS", "S", "V")
_CREDIT = {
    "mitdb": "Moody and Mark 2001",
    "svdb": "Greenwald 1990",
    "cpsc2021": "Wang et al. 2021",
    "nstdb": "Moody, Muldrow and Mark 1984",
}
_IN_SAMPLE = (
    "The shipped classifiers were fitted on parts of mitdb, svdb and cpsc2021. For figures on "
    "unseen patients, add --train-with DATA."
)
_SEEN_NOISE = (
    "118e06 and 118e12 are mitdb's patient 118. Every fit sees the first half of bw, em and ma."
)


@dataclass(frozen=True, eq=False)
class Scored:
    record: str
    is_paced: bool
    counts: NDArray[np.int64]
    """For QRS, S and V: found, missed and false."""
    beats: Beats


def evaluate(request: Request) -> Result:
    """The shipped detector on every record of a folder that has a signal."""
    if request.train_with is not None:
        return _cross_validate(request, request.train_with)
    paths = [path.with_suffix("") for path in sorted(request.directory.glob("*.dat"))]
    scored = [_score(path, request, None) for path in paths]
    if not any(one.counts[0, :2].any() for one in scored):
        raise ArgumentError(f"{request.directory}: holds no record with a signal and an .atr file")
    if request.database == "nstdb":
        table = _each_record(scored, _IN_SAMPLE)
    else:
        table = _summary(request.database, scored, request.seed, _IN_SAMPLE)
    return Result([table], [_row(request.database, one) for one in scored])


def _cross_validate(request: Request, data: Path) -> Result:
    """Refits both classifiers for each fold of patients. One run scores all four databases."""
    from pafcore._fit import beats as fitting

    real = fitting.examples.real_examples(data)
    patients = list(dict.fromkeys(example.patient for example in real))
    scored: dict[str, list[Scored]] = {database: [] for database in _CREDIT}
    for fold in range(FOLDS):
        unseen = patients[fold::FOLDS]
        seen = [example for example in real if example.patient not in unseen]
        classifiers = ecg.Classifiers(*fitting.fit(data, seen, seed=request.seed))
        paths = [data / one.database / one.name for one in real if one.patient in unseen]
        noisy = (path.with_suffix("") for path in sorted((data / "nstdb").glob("*.atr")))
        for path in paths + [path for path in noisy if patient_of(path.name) in unseen]:
            scored[path.parent.name].append(_score(path, request, classifiers))
    note = f"Cross-validated by patient, in {FOLDS} folds."
    tables = [
        _summary(name, scored[name], request.seed, note) for name in fitting.examples.ANNOTATED
    ]
    rows = [_row(database, one) for database, records in scored.items() for one in records]
    return Result([*tables, _each_record(scored["nstdb"], note)], rows)


def _score(path: Path, request: Request, classifiers: ecg.Classifiers | None) -> Scored:
    recording = io.read(path, beats="detect")
    beats = second_pass(observe(recording, classifiers), resolve(request.model))
    reference = Reference.read(path, recording.duration_s)
    matrix = confusion(beats.times, beats.codes, reference)
    counts = [(matrix[:NO_BEAT, :NO_BEAT].sum(), matrix[:, NO_BEAT].sum(), matrix[NO_BEAT].sum())]
    for code in (S, V):
        found = matrix[code, code]
        counts.append((found, matrix[code].sum() - found, matrix[:, code].sum() - found))
    return Scored(path.name, bool((reference.symbols == "/").any()), np.array(counts), beats)


def _f1(found: int, missed: int, false: int) -> float:
    return ratio(2 * found, 2 * found + missed + false)


def _percent(value: float) -> str | None:
    return None if np.isnan(value) else f"{value:.2%}"


def _summary(database: str, scored: Sequence[Scored], seed: int, note: str) -> Table:
    rows = []
    for is_paced in (False, True):
        by_patient: dict[str, NDArray[np.int64]] = {}
        for one in (one for one in scored if one.is_paced == is_paced):
            patient = patient_of(one.record)
            by_patient[patient] = by_patient.get(patient, 0) + one.counts
        for index, kind in enumerate(KINDS if by_patient else ()):
            counts = [counts[index] for counts in by_patient.values()]
            found, missed, false = np.sum(counts, axis=0)
            low, high = bootstrap_interval(
                counts, lambda some: _f1(*np.sum(some, axis=0)), seed=seed
            )
            figures = (
                ratio(found, found + missed),
                ratio(found, found + false),
                _f1(found, missed, false),
            )
            name = f"{kind}, paced records" if is_paced else kind
            interval = None if np.isnan(low) else f"{100 * low:.1f}-{high:.1%}"
            rows.append([name, found + missed, *map(_percent, figures), interval])
    return Table(
        f"{database}, {len(scored)} records ({_CREDIT[database]})",
        ["Beats", "In the reference", "Sensitivity", "PPV", "F1", "95% interval of F1"],
        rows,
        ["Gross figures; beats match within 150 ms. Intervals: bootstrap over patients.", note],
    )


def _each_record(scored: Sequence[Scored], note: str) -> Table:
    rows = [
        [
            one.record,
            f"{one.beats.usable_s / one.beats.end_s:.0%}",
            len(one.beats),
            len(one.beats.af_episodes),
        ]
        + [
            _percent(_f1(*counts)) if counts[:2].any() else f"{counts[2]} false"
            for counts in one.counts
        ]
        for one in scored
    ]
    header = ["Record", "Usable", "Beats", "AF episodes", *(f"{kind} F1" for kind in KINDS)]
    return Table(f"nstdb ({_CREDIT['nstdb']})", header, rows, [_SEEN_NOISE, note])


def _row(database: str, one: Scored) -> dict[str, Cell]:
    row: dict[str, Cell] = {
        "database": database,
        "record": one.record,
        "usable_s": one.beats.usable_s,
    }
    for kind, counts in zip(KINDS, one.counts.tolist(), strict=True):
        row |= {
            f"{kind.lower()}_{outcome}": count
            for outcome, count in zip(("found", "missed", "false"), counts, strict=True)
        }
    return row
