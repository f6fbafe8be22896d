"""A journalled run: from paths to tables and pages, doing only what earlier runs have not."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, TypeVar

from pafcore._archive import cluster, pages, workers
from pafcore._archive.dispatch import Dispatcher, Job, Lost, Work
from pafcore._archive.journal import Journal, open_journal
from pafcore._archive.journal_file import can_lock
from pafcore._archive.outputs import Outputs
from pafcore._archive.plan import Archive
from pafcore._archive.progress import progress_bar
from pafcore._archive.stored import read_results
from pafcore._archive.tasks import Screening, explain, with_corrections
from pafcore._corrections.ledger import Applied, CorrectionsSource, Ledger, find
from pafcore._pipeline.settings import Settings
from pafcore._util.errors import ArgumentError
from pafcore._util.words import count
from pafcore.io import files
from pafcore.io.discovery import Skipped

Result = TypeVar("Result")


@dataclass(frozen=True)
class Summary:
    ERRORS_SHOWN: ClassVar[int] = 5

    tally: dict[str, int]
    analysed: int
    skipped: int
    errors: list[str]
    """The messages of the first error rows, and of the first pages that could not be drawn."""
    elapsed_s: float
    corrections: tuple[Applied, ...]


@dataclass(frozen=True)
class Run:
    paths: Sequence[Path]
    outputs: Outputs
    settings: Settings
    jobs: int | None = None
    scheduler: str | None = None
    restart: bool = False
    show_skipped: Callable[[list[Skipped]], None] | None = None
    corrections: CorrectionsSource = None

    @cached_property
    def _ledger(self) -> Ledger:
        return find(self.corrections, list(map(str, self.paths)), self.outputs.corrections)

    def execute(self) -> Summary:
        started = time.perf_counter()
        workers.job_count(self.jobs)
        self.outputs.check()
        if not any(map(_exists, map(str, self.paths))):
            raise ArgumentError(f"{self.paths[0]}: no such file or folder")
        corrections = [file.path for file in self._ledger.files]
        archive = Archive(self.paths, self.outputs.own_files() + corrections, self.settings.reading)
        if self.show_skipped:
            self.show_skipped(archive.plan.skipped)
        if self.restart or not self.outputs.journal.exists():
            self._require_recordings(archive)
        self.outputs.prepare(restart=self.restart)
        if not can_lock(self.outputs.journal):
            cause = "this file system has no locks, so start only one run at a time"
            print(f"pafcore: warning: {self.outputs.journal}: {cause}", file=sys.stderr)
        with open_journal(self.outputs.journal, self.settings.provenance) as journal:
            skipped = self._plan(archive, journal)
            del archive  # its listing is the largest thing in memory
            analysed = self._screen(journal)
            applied = self._ledger.applied(journal.corrected_sketches()) if self._ledger else ()
            tally = self._write_tables(journal, applied)
            errors = [message for _, _, message, *_ in journal.first_errors(Summary.ERRORS_SHOWN)]
            if self.outputs.index is not None:
                errors += self._write_pages(journal, self.outputs.index)[: Summary.ERRORS_SHOWN]
        return Summary(tally, analysed, skipped, errors, time.perf_counter() - started, applied)

    def _plan(self, archive: Archive, journal: Journal) -> int:
        """Bring the journal's list of recordings up to date. Returns the files skipped."""
        _, version, _ = self.settings.provenance
        key = [version, archive.digest()]
        listing = journal.note("listing")
        # Telling formats apart opens every file, so it is done only if some file has changed.
        if not listing or listing.get("key") != key or "skipped" not in listing:
            self._require_recordings(archive)
            listing = {"key": key, "skipped": len(archive.plan.skipped)}
            journal.replace_plan(archive.plan, listing)
        return int(listing["skipped"])

    def _require_recordings(self, archive: Archive) -> None:
        """An empty folder may be an unmounted drive, which must not cost the last results."""
        if not archive.plan.jobs:
            others = count(len(archive.plan.skipped), "other file")
            skipped = f" ({others}; --list-skipped says why)" * bool(archive.plan.skipped)
            raise ArgumentError(f"{', '.join(map(str, self.paths[:3]))}: no recordings{skipped}")

    def _state(self) -> list[object]:
        tables = self.outputs.stamps(), list(self.outputs.tables)
        return [*self.settings.provenance, *tables, self._ledger.stamp]

    def _finished_tally(self, journal: Journal) -> dict[str, int] | None:
        """The tally, if the tables on disk already hold exactly what the journal does."""
        finished = journal.note("finished")
        is_current = finished and finished.get("state") == self._state()
        return finished.get("tally") if is_current else None

    def _screen(self, journal: Journal) -> int:
        screening = Screening(self.settings, self.outputs.windows)
        if self._finished_tally(journal):
            jobs = journal.failed()
        else:
            jobs = journal.pending(with_windows=self.outputs.windows)

        def screen(title: str, jobs: list[Job]) -> list[Job]:
            for batch in self._dispatch(title, screening, jobs):
                journal.record((job, screening.settle(job, result)) for job, result in batch)
            return jobs

        jobs = screen("Screening", [with_corrections(job, self._ledger) for job in jobs])
        # Only now is every content known, so this also finds the recordings that were renamed.
        if not self._finished_tally(journal):
            jobs += screen("Correcting", journal.miscorrected(self._ledger))
        return len({job.path for job in jobs})

    def _dispatch(
        self, title: str, work: Work[Result], jobs: Sequence[Job]
    ) -> Iterator[Sequence[tuple[Job, Result | Lost]]]:
        if not jobs:
            return
        local_cores = 1
        if self.scheduler is None:
            local_cores = workers.job_count(self.jobs)
            pool = workers.processes(min(local_cores, len(jobs)))
        else:
            pool = cluster.connect(self.scheduler, self.jobs)
        with pool as ready, progress_bar(title, len(jobs)) as advance:
            for batch in Dispatcher(ready, work, jobs, local_cores):
                yield batch
                advance(len(batch))

    def _write_tables(self, journal: Journal, applied: Sequence[Applied]) -> dict[str, int]:
        if tally := self._finished_tally(journal):
            return tally
        settings = replace(self.settings, corrections=tuple(one.fingerprint for one in applied))
        for table in self.outputs.tables:
            self.outputs.save_table(table, journal.rows(table), settings)
        tally = journal.tally()
        journal.set_note("finished", {"state": self._state(), "tally": tally})
        return tally

    def _write_pages(self, journal: Journal, index: Path) -> list[str]:
        """Draw the pages that are missing or stale, and the overview. Returns what failed."""
        from pafcore._report import overview_page

        links, jobs, failures = {}, [], []
        for job, drawn in journal.flagged(self._ledger):
            page = index.with_name(pages.page_name(job.name))
            if drawn == str(page.absolute()) and page.exists():
                links[job.name] = page.name
            else:
                jobs.append(job)
        for batch in self._dispatch("Drawing", pages.Drawing(Screening(self.settings)), jobs):
            for job, result in batch:
                html, fault = (None, explain(result, job)) if isinstance(result, Lost) else result
                if html is None:
                    failures.append(f"no page for {job.name}: {fault}")
                    continue
                page = index.with_name(pages.page_name(job.name))
                self.outputs.save_page(page, html)
                journal.record_page(job, str(page.absolute()))
                links[job.name] = page.name
        self.outputs.save_page(index, overview_page(read_results(self.outputs.results), links))
        return failures


def _exists(path: str) -> bool:
    is_record = files.find(f"{path}.hea") is not None
    return Path(path).exists() or files.is_file(path) or files.is_folder(path) or is_record
