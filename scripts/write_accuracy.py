"""Writes the tables of docs/accuracy.md and the README's headline figures, between their markers.

It scores the installed build with the functions behind `pafcore evaluate`, and keeps totals only.
"""

import argparse
import re
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pafcore._data.model import Model
from pafcore._datasets.reference import patient_of
from pafcore._evaluate import ludb, run
from pafcore._evaluate._statistics import (
    Proportion,
    auc,
    bootstrap_groups,
    bootstrap_interval,
    clustered_proportion,
    gross_share,
)
from pafcore._evaluate._tables import Result
from pafcore._evaluate.af import ECG, TIMES
from pafcore._evaluate.folds import FOLDS, fit_fold
from pafcore._evaluate.long_cohort import with_interval
from pafcore._evaluate.request import Request

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "docs" / "accuracy.md", ROOT / "README.md")
MARKED = re.compile(r"(<!-- table: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
SEED = 0
FOLD_EFFORT = 0.5
"""Of the shipped fit's steps and copies, as the page says."""
HEALTHY, ILL = ("nsrdb", "nsr2db_labelled"), "chf2db"

Record: TypeAlias = Mapping[str, Any]
Count: TypeAlias = str | Callable[[Record], float]


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Mapping[str, Sequence[object]]
    """The other cells of each row, by its first."""

    def cell(self, row: str, column: str | None = None) -> object:
        return self.rows[row][self.header.index(column) - 1 if column else 0]

    def __str__(self) -> str:
        head, *body = (
            f"| {' | '.join('-' if cell is None else str(cell) for cell in line)} |"
            for line in (self.header, *((name, *cells) for name, cells in self.rows.items()))
        )
        return "\n".join([head, "|---" * len(self.header) + "|", *body])


def listed(figures: Mapping[str, object], header: Sequence[str] = ("Figure", "Value")) -> Grid:
    return Grid(header, {name: [figure] for name, figure in figures.items()})


@dataclass(frozen=True)
class Inputs:
    data: Path
    sealed: Path
    sealed_alarms: Path
    fold_weights: tuple[Path, ...]
    model: Path
    """The shipped score and risk as a file, with which `evaluate` does not refit them."""

    def on_sealed(self, database: str, task: str, **options: Any) -> Result:
        folder = self.sealed_alarms if database in ("cudb", "vfdb", "cinc2015") else self.sealed
        return evaluate(database, folder, task, model=self.model, **options)

    def cross_validated(self, database: str, task: str) -> Result:
        return evaluate(database, self.data, task, fold_weights=self.fold_weights)

    def sealed_folders(self, *names: str) -> tuple[Path, ...]:
        return tuple(self.sealed / name for name in names)


def evaluate(database: str, parent: Path, task: str, **options: Any) -> Result:
    print(f"Scoring {task} in {parent / database}", file=sys.stderr)
    request = Request(database=database, directory=parent / database, seed=SEED, **options)
    return run.evaluate(request, task)[task]


def printed(result: Result, title: str, row: str, column: str) -> object:
    """A cell of the table that `evaluate` prints under a title with that start."""
    table = next(table for table in result.tables if table.title.startswith(title))
    return next((line[table.header.index(column)] for line in table.rows if line[0] == row), None)


def by_subject(records: Iterable[Record]) -> list[list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record.get("subject") or patient_of(record["record"])].append(record)
    return list(groups.values())


def gross(records: Iterable[Record], hits: Count, misses: Count, form: str = ".1%") -> str | None:
    """Hits over hits and misses, pooled, with a bootstrap over subjects."""

    def total(own: list[Record], count: Count) -> float:
        return sum((one[count] or 0) if isinstance(count, str) else count(one) for one in own)

    counts = [[total(own, hits), total(own, misses)] for own in by_subject(records)]
    value, low, high = gross_share(np.array(counts, np.float64).reshape(-1, 2), seed=SEED)
    return with_interval(value, (low, high), form)


def f1(records: Iterable[Record], found: str, missed: str, false: str, form: str) -> str | None:
    return gross(records, lambda one: 2 * one[found], lambda one: one[missed] + one[false], form)


def fraction(hits: int, total: int, interval: Sequence[float]) -> str | None:
    low, high = (f"{100 * bound:.{int(total > 500)}f}" for bound in interval)
    return f"{hits}/{total} ({low}-{high}%)" if total else None


def share(outcomes: Iterable[object]) -> str | None:
    """Of independent cases, with Wilson's interval."""
    hits = [bool(outcome) for outcome in outcomes]
    return fraction(sum(hits), len(hits), Proportion(sum(hits), len(hits)).interval)


def clustered(counts: Sequence[tuple[int, int]]) -> str | None:
    """From each subject's hits and misses, with Korn and Graubard's interval."""
    interval = clustered_proportion(np.array(counts, np.float64).reshape(-1, 2))[1:]
    return fraction(sum(hits for hits, _ in counts), sum(map(sum, counts)), interval)


def beats(inputs: Inputs, days: Sequence[Record]) -> Grid:
    svdb = inputs.on_sealed("svdb", "beats").records
    timed = [one for one in days if one["true_premature"] is not None]

    def row(
        records: Sequence[Record], name: str, found: str = "found", digits: int = 0
    ) -> list[str | None]:
        hit, missed, false = (name.format(outcome) for outcome in (found, "missed", "false"))
        shares = (gross(records, hit, wrong, f".{digits}%") for wrong in (missed, false))
        return [*shares, f1(records, hit, missed, false, f".{digits + 2}f")]

    rows = {
        "All beats": row(svdb, "qrs_{}", digits=2),
        "PACs": row(svdb, "s_{}"),
        "Ventricular beats": row(svdb, "v_{}"),
        "Premature beats, from beat times": row(timed, "{}_premature", "true"),
    }
    return Grid(["Beats", "Sensitivity", "PPV", "F1"], rows)


def af_by_recording(days: Sequence[Record], surgical: Sequence[Record]) -> Grid:
    def of(*databases: str) -> list[Record]:
        return [one for one in days if one["subject"].partition("/")[0] in databases]

    groups = {
        "With an episode": [one for one in (*of("ltafdb"), *surgical) if one["episodes"]],
        "With other rhythms": [one for one in surgical if one["has_af"] is False],
        "Healthy days": of(*HEALTHY),
        "Days in heart failure": of(ILL),
    }
    statuses = ("present", "possible")
    rows = {
        name: [share(one["af_status"] == status for one in group) for status in statuses]
        for name, group in groups.items()
    }
    return Grid(["Recordings", "`present`", "`possible`"], rows)


def af_by_beat(inputs: Inputs, patients: Sequence[Record]) -> Grid:
    groups = {"ltafdb, beat times, sealed": patients}
    for database in ("mitdb", "cpsc2021"):
        records = inputs.cross_validated(database, "af").records
        groups[f"{database}, ECG, cross-validated"] = [r for r in records if r["source"] == ECG]
    pairs = ("true_af", "missed_af"), ("true_other", "false_af"), ("true_af", "false_af")
    rows = {
        name: [
            len(by_subject(one for one in group if one["has_af"])),
            *(gross(group, *pair) for pair in pairs),
        ]
        for name, group in groups.items()
    }
    return Grid(["Records", "People with AF", "Sensitivity", "Specificity", "PPV"], rows)


def af_in_strips(inputs: Inputs) -> Grid:
    results = {"cinc2017, handheld, sealed": inputs.on_sealed("cinc2017", "af")}
    for database in ("ptbxl", "chapman"):
        results[f"{database}, 12 leads, cross-validated"] = inputs.cross_validated(database, "af")
    rows = {}
    for name, result in results.items():
        calls = [
            (one["reference"] in ("AF", "flutter"), one["af_status"] == "present")
            for one in result.records
        ]
        rows[name] = [
            share(is_called for is_af, is_called in calls if is_af),
            share(not is_called for is_af, is_called in calls if not is_af),
            share(is_af for is_af, is_called in calls if is_called),
        ]
    return Grid(["Records", "Sensitivity", "Specificity", "PPV"], rows)


def alerts(inputs: Inputs) -> Grid:
    def records(*databases: str) -> list[Record]:
        return [one for name in databases for one in inputs.on_sealed(name, "alerts").records]

    def of_total(some: Sequence[Record], part: str, whole: str) -> str | None:
        own = [one for one in some if whole in one]
        return gross(own, part, lambda one: one[whole] - one[part], ".0%")

    malignant, holters, strips = records("cudb", "vfdb"), records("svdb"), records("cinc2017")
    alarms, with_vf = records("cinc2015"), [one for one in malignant if one["vf_s"]]

    def seen(kinds: Sequence[str], is_true: bool, event: str) -> str | None:
        return share(r[event] for r in alarms if r["alarm"] in kinds and r["is_true"] == is_true)

    figures = {
        "People with VF who get `vf` or `vt` in it": share(one["vf_found_s"] for one in with_vf),
        "Time in VF that is called so": of_total(with_vf, "vf_found_s", "vf_s"),
        "Other people in cudb and vfdb who get `vf`": share(
            one["called_vf_s"] for one in malignant if not one["vf_s"]
        ),
        "Holters that get `vf`": share(one["called_vf_s"] for one in holters),
        "Handheld strips that get `vf`": share(one["called_vf_s"] for one in strips),
        "True VT and VF alarms found": seen(("vt", "vf"), True, "ventricular"),
        "False ones repeated": seen(("vt", "vf"), False, "ventricular"),
        "True asystole alarms with a `pause`": seen(("asystole",), True, "pause"),
        "False ones with a `pause`": seen(("asystole",), False, "pause"),
        "VT runs in Holters, sensitivity": of_total(holters, "runs_found", "runs"),
        "VT runs in Holters, PPV": of_total(holters, "calls_right", "calls"),
    }
    return listed(figures)


def area(patients: Sequence[Record], controls: Sequence[Record]) -> str | None:
    """The score's AUC over stretches, with a bootstrap over subjects."""
    above, below = (
        [[one["paf_score"] for one in own] for own in by_subject(group)]
        for group in (patients, controls)
    )

    def drawn(above_at: Iterable[int], below_at: Iterable[int]) -> float:
        return auc([x for i in above_at for x in above[i]], [x for i in below_at for x in below[i]])

    interval = bootstrap_groups([len(above), len(below)], drawn, seed=SEED)
    return with_interval(drawn(range(len(above)), range(len(below))), interval, ".2f")


def flagged(stretches: Sequence[Record]) -> str | None:
    flags = [[one["flagged"] for one in own] for own in by_subject(stretches)]
    return clustered([(sum(own), len(own) - sum(own)) for own in flags])


def score(inputs: Inputs) -> Grid:
    controls = {"healthy": inputs.sealed_folders(*HEALTHY), "ill": inputs.sealed_folders(ILL)}
    result = inputs.on_sealed("ltafdb", "screening", **controls)
    patients, healthy, ill = (
        [one for one in result.records if one["group"] == group]
        for group in ("patient", "healthy", "ill")
    )
    lengths = {
        f"The same, from {length}": printed(result, "Screening against", length, "AUC")
        for length in ("30 min", "2 h")
    }
    refitted = evaluate("ltafdb", inputs.data, "screening")

    def of_half_hours(column: str) -> object:
        return printed(refitted, "Screening from afpdb", "All but afpdb", column)

    figures = {
        "AUC against healthy people": area(patients, healthy),
        **lengths,
        "AUC against heart failure": area(patients, ill),
        "Patients' stretches flagged": flagged(patients),
        "Healthy days flagged": flagged(healthy),
        "Days in heart failure flagged": flagged(ill),
        "afpdb: AUC": of_half_hours("AUC by half hour"),
        "afpdb: patients' half hours flagged": of_half_hours("Patients' half hours flagged"),
        "afpdb: controls' half hours flagged": of_half_hours("Others flagged"),
    }
    return listed(figures)


def risk(inputs: Inputs) -> Grid:
    healthy = inputs.sealed_folders(*HEALTHY)
    result = inputs.on_sealed("ltafdb", "risk", healthy=healthy, methods=("risk",))
    figures = {
        "Onsets (patients)": printed(result, "AUC", "Onsets (patients)", "5 min ahead"),
        "AUC 5 minutes ahead": printed(result, "AUC", "risk", "5 min ahead"),
        "AUC 30 minutes ahead": printed(result, "AUC", "risk", "30 min ahead"),
        "Onsets warned of": printed(result, "Alarms", "risk", "Onsets warned of"),
        "Expected of as many random alarms": printed(result, "Alarms", "risk", "Random"),
        "False alarms a day, patients": printed(result, "Alarms", "risk", "False a day, patients"),
        "False alarms a day, healthy": printed(result, "Alarms", "risk", "False a day, healthy"),
    }
    return listed(figures)


def pairs(inputs: Inputs) -> Grid:
    table = evaluate("afpdb", inputs.data, "pairs").tables[0]
    first, second = map(table.header.index, ("Event 1", "Event 2"))
    rows = {
        re.sub(r"(\w+)(\*?)", r"`\1`\2", str(row[0])).replace("*", r"\*"): [row[first], row[second]]
        for row in table.rows
    }
    return Grid(["Method", "Who has PAF?", "Which record precedes it?"], rows)


def p_waves(inputs: Inputs) -> Grid:
    scores = [one for one in ludb.score_records(inputs.data / "ludb") if one.lead == "ii"]

    def error(key: str) -> str:
        low, high = bootstrap_interval(scores, lambda drawn: ludb.figures(drawn)[key], seed=SEED)
        return f"{ludb.figures(scores)[key]:.1f} ({low:.1f} to {high:.1f})"

    figures = {
        "Sensitivity": clustered([(len(one.errors_ms), one.missed) for one in scores]),
        "PPV": clustered([(len(one.errors_ms), one.false) for one in scores]),
    }
    for point in ("onset", "offset"):
        figures[f"Mean error of the {point}, ms"] = error(f"{point}_mean_ms")
        figures[f"Standard deviation at the {point}, ms"] = error(f"{point}_sd_ms")
    return listed(figures)


def headlines(grids: Mapping[str, Grid]) -> Grid:
    people, strips, handheld = (
        grids["af-recordings"],
        grids["af-strips"],
        "cinc2017, handheld, sealed",
    )
    figures = {
        "Who has AF, from beat times": f"Found in {people.cell('With an episode')}. Wrongly called "
        f"in {people.cell('With other rhythms')} with other rhythms",
        "AF in handheld strips": f"Sensitivity {strips.cell(handheld)}, "
        f"PPV {strips.cell(handheld, 'PPV')}",
        "PACs in the ECG": f"Sensitivity {grids['beats'].cell('PACs')}, "
        f"PPV {grids['beats'].cell('PACs', 'PPV')}",
        "True bedside alarms of ventricular rhythms": "Found in "
        f"{grids['alerts'].cell('True VT and VF alarms found')}",
        "Who is prone to PAF, against healthy people": "AUC "
        f"{grids['score'].cell('AUC against healthy people')}",
        "Foreseeing an onset by 5 minutes": f"AUC {grids['risk'].cell('AUC 5 minutes ahead')}",
    }
    return listed(figures, ("Task", "Result"))


def tables(inputs: Inputs) -> dict[str, Grid]:
    def from_times(database: str, **options: Any) -> list[Record]:
        records = inputs.on_sealed(database, "af", **options).records
        return [one for one in records if one["source"] == TIMES]

    days = from_times("ltafdb", healthy=inputs.sealed_folders(*HEALTHY, ILL))
    patients = [one for one in days if one["subject"].startswith("ltafdb/")]
    grids = {
        "beats": beats(inputs, patients),
        "af-recordings": af_by_recording(days, from_times("vitaldb")),
        "af-beats": af_by_beat(inputs, patients),
        "af-strips": af_in_strips(inputs),
        "alerts": alerts(inputs),
        "score": score(inputs),
        "risk": risk(inputs),
        "pairs": pairs(inputs),
        "p-waves": p_waves(inputs),
    }
    return grids | {"headlines": headlines(grids)}


def fill(pages: Sequence[Path], grids: Mapping[str, Grid]) -> None:
    """Replaces what stands between each pair of markers. Each table must have one such place."""
    texts = [page.read_text("utf-8") for page in pages]
    marked = sorted(found[2] for text in texts for found in MARKED.finditer(text))
    if marked != sorted(grids):
        raise ValueError(f"The pages mark the tables {marked}, but there are {sorted(grids)}")
    for page, text in zip(pages, texts, strict=True):
        filled = MARKED.sub(lambda found: f"{found[1]}\n{grids[found[2]]}\n\n{found[3]}", text)
        page.write_text(filled, "utf-8", newline="\n")


def fold_weights(folder: Path, data: Path) -> tuple[Path, ...]:
    paths = tuple(folder / f"fold-{fold}.json" for fold in range(FOLDS))
    for fold, path in enumerate(paths):
        if not path.exists():
            print(f"Fitting {path}", file=sys.stderr)
            folder.mkdir(parents=True, exist_ok=True)
            fit_fold(data, fold, seed=SEED, effort=FOLD_EFFORT).save(path, {"seed": SEED})
    return paths


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the development databases")
    parser.add_argument(
        "--folds",
        type=Path,
        required=True,
        help="the folder of fold-0.json and so on; those that are missing are fitted",
    )
    parser.add_argument(
        "--sealed",
        type=Path,
        help="one folder that stands in for DATA/sealed and DATA/sealed_alarms, such as DATA "
        "itself while you debug; the tables are then only printed",
    )
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        # No others: a file's `af` section, even the shipped one, limits where AF is found.
        sections = {name: Model().section(name) for name in ("screening", "risk")}
        Model(sections).save(model := Path(temporary) / "shipped.json")
        sealed, alarms = (given.sealed or given.data / name for name in ("sealed", "sealed_alarms"))
        weights = fold_weights(given.folds, given.data)
        grids = tables(Inputs(given.data, sealed, alarms, weights, model))
    for name, grid in grids.items():
        print(f"<!-- table: {name} -->\n\n{grid}\n\n<!-- end -->\n")
    if given.sealed is None:
        fill(PAGES, grids)


if __name__ == "__main__":
    main()
