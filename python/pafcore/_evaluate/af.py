"""AF detection against reference rhythms, and in people who have none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pafcore import io
from pafcore._core import rhythm as _core
from pafcore._data import spans as _spans
from pafcore._data.beats import Beats
from pafcore._data.labels import S, V
from pafcore._data.model import resolve
from pafcore._datasets.cohort import CohortRecord
from pafcore._detect.beats import find_beats, second_pass
from pafcore._detect.observation import Observed, observe
from pafcore._evaluate import long_cohort
from pafcore._evaluate._statistics import Proportion, auc, bootstrap_interval
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._fit import af as fitting
from pafcore._predict.finding import Assessment, Finding, assess
from pafcore._util.types import Cell, Spans

TIMES, LABELS, ECG = "beat times", "reference labels", "ECG"
CLEAR_ONSET_S = 60.0
"""An onset is timed only if it follows this long without AF."""
NEAR_BEATS = 2
_AFPDB_KINDS = {
    "Half hours of patients": r"p\d\d",
    "Half hours of others": r"n\d\d",
    "Continuations after an onset": r"p\d[02468]c",
    "Other continuations": r"(p\d[13579]|n\d\d)c",
}


@dataclass(frozen=True)
class Tally:
    """One recording. The first four count the reference's beats."""

    record: str
    subject: str
    source: str
    true_af: int
    missed_af: int
    false_af: int
    true_other: int
    episodes: int
    episodes_found: int
    false_episodes: int
    onsets: int
    onsets_near: int
    true_premature: int | None = None
    """This and the next two: labels from timing against the reference's S and V, outside AF."""
    missed_premature: int | None = None
    false_premature: int | None = None


def evaluate(request: Request) -> Result:
    patients: list[CohortRecord] = []
    if request.database in long_cohort.HEALTHY_DATABASES:
        folders: Sequence[Path] = [request.directory, *request.healthy]
    else:
        patients = long_cohort.read_patients(request)
        is_long = request.database == "ltafdb"
        folders = long_cohort.healthy_folders(request) if is_long else request.healthy
    healthy = long_cohort.read_healthy(request, folders)
    everyone = patients + healthy
    if request.database == "ltafdb":
        examples = [fitting.examples(record, request.seed) for record in everyone]
        scoring = long_cohort.cross_validate(
            request, everyone, examples, "af", fitting.fit_examples
        )
    else:
        scoring = long_cohort.as_given(request, len(everyone))

    tallies = [
        _tally(record, source, second_pass(observed, model))
        for record, model in zip(patients, scoring.models, strict=False)
        for source, observed in _sources(record, request.directory)
    ]
    days = [
        _tally(record, TIMES, second_pass(record.times_only, model))
        for record, model in zip(healthy, scoring.models[len(patients) :], strict=True)
    ]
    tables = [_patients_table(request, tallies, scoring.note)] if patients else []
    if healthy:
        rows = [
            [name, Proportion(sum(days[i].false_episodes == 0 for i in group), len(group))]
            for name, group in long_cohort.by_folder(healthy).items()
        ]
        title = "AF in healthy people, from beat times"
        tables.append(
            Table(title, ["Folder", "Recordings without an episode"], rows, [scoring.note])
        )
    return Result(tables, [asdict(tally) for tally in tallies + days])


def evaluate_afpdb(request: Request) -> Result:
    """AF begins as an even `p` record ends, so its continuation is AF, and no other record is."""
    model = resolve(request.model)
    groups: dict[str, list[Assessment]] = {kind: [] for kind in _AFPDB_KINDS}
    records: list[dict[str, Cell]] = []
    for header in sorted(request.directory.glob("*.hea")):
        for kind, pattern in _AFPDB_KINDS.items():
            if re.fullmatch(pattern, header.stem):
                found = assess(find_beats(io.read(header, beats=request.beats), model), model)
                groups[kind].append(found)
                records.append({"record": header.stem, "kind": kind, **asdict(found)})
    findings = get_args(Finding)
    rows = [
        [kind, *(sum(one.finding == finding for one in group) for finding in findings)]
        for kind, group in groups.items()
    ]
    ill, well, *_ = (np.array([one.paf_score for one in group], float) for group in groups.values())
    note = f"AUC of paf_score, between the two kinds of half hour: {auc(ill, well):.2f}."
    return Result([Table("Findings in afpdb", ["Records", *findings], rows, [note])], records)


def _sources(record: CohortRecord, folder: Path) -> Iterator[tuple[str, Observed]]:
    yield TIMES, record.times_only
    if record.observed.labelled_by == "annotations":
        yield LABELS, record.observed
    header = folder / f"{record.name}.hea"
    if io.read(header).signal is not None:
        yield ECG, observe(io.read(header, beats="detect"))


def _tally(record: CohortRecord, source: str, beats: Beats) -> Tally:
    assert record.known_af is not None
    times, af, found = record.observed.times, record.known_af, beats.af_episodes
    scored = times[~_spans.contains(record.reference.atrial_flutter, times)]
    outcomes = 2 * _spans.contains(af, scored) + _spans.contains(found, scored)
    true_other, false_af, missed_af, true_af = np.bincount(outcomes, minlength=4).tolist()

    is_episode = af[:, 1] - af[:, 0] >= _core.MIN_EPISODE_S
    match = _first_overlap(af, found)
    clear_s = af[:, 0] - np.concatenate([times[:1], af[:, 1]])[: len(af)]
    timed = is_episode & (match >= 0) & (clear_s >= CLEAR_ONSET_S)
    error = np.searchsorted(times, found[match[timed], 0]) - np.searchsorted(times, af[timed, 0])
    return Tally(
        record=record.name,
        subject=record.subject,
        source=source,
        true_af=true_af,
        missed_af=missed_af,
        false_af=false_af,
        true_other=true_other,
        episodes=int(is_episode.sum()),
        episodes_found=int((match[is_episode] >= 0).sum()),
        false_episodes=int(
            (_first_overlap(found, _spans.union(af, record.reference.atrial_flutter)) < 0).sum()
        ),
        onsets=len(error),
        onsets_near=int((np.abs(error) <= NEAR_BEATS).sum()),
        **(_premature(record, beats) if source == TIMES else {}),
    )


def _premature(record: CohortRecord, beats: Beats) -> dict[str, int]:
    codes = record.observed.codes
    if record.observed.labelled_by != "annotations" or codes is None or record.known_af is None:
        return {}
    in_af = beats.in_af | _spans.contains(
        _spans.union(record.known_af, record.reference.atrial_flutter), beats.times
    )
    outcomes = 2 * np.isin(codes, (S, V)) + (beats.codes == S)
    _, false, missed, true = np.bincount(outcomes[~in_af], minlength=4).tolist()
    return {"true_premature": true, "missed_premature": missed, "false_premature": false}


def _first_overlap(spans: Spans, others: Spans) -> NDArray[np.intp]:
    """For each span, the first of the others that overlaps it, or -1."""
    first = np.searchsorted(others[:, 1], spans[:, 0], "right")
    return np.where(np.append(others[:, 0], np.inf)[first] < spans[:, 1], first, -1)


def _patients_table(request: Request, tallies: Sequence[Tally], note: str) -> Table:
    rows = []
    for source in dict.fromkeys(tally.source for tally in tallies):
        own = [tally for tally in tallies if tally.source == source]
        rows.append(
            [
                source,
                _share(own, "true_af", "missed_af", request.seed),
                _share(own, "true_other", "false_af", request.seed),
                _share(own, "true_af", "false_af", request.seed),
                f"{_total(own, 'episodes_found')}/{_total(own, 'episodes')}",
                _total(own, "false_episodes"),
                f"{_total(own, 'onsets_near')}/{_total(own, 'onsets')}",
            ]
        )
    header = ["From", "Sensitivity", "Specificity", "PPV", "Episodes found", "False episodes"]
    method = "Gross figures per beat, flutter left out, with 95% intervals by subject."
    if timed := [tally for tally in tallies if tally.true_premature is not None]:
        shares = [
            _share(timed, "true_premature", errors, request.seed)
            for errors in ("missed_premature", "false_premature")
        ]
        method += "\nPremature beats from beat times: sensitivity {}, PPV {}.".format(*shares)
    title = f"AF in {request.database}: {len({tally.record for tally in tallies})} records"
    return Table(title, [*header, f"Onsets within {NEAR_BEATS} beats"], rows, [method, note])


def _total(tallies: Sequence[Tally], count: str) -> int:
    return sum(getattr(tally, count) for tally in tallies)


def _share(tallies: Sequence[Tally], hits: str, misses: str, seed: int) -> str | None:
    def share(counts: list[tuple[int, int]]) -> float:
        right, wrong = map(sum, zip(*counts, strict=True))
        return right / (right + wrong) if right + wrong else np.nan

    subjects = dict.fromkeys(tally.subject for tally in tallies)
    groups = [[tally for tally in tallies if tally.subject == subject] for subject in subjects]
    counts = [(_total(group, hits), _total(group, misses)) for group in groups]
    return long_cohort.with_interval(
        share(counts), bootstrap_interval(counts, share, seed=seed), ".1%"
    )
