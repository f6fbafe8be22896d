"""The SQLite file that keeps each result as it finishes, so that a run can continue."""

import hashlib
import json
import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pafcore._archive.dispatch import Job
from pafcore._archive.journal_file import MAGIC, failure, locked
from pafcore._archive.plan import Plan
from pafcore._archive.tasks import Outcome, with_corrections
from pafcore._corrections.ledger import Ledger
from pafcore._pipeline.tables import Table
from pafcore._predict.finding import standing
from pafcore._util.errors import FormatError

FORMAT_VERSION = 4

# `plan` lists the latest run's recordings in order. `outcomes` keeps those of earlier runs too, so
# that a run on a part of the archive, or with a drive unmounted, throws no work away.
_VERSION_1 = f"""
BEGIN;
PRAGMA application_id = {int.from_bytes(MAGIC)};
PRAGMA user_version = 1;
CREATE TABLE notes (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE plan (
    position INTEGER PRIMARY KEY, name TEXT NOT NULL, path BLOB NOT NULL UNIQUE,
    size INTEGER NOT NULL, stamp BLOB NOT NULL
);
CREATE TABLE outcomes (
    path BLOB PRIMARY KEY, stamp BLOB NOT NULL, settings BLOB NOT NULL,
    status TEXT NOT NULL, finding TEXT NOT NULL, paf_score REAL, page TEXT,
    results TEXT NOT NULL, episodes TEXT NOT NULL, windows TEXT
);
CREATE INDEX failures ON outcomes (path) WHERE status = 'error';
COMMIT;
"""
_VERSION_2 = """
BEGIN;
PRAGMA user_version = 2;
ALTER TABLE outcomes ADD COLUMN events TEXT;
ALTER TABLE outcomes ADD COLUMN af_status TEXT;
COMMIT;
"""
_VERSION_3 = """
BEGIN;
PRAGMA user_version = 3;
ALTER TABLE outcomes ADD COLUMN sketch TEXT;
ALTER TABLE outcomes ADD COLUMN corrections TEXT;
COMMIT;
"""
_VERSION_4 = """
BEGIN;
PRAGMA user_version = 4;
ALTER TABLE outcomes ADD COLUMN alerts TEXT;
COMMIT;
"""
# A new journal takes every step, so that a migrated one cannot differ from it.
_MIGRATIONS = (_VERSION_1, _VERSION_2, _VERSION_3, _VERSION_4)
_CURRENT = "plan CROSS JOIN outcomes USING (path)"
_FLAGGED = (
    "finding IN ('af', 'paf_prone') OR af_status = 'possible' OR alerts NOT NULL "
    "OR corrections NOT NULL"
)


@contextmanager
def open_journal(path: Path, provenance: tuple[int, str, str]) -> Iterator["Journal"]:
    """The journal, locked against other runs until the block ends."""
    try:
        with locked(path) as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise FormatError(
                    f"{path}: the journal has format version {version}, and this pafcore reads up "
                    f"to {FORMAT_VERSION}; upgrade pafcore, or choose another output"
                )
            for migration in _MIGRATIONS[version:]:
                database.executescript(migration)
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            yield Journal(database, provenance)
    except sqlite3.DatabaseError as error:
        raise failure(path, error) from error
    except UnicodeDecodeError as error:  # SQLite's message quotes the damaged bytes
        raise failure(path, sqlite3.DataError()) from error


@contextmanager
def _stored_values() -> Iterator[None]:
    """SQLite checks its own structure, and not the values that it holds."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise sqlite3.DataError from error


class Journal:
    """Any change of the plan or an outcome drops the note `finished`, in the same transaction."""

    def __init__(self, database: sqlite3.Connection, provenance: tuple[int, str, str]) -> None:
        self._database = database
        self._settings = hashlib.sha256(repr(provenance).encode()).digest()[:8]

    @_stored_values()
    def note(self, key: str) -> Any:
        found = self._database.execute("SELECT value FROM notes WHERE key = ?", [key]).fetchone()
        return found and json.loads(found[0])

    def set_note(self, key: str, value: object) -> None:
        """Store a note, and commit it with whatever is pending."""
        with self._database as database:
            database.execute("REPLACE INTO notes VALUES (?, ?)", [key, json.dumps(value)])

    def _unfinish(self) -> None:
        self._database.execute("DELETE FROM notes WHERE key = 'finished'")

    def replace_plan(self, plan: Plan, listing: object) -> None:
        """Store the recordings, with a note of the listing that they were found in."""
        jobs = zip(plan.jobs, plan.stamps, strict=True)
        self._unfinish()
        self._database.execute("DELETE FROM plan")
        self._database.executemany(
            "INSERT INTO plan (name, path, size, stamp) VALUES (?, ?, ?, ?)",
            ((job.name, os.fsencode(job.path), job.size, stamp) for job, stamp in jobs),
        )
        self.set_note("listing", listing)

    def pending(self, *, with_windows: bool) -> list[Job]:
        """The recordings that are new, changed, failed, or done with other settings."""
        return self._jobs(
            "plan LEFT JOIN outcomes USING (path) WHERE outcomes.stamp IS NOT plan.stamp "
            "OR settings != ? OR status = 'error' OR (? AND windows IS NULL)",
            self._settings,
            with_windows,
        )

    def failed(self) -> list[Job]:
        return self._jobs("outcomes CROSS JOIN plan USING (path) WHERE status = 'error'")

    def corrected_sketches(self) -> list[str]:
        query = (
            f"SELECT DISTINCT sketch FROM {_CURRENT} WHERE corrections NOT NULL AND sketch NOT NULL"
        )
        return [sketch for (sketch,) in self._database.execute(query)]

    def miscorrected(self, ledger: Ledger) -> list[Job]:
        """The recordings whose outcomes were made with other corrections than they have now."""
        query = (
            f"SELECT name, path, size, sketch, corrections FROM {_CURRENT} "
            "WHERE status != 'error' AND (? OR corrections NOT NULL) ORDER BY position"
        )
        jobs = []
        for name, path, size, sketch, stamp in self._database.execute(query, [bool(ledger)]):
            job = with_corrections(Job(name, os.fsdecode(path), size), ledger, sketch)
            if job.dossier.stamp != stamp:
                jobs.append(job)
        return jobs

    @_stored_values()
    def _jobs(self, source: str, *parameters: object) -> list[Job]:
        query = f"SELECT name, path, size FROM {source} ORDER BY position"
        rows = self._database.execute(query, parameters)
        return [Job(name, os.fsdecode(path), size) for name, path, size in rows]

    def record(self, outcomes: Iterable[tuple[Job, Outcome]]) -> None:
        """Commit outcomes. A recording that fails again in the same way changes nothing."""
        with self._database as database:
            changed = database.executemany(
                "REPLACE INTO outcomes SELECT path, stamp, ?2, ?3, ?4, ?5, NULL, ?6, ?7, ?8, "
                "?9, ?10, ?11, ?13, ?12 "
                "FROM plan WHERE path = ?1 AND NOT EXISTS (SELECT 1 FROM outcomes WHERE path = ?1 "
                "AND stamp = plan.stamp AND settings = ?2 AND results = ?6 AND windows IS ?8 "
                "AND corrections IS ?13)",
                [
                    (os.fsencode(job.path), self._settings, *outcome, job.dossier.stamp)
                    for job, outcome in outcomes
                ],
            ).rowcount
            if changed:
                self._unfinish()

    def rows(self, table: Table) -> Iterator[list[Any]]:
        """A table's rows in order, without the provenance."""
        query = f"SELECT name, {table} FROM {_CURRENT} WHERE {table} NOT NULL ORDER BY position"
        with _stored_values():
            for name, rows in self._database.execute(query):
                for row in json.loads(rows):
                    yield [name, *row]

    @_stored_values()
    def tally(self) -> dict[str, int]:
        """How many recordings have each status, alert and, if they have no error, standing."""
        counts: Counter[str] = Counter()
        kinds = "status, finding, af_status, alerts"
        query = f"SELECT {kinds}, count(*) FROM {_CURRENT} GROUP BY {kinds}"
        for status, finding, af_status, alerts, count in self._database.execute(query):
            for name in ("alert", *(f"alert {one}" for one in alerts.split())) if alerts else ():
                counts[name] += count
            counts[status] += count
            counts[standing(finding, af_status)] += count * (status != "error")
        return counts

    @_stored_values()
    def first_errors(self, limit: int) -> list[list[Any]]:
        query = (
            "SELECT name, results FROM outcomes CROSS JOIN plan USING (path) "
            "WHERE status = 'error' ORDER BY position LIMIT ?"
        )
        return [
            [name, *json.loads(rows)[0]] for name, rows in self._database.execute(query, [limit])
        ]

    def flagged(self, ledger: Ledger) -> list[tuple[Job, str | None]]:
        """Those that are flagged or reviewed, each with the page made from its outcome."""
        query = f"SELECT name, path, size, sketch, page FROM {_CURRENT} WHERE {_FLAGGED}"
        return [
            (with_corrections(Job(name, os.fsdecode(path), size), ledger, sketch), page)
            for name, path, size, sketch, page in self._database.execute(
                f"{query} ORDER BY position"
            )
        ]

    def record_page(self, job: Job, page: str) -> None:
        with self._database as database:
            update = "UPDATE outcomes SET page = ? WHERE path = ?"
            database.execute(update, [page, os.fsencode(job.path)])
