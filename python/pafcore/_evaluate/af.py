"""AF detection against reference rhythms, and in people who have none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import get_args

import numpy as np

from pafcore import io
from pafcore._data.model import resolve
from pafcore._datasets.rhythms import RhythmRecord, read_database, read_without_af
from pafcore._detect.beats import find_beats, with_hindsight
from pafcore._detect.observation import Observed, observe
from pafcore._detect.weights import Weights
from pafcore._evaluate import long_cohort
from pafcore._evaluate._statistics import Proportion, auc, gross_share, ratio
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.af_tally import NEAR_BEATS, Tally, by_subject, tally
from pafcore._evaluate.folds import folds
from pafcore._evaluate.request import Request
from pafcore._predict.finding import Assessment, Finding, assess
from pafcore._util.types import Cell
from pafcore._util.words import DAY_S

TIMES, LABELS, LABELS_AND_ECG, ECG = (
    "beat times",
    "reference labels",
    "reference labels and ECG",
    "ECG",
)
_AFPDB_CELLS = ("paf_score", "finding", "reason", "af_status")
_AFPDB_KINDS = {
    "Half hours of patients": r"p\d\d",
    "Half hours of others": r"n\d\d",
    "Continuations after an onset": r"p\d[02468]c",
    "Other continuations": r"(p\d[13579]|n\d\d)c",
}


def evaluate(request: Request) -> Result:
    model, unseen = resolve(request.model), folds(request)

    def tallies(record: RhythmRecord, *, times_only: bool = False) -> Iterator[Tally]:
        weights = unseen.of(record.subject)
        annotated = observe(record.recording, weights.classifiers)
        for source, observed in _sources(record, annotated, weights):
            yield tally(record, annotated, source, with_hindsight(observed, model, weights))
            if times_only:
                break

    patients: list[Tally] = []
    folders = (
        long_cohort.healthy_folders(request) if request.database == "ltafdb" else request.healthy
    )
    if request.database in long_cohort.HEALTHY_DATABASES:
        folders = [request.directory, *folders]
    else:
        records = read_database(request.database, request.directory, request.beats)
        patients = [one for record in records for one in tallies(record)]
    healthy = {
        folder.name: [
            one for day in read_without_af(folder) for one in tallies(day, times_only=True)
        ]
        for folder in folders
    }
    tables = patient_tables(request, patients, unseen.note) if patients else []
    tables += [healthy_table(healthy, unseen.note)] if healthy else []
    everyone = patients + [day for days in healthy.values() for day in days]
    return Result(tables, [asdict(one) for one in everyone])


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
                cells = {name: getattr(found, name) for name in _AFPDB_CELLS}
                records.append({"record": header.stem, "kind": kind, **cells})
    findings = get_args(Finding)
    rows = [
        [kind, *(sum(one.finding == finding for one in group) for finding in findings)]
        for kind, group in groups.items()
    ]
    ill, well, *_ = (np.array([one.paf_score for one in group], float) for group in groups.values())
    note = f"AUC of paf_score, between the two kinds of half hour: {auc(ill, well):.2f}."
    return Result([Table("Findings in afpdb", ["Records", *findings], rows, [note])], records)


def _sources(
    record: RhythmRecord, annotated: Observed, weights: Weights
) -> Iterator[tuple[str, Observed]]:
    """Each way in which the record could have come, from the least to the most informative."""
    blind = replace(annotated, signal=None)
    yield (
        TIMES,
        replace(
            blind, codes=None, p_wave_match=None, digests=None, is_paced=None, labelled_by="timing"
        ),
    )
    if annotated.labelled_by == "annotations":
        yield LABELS, blind
        if annotated.signal is not None:
            yield LABELS_AND_ECG, annotated
    if annotated.signal is not None:
        yield ECG, observe(replace(record.recording, annotations=None), weights.classifiers)


def patient_tables(request: Request, tallies: Sequence[Tally], note: str) -> list[Table]:
    by_beat, by_epicmp, by_person = [], [], []
    for source in dict.fromkeys(one.source for one in tallies):
        own = [one for one in tallies if one.source == source]
        pairs = [("true_af", "missed_af"), ("true_other", "false_af"), ("true_af", "false_af")]
        by_beat.append(
            [
                source,
                *(_share(own, *pair, request.seed) for pair in pairs),
                f"{_total(own, 'episodes_found')}/{_total(own, 'episodes')}",
                f"{_total(own, 'onsets_near')}/{_total(own, 'onsets')}",
            ]
        )
        pairs = [
            ("found", "missed"),
            ("confirmed", "false"),
            ("true_s", "missed_s"),
            ("true_s", "false_s"),
        ]
        by_epicmp.append(
            [source, *(_share(own, f"epicmp_{a}", f"epicmp_{b}", request.seed) for a, b in pairs)]
        )
        errors = [one.burden_error for one in own if one.scored_s]
        low, median, high = np.percentile(errors or [np.nan], [25, 50, 75])
        found = [one.af_status == "present" for one in own if one.episodes]
        by_person.append(
            [
                source,
                Proportion(sum(found), len(found)),
                *_false_calls(own),
                long_cohort.with_interval(median, (low, high), ".2f"),
            ]
        )
    method = "Gross figures per beat, with 95% intervals by subject. Flutter counts as AF."
    if timed := [one for one in tallies if one.true_premature is not None]:
        shares = [
            _share(timed, "true_premature", wrong, request.seed)
            for wrong in ("missed_premature", "false_premature")
        ]
        method += "\nPremature beats from beat times: sensitivity {}, PPV {}.".format(*shares)
    scored = {one.record for one in tallies if one.scored_s}
    if unmarked := [*dict.fromkeys(one.record for one in tallies if not one.scored_s)]:
        method += f"\nNot scored, since they have no rhythm marks: {', '.join(unmarked)}."
    return [
        Table(
            f"AF in {request.database}: {len(scored)} records",
            [
                "From",
                "Sensitivity",
                "Specificity",
                "PPV",
                "Episodes of 30 s found",
                f"Onsets within {NEAR_BEATS} beats",
            ],
            by_beat,
            [method, note],
        ),
        Table(
            "By the rules of epicmp",
            ["From", "Episode sensitivity", "Episode PPV", "Duration sensitivity", "Duration PPV"],
            by_epicmp,
            ["The first 5 minutes are left out. Episodes of any length count, bursts too."],
        ),
        Table(
            "By recording",
            ["From", "With AF, found", *_FALSE_CALLS, "Burden error"],
            by_person,
            ["The burden error is in percentage points, as median and quartiles."],
        ),
    ]


def healthy_table(folders: Mapping[str, Sequence[Tally]], note: str) -> Table:
    rows = [[name, *_false_calls(days)] for name, days in folders.items()]
    if len(folders) > 1:
        rows.append(
            ["all healthy", *_false_calls([day for days in folders.values() for day in days])]
        )
    return Table("AF in healthy people, from beat times", ["Folder", *_FALSE_CALLS], rows, [note])


_FALSE_CALLS = ("Without AF, called af", "Called possible", "False episodes a day")


def _false_calls(tallies: Sequence[Tally]) -> list[object]:
    statuses = [one.af_status for one in tallies if one.has_af is False]
    rate = ratio(DAY_S * _total(tallies, "false_episodes"), _total(tallies, "scored_s"))
    shares = [
        Proportion(statuses.count(status), len(statuses)) for status in ("present", "possible")
    ]
    return [*shares, f"{rate:.2f}"]


def _total(tallies: Sequence[Tally], count: str) -> float:
    total: float = sum(getattr(one, count) for one in tallies)
    return total


def _share(tallies: Sequence[Tally], hits: str, misses: str, seed: int) -> str | None:
    value, low, high = gross_share(by_subject(tallies, hits, misses), seed=seed)
    return long_cohort.with_interval(value, (low, high), ".1%")
