"""pafcore's findings against a user's own labels."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pafcore._archive import workers
from pafcore._archive.pages import page_name
from pafcore._archive.progress import progress_bar
from pafcore._archive.tasks import Screening
from pafcore._data.column import Column, plain_rows, typed
from pafcore._data.model import ModelSource, resolve
from pafcore._datasets.sheet import SheetSource
from pafcore._evaluate._tables import Table
from pafcore._pipeline.settings import Settings
from pafcore._report.examples import Example
from pafcore._report.pages import strips_page
from pafcore._report.render import render
from pafcore._report.strip import STRIP_S
from pafcore._report.wording import MISSING
from pafcore._study import accuracy, folder
from pafcore._study.cases import Case, job_of, judge
from pafcore._study.labels import read_labels
from pafcore._util import cores
from pafcore._util.errors import FormatError
from pafcore._util.words import count
from pafcore.io import LeadChoice, Options

T = TypeVar("T")
_KINDS = {"record": str, "patient": str, "af": bool, "paf": bool}
_OF_ROW = {"af_status": str, "paf_score": float, "af_burden": float, "status": str, "reason": str}
_NAMES_SHOWN = 5


class Validation:
    """How pafcore did on labelled recordings. Make one with `pafcore.validate`.

    Args:
        cases: Each recording, with its label and what was found.
        screening: How they were analysed.
        jobs: How many are drawn at a time.

    Attributes:
        scores (DataFrame): The columns `measure`, `value`, and `low` and `high` of the 95%
            interval by patient. `count` and `total` give the cases behind each.
        outcomes (DataFrame): How many recordings of each label got each `af_status`.
        roc (DataFrame): The PAF score's `sensitivity` and `specificity` at each `threshold`.
        recordings (DataFrame): Each recording's label, beside what pafcore found.
        disagreements (DataFrame): Each recording and episode on which the two differ, with the
            `time_s` to look at.

    Examples:
        >>> import pandas as pd
        >>> labels = pd.DataFrame({"record": ["pafcore-demo/healthy"], "af": ["yes"]})
        >>> pafcore.validate(labels).disagreements.kind.tolist()
        ['missed AF']
    """

    def __init__(self, cases: Sequence[Case], screening: Screening, jobs: int) -> None:
        self._cases, self._screening, self._jobs = cases, screening, jobs
        columns = [Column(name, kind, "") for name, kind in (_KINDS | _OF_ROW).items()]
        rows = [
            [one.label.record, one.label.patient, one.af, one.label.paf, *map(one.row.get, _OF_ROW)]
            for one in cases
        ]
        self.recordings = typed(
            pd.DataFrame(rows, columns=[*_KINDS, *_OF_ROW], dtype=object), columns
        )
        self.scores = accuracy.scores(self.recordings, [one.tally for one in cases if one.tally])
        self.outcomes = accuracy.outcomes(self.recordings)
        self.roc = accuracy.roc(self.recordings)
        self.disagreements = pd.DataFrame(
            [(c.label.record, c.label.patient, *one) for c in cases for one in c.disagreements],
            columns=["record", "patient", "kind", "time_s", "detail"],
        )

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a page, with a strip for each disagreement, and each table as CSV.

        Args:
            path: The folder to write in. The page is its `index.html`.
            overwrite: Whether to replace files there that pafcore did not write.

        Examples:
            >>> import pandas as pd
            >>> labels = pd.DataFrame({"record": ["pafcore-demo/healthy"], "af": ["no"]})
            >>> pafcore.validate(labels).save("validation")
        """
        from pafcore._study import figures
        from pafcore._study.page import first_rows

        drawn = [c for c in self._cases if c.disagreements and c.row["status"] != "error"]
        pages = _in_threads("Drawing", self._strips, drawn, self._jobs)
        links = [
            None if one.time_s is None else f"{page_name(case.label.record)}#strip-{at}"
            for case in self._cases
            for at, one in enumerate(case.disagreements, 1)
        ]
        tables = {name: getattr(self, name) for name in ("scores", "outcomes", "roc", "recordings")}
        tables["disagreements"] = self.disagreements.assign(strip=np.array(links, object))
        curve = {"roc.svg": figures.roc(self.roc)} if len(self.roc) else {}
        page = render(
            "validation.html",
            title=self._title(),
            scores=self._score_cells(),
            outcomes=first_rows(self.outcomes),
            disagreements=first_rows(tables["disagreements"], len(links)),
            curve=curve.get("roc.svg"),
            cautions=list(self._cautions()),
            settings=self._screening.settings.provenance[2],
        )
        files = {page_name(c.label.record): one for c, one in zip(drawn, pages, strict=True)}
        files |= {f"{name}.csv": folder.as_csv(table) for name, table in tables.items()}
        folder.save(
            Path(path).expanduser(), files | curve | {folder.INDEX: page}, overwrite=overwrite
        )

    def _strips(self, case: Case) -> str:
        chosen = [
            Example(
                f"{kind[0].upper()}{kind[1:]}", f"{detail}.", time_s or 0.0, STRIP_S / 2, rows=3
            )
            for kind, time_s, detail in case.disagreements
        ]
        label = {True: "AF", False: "no AF", None: "in part unlabelled"}[case.af]
        return strips_page(
            self._screening.analyze(job_of(case.label)), f"Labelled: {label}", chosen
        )

    def _title(self) -> str:
        rows = self.recordings[self.recordings["af"].notna()]
        patients = count(rows["patient"].nunique(), "patient")
        return f"{count(len(rows), 'labelled recording')} of {patients}"

    def _score_cells(self) -> list[list[str]]:
        cells = []
        for name, value, low, high, hits, total in plain_rows(self.scores):
            form = ".2f" if name in ("score_auc", "burden_error_pct") else ".1%"
            cells.append(
                [
                    accuracy.MEASURES[name],
                    MISSING if value is None else f"{value:{form}}",
                    MISSING if low is None else f"{low:{form}} to {high:{form}}",
                    count(total, "recording") if hits is None else f"{hits:,} of {total:,}",
                ]
            )
        return cells

    def _cautions(self) -> Iterator[str]:
        groups: dict[str, Callable[[Case], object]] = {
            "could not be read, and count as no call of AF": lambda c: c.row["status"] == "error",
            "have no label, or too few rhythm marks, and are not scored": lambda c: c.af is None,
            "were analysed from their own reviewed beat annotations, which flatters pafcore; to "
            "test it on the ECG, pass --beats detect": lambda c: (
                c.row.get("beat_source") == "reviewed"
            ),
        }
        for words, test in groups.items():
            if names := [case.label.record for case in self._cases if test(case)]:
                shown = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
                yield f"{len(names):,} of the recordings {words} ({shown})."
        if all(case.label.patient == case.label.record for case in self._cases):
            yield "No patients are named, so the intervals take each recording for another person."

    def __repr__(self) -> str:
        header = ["Measure", "Value", "95% interval", "From"]
        note = "Only `present` is a call of AF. Intervals are by patient."
        fell = self.outcomes.to_numpy().tolist()
        tables = [
            Table(f"Validation on {self._title()}", header, self._score_cells(), [note]),
            Table("af_status by label", ["Label", *accuracy.STATUSES], fell, [*self._cautions()]),
        ]
        return "\n\n".join(map(str, tables))


def validate(
    labels: SheetSource,
    jobs: int | None = None,
    *,
    annotator: str = "atr",
    beats: str = "auto",
    fs: float | None = None,
    leads: LeadChoice | None = None,
    values: str | None = None,
    column: str | int | None = None,
    model: ModelSource = None,
    dates: bool = True,
) -> Validation:
    """Score pafcore's automatic findings against your own labels. No corrections are applied.

    Args:
        labels: A CSV or Excel file, or a DataFrame. Its column `record` has paths, absolute or
            from the file's folder. The labels are in `af` (yes or no), in `onset_s` and `end_s`
            (a row per episode), or in the WFDB files that `annotations` names. `patient` and `paf`
            are optional. A folder stands for its WFDB records and their annotations.
        jobs: How many recordings are analysed at a time. The default is one per core.
        annotator: For a folder, the extension of the files that hold the labels.
        beats: `"auto"`, `"detect"`, `"annotations"`, or an annotation file's extension: see `read`.
        fs: The sampling rate in Hz, for files that state none.
        leads: Names, or positions from 0, of the channels to use instead of all ECG leads.
        values: What a text or .npy file holds, if that is ambiguous: see `read`.
        column: The name, or position from 0, of a table's column of intervals or beat times.
        model: A file from `pafcore fit`. The default is the shipped model.
        dates: False leaves every date out of the pages.

    Raises:
        FormatError: The labels are faulty, or none of the recordings can be read.

    Examples:
        >>> import pandas as pd
        >>> labels = pd.DataFrame({"record": ["pafcore-demo/af", "pafcore-demo/healthy"]})
        >>> scores = pafcore.validate(labels.assign(af=["yes", "no"])).scores
        >>> scores.set_index("measure").value[["sensitivity", "specificity"]].tolist()
        [1.0, 1.0]
    """
    reading = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    screening = Screening(Settings(reading, model=resolve(model), dates=dates), is_automatic=True)
    threads = workers.job_count(jobs)
    cases = _in_threads(
        "Validating", partial(judge, screening), read_labels(labels, annotator), threads
    )
    if all(case.row["status"] == "error" for case in cases):
        raise FormatError(f"none of the labelled recordings can be read: {cases[0].row['reason']}")
    return Validation(cases, screening, threads)


def _in_threads(title: str, work: Callable[[Any], T], items: Sequence[Any], jobs: int) -> list[T]:
    def within_its_share(item: Any) -> T:
        with cores.limited_to(jobs // len(items)):
            return work(item)

    done = []
    with ThreadPoolExecutor(jobs) as pool, progress_bar(title, len(items)) as advance:
        for result in pool.map(within_its_share, items):
            done.append(result)
            advance(1)
    return done
