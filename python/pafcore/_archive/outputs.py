"""The files that a run writes, and the guard on files that are not ours."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pafcore._archive import pages, stored, tables
from pafcore._archive.journal import Table, is_journal, journal_path
from pafcore._errors import ArgumentError
from pafcore._files import partial_path, replacing

_SQLITE_SUFFIXES = ("", "-wal", "-journal")


@dataclass(frozen=True)
class Outputs:
    results: Path
    windows: bool = False
    episodes: bool = False
    reports: Path | None = None
    overwrite: bool = False

    @property
    def journal(self) -> Path:
        return journal_path(self.results)

    @property
    def index(self) -> Path | None:
        return None if self.reports is None else self.reports / "index.html"

    @property
    def tables(self) -> dict[Table, Path]:
        """The results come last, so that fresh results imply that the others are fresh."""
        wanted: dict[Table, bool] = {"windows": self.windows, "episodes": self.episodes}
        extra = {table: self._beside(table) for table, is_wanted in wanted.items() if is_wanted}
        return {**extra, "results": self.results}

    def _beside(self, table: Table) -> Path:
        return self.results.with_suffix(f".{table}{self.results.suffix}")

    def _journal_files(self) -> list[Path]:
        return [Path(f"{self.journal}{suffix}") for suffix in _SQLITE_SUFFIXES]

    def own_files(self) -> list[Path]:
        """What must not count as part of the archive, if the output lies inside it."""
        paths = self.tables.values()
        return [*paths, *map(partial_path, paths), *self._journal_files()]

    def prepare(self, *, restart: bool) -> None:
        """Fail now, and not after hours of work, if something cannot be written."""
        tables.check_format(self.results)
        for path in self.tables.values():
            self.guard_table(path)
        if self.index is not None:
            self._guard(self.index, pages.is_page)
            self.index.parent.mkdir(parents=True, exist_ok=True)
        self.results.parent.mkdir(parents=True, exist_ok=True)
        is_ours = self._guard(self.journal, is_journal)
        if restart or not is_ours:
            for path in self._journal_files():
                path.unlink(missing_ok=True)

    def guard_table(self, path: Path) -> None:
        def is_table(path: Path) -> bool:
            row = stored.first_row(path)
            if row is None:
                return False
            if not self.overwrite:
                stored.check_version(path, row)
            # A column after ours is the user's own work.
            return list(row)[-1] == "settings"

        self._guard(path, is_table)

    def _guard(self, path: Path, is_ours: Callable[[Path], bool]) -> bool:
        """Refuse a file that pafcore did not write, unless told to. False if it is such a file."""
        if not path.exists():
            return True
        if not path.is_file():
            raise ArgumentError(f"{path}: exists and is not a file")
        if path.stat().st_size == 0 or is_ours(path):
            return True
        if not self.overwrite:
            raise ArgumentError(
                f"{path}: exists, and is not as pafcore wrote it; "
                "choose another name, or pass --overwrite to replace it"
            )
        return False

    def save_page(self, path: Path, html: str) -> None:
        self._guard(path, pages.is_page)
        with replacing(path) as partial:
            partial.write_text(html, encoding="utf-8")

    def stamps(self) -> dict[str, list[int]]:
        """The size and time of each table that exists, to tell later whether it was touched."""
        stats = {table: path.stat() for table, path in self.tables.items() if path.exists()}
        return {table: [stat.st_size, stat.st_mtime_ns] for table, stat in stats.items()}
