"""Screening many recordings."""

import json
import os
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

from pafcore._archive import cluster, workers
from pafcore._archive.dispatch import Dispatcher, Job
from pafcore._archive.plan import Archive, Paths, checked_paths
from pafcore._archive.stored import is_results, read_results
from pafcore._archive.tasks import Screening, with_corrections
from pafcore._corrections.ledger import CorrectionsSource, find
from pafcore._data.column import typed
from pafcore._data.model import ModelSource, resolve
from pafcore._pipeline.settings import Choice, Settings, feature_names
from pafcore._pipeline.tables import table_columns
from pafcore._predict.alerts import Limits, LimitsSource
from pafcore.io import LeadChoice, Options

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["is_results", "read_results", "screen"]


def screen(
    paths: Paths,
    jobs: int | None = None,
    executor: Executor | None = None,
    *,
    beats: str = "auto",
    fs: float | None = None,
    leads: LeadChoice | None = None,
    values: str | None = None,
    column: str | int | None = None,
    features: Choice = None,
    model: ModelSource = None,
    corrections: CorrectionsSource = None,
    alert_limits: LimitsSource = None,
    dates: bool = True,
) -> "pd.DataFrame":
    """Screen files and folders.

    Nothing is written to disk. For a run that survives interruption, use `pafcore screen`.

    Args:
        paths: A file or folder, or several.
        jobs: How many recordings are analysed at a time. The default is one per core.
        executor: Any `concurrent.futures.Executor` or a Dask client, whose workers must see the
            same paths. It is left running.
        beats: `"auto"`, `"detect"`, `"annotations"`, or an annotation file's extension: see `read`.
        fs: The sampling rate in Hz, for files that state none.
        leads: Names, or positions from 0, of the channels to use instead of all ECG leads.
        values: What a text or .npy file holds, if that is ambiguous: see `read`.
        column: The name, or position from 0, of a table's column of intervals or beat times.
        features: `"hrv"`, `"pwave"` or both, to add their columns to the result row.
        model: A file from `pafcore fit`. The default is the shipped model.
        corrections: A file from `pafcore review`, or False for none: see `analyze`.
        alert_limits: From which an event is an alert, such as `"vt_beats=8,pause_s=4"` or a
            mapping. The others are `brady_bpm` and `svt_s`.
        dates: False leaves every date out. Times of day stay.

    Returns:
        A row per recording, sorted by name. One that cannot be read has the status `"error"`.

    Examples:
        >>> table = pafcore.screen("pafcore-demo", jobs=1)
        >>> table.record[table.finding == "af"].tolist()
        ['af']
    """
    reading = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    limits = Limits.checked(alert_limits)
    settings = Settings(
        reading, feature_names(features), resolve(model), alert_limits=limits, dates=dates
    )
    count = workers.job_count(jobs)
    given = None if executor is None else cluster.borrowed(executor, jobs)
    paths = checked_paths(paths)
    ledger = find(corrections, list(map(os.fsdecode, paths)))
    planned = [with_corrections(job, ledger) for job in Archive(paths, (), reading).plan.jobs]
    screening = Screening(settings)

    results: dict[str, str] = {}
    again: list[Job] = []
    sketches = set()
    fault = ""
    try:
        with nullcontext(given) if given else _local(min(count, len(planned) or 1)) as ready:
            for batch in Dispatcher(ready, screening, planned, 1 if given else count):
                for job, done in batch:
                    outcome = screening.settle(job, done)
                    sketches.add(outcome.sketch or "")
                    # A recording that was renamed is known by its content only now.
                    known = with_corrections(job, ledger, outcome.sketch)
                    if known.dossier.stamp == job.dossier.stamp:
                        results[job.path] = outcome.results
                    else:
                        again.append(known)
            for batch in Dispatcher(ready, screening, again):
                results |= {job.path: screening.settle(job, done).results for job, done in batch}
    except workers.WorkersError as error:
        # With no journal behind it, raising would throw away what is done.
        if not results:
            raise
        fault = screening.failure(f"not analysed: {error}").results

    import pandas as pd

    if applied := ledger.applied(sketches) if ledger else ():
        settings = replace(settings, corrections=tuple(one.fingerprint for one in applied))
    columns = table_columns("results", settings.features)
    rows = [
        [job.name, *json.loads(results.get(job.path, fault))[0], *settings.provenance]
        for job in planned
    ]
    return typed(pd.DataFrame(rows, columns=[c.name for c in columns], dtype=object), columns)


def _local(count: int) -> AbstractContextManager[workers.Workers]:
    # A process that is spawned, and not forked, would run the caller's script again.
    return workers.processes(count) if count > 1 and workers.can_fork() else workers.threads(count)
