"""QRS detection and beat labels against reviewed annotations."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafcore import io
from pafcore._data.beats import Beats
from pafcore._data.labels import PACED_SYMBOLS, S, V
from pafcore._data.model import resolve
from pafcore._datasets.matching import NO_BEAT, by_bxb, confusion, match
from pafcore._datasets.reference import Reference, patient_of
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import observe
from pafcore._detect.weights import Weights
from pafcore._evaluate._statistics import bootstrap_interval, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.folds import folds
from pafcore._evaluate.request import Request
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell

KINDS = ("QRS", "S", "V")
_CREDIT = {
    "mitdb": "Moody and Mark 2001",
    "svdb": "Greenwald 1990",
    "cpsc2021": "Wang et al. 2021",
    "nstdb": "Moody, Muldrow and Mark 1984",
}
_BXB = (
    "By the rules of bxb: without the first 5 minutes and the paced records; escape beats are S; a "
    "fusion or unknown beat may be called V."
)
_SEEN_NOISE = (
    "118e06 and 118e12 are mitdb's patient 118. Every fit sees the first half of bw, em and ma."
)


@dataclass(frozen=True, eq=False)
class Scored:
    record: str
    is_paced: bool
    counts: dict[str, NDArray[np.int64]]
    """For each kind of beat: found, missed and false."""
    beats: Beats


def evaluate(request: Request) -> Result:
    """Every record of a folder that has a signal."""
    unseen, scored = folds(request), []
    for path in (path.with_suffix("") for path in sorted(request.directory.glob("*.dat"))):
        # nstdb's noisy ECGs are those of mitdb's patients.
        database = "mitdb" if request.database == "nstdb" else request.database
        scored.append(_score(path, request, unseen.of(f"{database}/{patient_of(path.name)}")))
    if not any(one.counts["QRS"][:2].any() for one in scored):
        raise ArgumentError(f"{request.directory}: holds no record with a signal and an .atr file")
    if request.database == "nstdb":
        table = _each_record(scored, unseen.note)
    else:
        table = _summary(request.database, scored, request.seed, unseen.note)
    return Result([table], [_row(request.database, one) for one in scored])


def _score(path: Path, request: Request, weights: Weights) -> Scored:
    recording, model = io.read(path, beats="detect"), resolve(request.model)
    beats = with_hindsight(observe(recording, weights.classifiers), model, weights)
    reference = Reference.read(path, recording.duration_s)
    counts = _outcomes(confusion(beats.times, beats.codes, reference))
    is_paced = np.isin(reference.symbols, PACED_SYMBOLS)
    assert beats.is_paced is not None
    found = np.append(is_paced, False)[match(beats.times, reference.times)][beats.is_paced]
    counts["Paced"] = np.array([found.sum(), is_paced.sum() - found.sum(), (~found).sum()])
    by_rules = _outcomes(by_bxb(beats.times, beats.codes, reference))
    # bxb's figures leave out the records with paced beats.
    counts |= {f"{kind} by bxb": some * (not is_paced.any()) for kind, some in by_rules.items()}
    return Scored(path.name, bool(is_paced.any()), counts, beats)


def _outcomes(matrix: NDArray[np.int64]) -> dict[str, NDArray[np.int64]]:
    counts = [(matrix[:NO_BEAT, :NO_BEAT].sum(), matrix[:, NO_BEAT].sum(), matrix[NO_BEAT].sum())]
    for code in (S, V):
        found = matrix[code, code]
        counts.append((found, matrix[code].sum() - found, matrix[:, code].sum() - found))
    return dict(zip(KINDS, np.array(counts), strict=True))


def _f1(found: int, missed: int, false: int) -> float:
    return ratio(2 * found, 2 * found + missed + false)


def _percent(value: float) -> str | None:
    return None if np.isnan(value) else f"{value:.2%}"


def _summary(database: str, scored: Sequence[Scored], seed: int, note: str) -> Table:
    rows = []
    for is_paced in (False, True):
        records = [one for one in scored if one.is_paced == is_paced]
        for kind in records[0].counts if records else ():
            by_patient: dict[str, NDArray[np.int64]] = {}
            for one in records:
                patient = patient_of(one.record)
                by_patient[patient] = by_patient.get(patient, 0) + one.counts[kind]
            counts = list(by_patient.values())
            found, missed, false = np.sum(counts, axis=0)
            if kind not in KINDS and found + missed + false == 0:
                continue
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
        [
            "Gross figures; beats match within 150 ms. Intervals: bootstrap over patients.",
            _BXB,
            note,
        ],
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
            for counts in (one.counts[kind] for kind in KINDS)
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
    for kind, counts in one.counts.items():
        row |= {
            f"{kind.lower().replace(' ', '_')}_{outcome}": count
            for outcome, count in zip(("found", "missed", "false"), counts.tolist(), strict=True)
        }
    return row
