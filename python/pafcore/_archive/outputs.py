"""The files that a run writes, and the guard on files that are not ours."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pafcore._archive import pages, stored, tables
from pafcore._archive.journal_file import discard, is_blank, is_journal, journal_files
from pafcore._corrections import store
from pafcore._pipeline.settings import Settings
from pafcore._pipeline.tables import Table, table_columns
from pafcore._util.files import check_replaceable, make_folder, partial_path, write_text


@dataclass(frozen=True)
class Outputs:
    results: Path
    windows: bool = False
    episodes: bool = False
    reports: Path | None = None
    overwrite: bool = False
    events: bool = False

    @property
    def journal(self) -> Path:
        return self.results.with_name(f"{self.results.name}.journal")

    @property
    def corrections(self) -> Path:
        return store.beside(self.results)

    @property
    def index(self) -> Path | None:
        return None if self.reports is None else self.reports / "index.html"

    @property
    def tables(self) -> dict[Table, Path]:
        """The results come last, so that fresh results imply that the others are fresh."""
        wanted: dict[Table, bool] = {
            "windows": self.windows,
            "episodes": self.episodes,
            "events": self.events,
        }
        extra = {table: self._beside(table) for table, is_wanted in wanted.items() if is_wanted}
        return {**extra, "results": self.results}

    def _beside(self, table: Table) -> Path:
        return self.results.with_suffix(f".{table}{self.results.suffix}")

    def own_files(self) -> list[Path]:
        """What must not count as part of the archive, if the output lies inside it."""
        paths = self.tables.values()
        return [*paths, *map(partial_path, paths), *journal_files(self.journal), self.corrections]

    def check(self) -> None:
        """Fail now, and not after hours of work, if something may not be written."""
        tables.check_format(self.results)
        for table in self.tables:
            self._guard_table(table)
        if self.index is not None:
            self._guard(self.index, pages.is_page)
        self._guard(self.journal, is_journal)

    def prepare(self, *, restart: bool) -> None:
        for path in filter(None, (self.results, self.index)):
            make_folder(path.parent)
        journal = self.journal
        if journal.exists() and (
            restart or not self._guard(journal, is_journal) or is_blank(journal)
        ):
            discard(journal)

    def _guard_table(self, table: Table) -> None:
        def is_unaltered(path: Path) -> bool:
            row = stored.first_row(path)
            if row is None:
                return False
            if not self.overwrite:
                stored.check_version(path, row)
            # A column that we do not write is the user's own work.
            ours = stored.own_columns(table, row)
            return row.keys() <= {column.name for column in ours}

        self._guard(self.tables[table], is_unaltered)

    def save_table(self, table: Table, rows: Iterable[list[Any]], settings: Settings) -> None:
        self._guard_table(table)  # again, since a run can last for hours
        provenance = list(settings.provenance)
        columns = table_columns(table, settings.features, settings.methods)
        tables.write_table(self.tables[table], columns, (row + provenance for row in rows))

    def _guard(self, path: Path, is_ours: Callable[[Path], bool]) -> bool:
        return check_replaceable(path, is_ours, overwrite=self.overwrite)

    def save_page(self, path: Path, html: str) -> None:
        self._guard(path, pages.is_page)
        write_text(path, html)

    def stamps(self) -> dict[str, list[int]]:
        """The size and time of each table that exists, to tell later whether it was touched."""
        stats = {table: path.stat() for table, path in self.tables.items() if path.exists()}
        return {table: [stat.st_size, stat.st_mtime_ns] for table, stat in stats.items()}
