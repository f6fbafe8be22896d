"""AF detection against reference rhythms, and in people who have none."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafcore import _spans, io
from pafcore._core import rhythm as _core
from pafcore._evaluate import Request, long_cohort
from pafcore._evaluate._statistics import Proportion, bootstrap_interval
from pafcore._evaluate._tables import Result, Table
from pafcore._fit import af as fitting
from pafcore._fit.reference import Reference
from pafcore._model import Model, resolve
from pafcore._rhythm import Observed, find_beats, interpret, observe
from pafcore._types import Cell, Spans

TIMES, LABELS, ECG = "beat times", "reference labels", "ECG"
CLEAR_ONSET_S = 60.0
"""An onset is timed only if it follows this long without AF."""
NEAR_BEATS = 2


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


def evaluate(request: Request) -> Result:
    patients: list[Reference] = []
    if request.database in long_cohort.HEALTHY_DATABASES:
        folders: Sequence[Path] = [request.directory, *request.healthy]
    else:
        patients = long_cohort.read_patients(request)
        is_long = request.database == "ltafdb"
        folders = long_cohort.healthy_folders(request) if is_long else request.healthy
    healthy = long_cohort.read_healthy(folders)
    everyone = patients + healthy
    if request.database == "ltafdb":
        examples = [fitting.examples(reference, request.seed) for reference in everyone]
        scoring = long_cohort.cross_validate(request, everyone, examples, "af", fitting.fit_examples)
    else:
        scoring = long_cohort.as_given(request, len(everyone))

    tallies = [
        _tally(reference, source, interpret(observed, model).af_episodes)
        for reference, model in zip(patients, scoring.models, strict=False)
        for source, observed in _sources(reference, request.directory)
    ]
    days = [
        _tally(reference, TIMES, interpret(reference.times_only, model).af_episodes)
        for reference, model in zip(healthy, scoring.models[len(patients) :], strict=True)
    ]
    tables = [_patients_table(request, tallies, scoring.note)] if patients else []
    if healthy:
        rows = [
            [name, Proportion(sum(days[i].false_episodes == 0 for i in group), len(group))]
            for name, group in long_cohort.by_folder(healthy).items()
        ]
        title = "AF in healthy people, from beat times"
        tables.append(Table(title, ["Folder", "Recordings without an episode"], rows, [scoring.note]))
    return Result(tables, [asdict(tally) for tally in tallies + days])


def evaluate_afpdb(request: Request) -> Result:
    """AF begins as an even `p` record ends, so its continuation is AF, and no other record is."""
    model = resolve(request.model)
    records: list[dict[str, Cell]] = []
    for header in sorted(request.directory.glob("[pn][0-9][0-9]*.hea")):
        name = header.stem
        kind = "Other continuations" if name.endswith("c") else "30-minute records"
        if name.startswith("p") and name.endswith("c") and int(name[2]) % 2 == 0:
            kind = "Continuations after an onset"
        records.append({"record": name, "kind": kind, "af_s": _af_s(header, request.beats, model)})
    rows = []
    for kind in ("Continuations after an onset", "Other continuations", "30-minute records"):
        with_af = [bool(record["af_s"]) for record in records if record["kind"] == kind]
        rows.append([kind, Proportion(sum(with_af), len(with_af))])
    return Result([Table("AF in afpdb", ["Records", "With an episode"], rows)], records)


def _af_s(header: Path, beats: str, model: Model) -> float:
    return _spans.total_s(find_beats(io.read(header, beats=beats), model).af_episodes)


def _sources(reference: Reference, folder: Path) -> Iterator[tuple[str, Observed]]:
    yield TIMES, reference.times_only
    if reference.observed.labelled_by == "annotations":
        yield LABELS, reference.observed
    header = folder / f"{reference.name}.hea"
    if io.read(header).signal is not None:
        yield ECG, observe(io.read(header, beats="detect"))


def _tally(reference: Reference, source: str, found: Spans) -> Tally:
    assert reference.af is not None
    times, af = reference.observed.times, reference.af
    scored = times[~_spans.contains(reference.flutter, times)]
    outcomes = 2 * _spans.contains(af, scored) + _spans.contains(found, scored)
    true_other, false_af, missed_af, true_af = np.bincount(outcomes, minlength=4).tolist()

    is_episode = af[:, 1] - af[:, 0] >= _core.MIN_EPISODE_S
    match = _first_overlap(af, found)
    clear_s = af[:, 0] - np.concatenate([times[:1], af[:, 1]])[: len(af)]
    timed = is_episode & (match >= 0) & (clear_s >= CLEAR_ONSET_S)
    error = np.searchsorted(times, found[match[timed], 0]) - np.searchsorted(times, af[timed, 0])
    return Tally(
        record=reference.name,
        subject=reference.subject,
        source=source,
        true_af=true_af,
        missed_af=missed_af,
        false_af=false_af,
        true_other=true_other,
        episodes=int(is_episode.sum()),
        episodes_found=int((match[is_episode] >= 0).sum()),
        false_episodes=int((_first_overlap(found, _spans.union(af, reference.flutter)) < 0).sum()),
        onsets=len(error),
        onsets_near=int((np.abs(error) <= NEAR_BEATS).sum()),
    )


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
    return long_cohort.with_interval(share(counts), bootstrap_interval(counts, share, seed=seed), ".1%")
