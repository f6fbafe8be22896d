"""The rows that a study starts from: of any release, and with the latest reviews."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pafcore._archive import stored
from pafcore._archive.dispatch import Job
from pafcore._archive.journal_file import peek
from pafcore._archive.locator import Locator
from pafcore._archive.outputs import Outputs
from pafcore._archive.tasks import Outcome, Screening, with_corrections
from pafcore._corrections.ledger import CorrectionsSource, find
from pafcore._data.model import Model
from pafcore._pipeline.columns import PROVENANCE, RESULT
from pafcore._util.errors import ArgumentError, PafcoreError, log
from pafcore._util.words import count

ResultsSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_USED = {
    *("record", "status", "finding", "reason", "af_status", "alerts", "reviewed", "labelled_by"),
    *("settled", "disputed"),
    *("paf_score", "paf_score_low", "paf_score_high", "paf_percentile", "content_id"),
    *("start_time", "duration_s", "usable_s", "af_free_s", "pacs", "weighted_pacs"),
    *("sinus_swing_pct", "longest_atrial_run_beats", "af_burden", "af_episodes", "af_bursts"),
    *("longest_af_s", "first_af_s", "opening_af_s", "closing_af_s", "pafcore_version", "settings"),
}
_COLUMNS = [column for column in (*RESULT, *PROVENANCE) if column.name in _USED]
_EPISODE = ["record", "onset_s", "end_s"]
_STATUS_BY_FINDING = {"af": "present", "paf_prone": "absent", "unremarkable": "absent"}


@dataclass(frozen=True, eq=False)
class Results:
    table: pd.DataFrame
    """Numbers are floats, and flags plain."""
    path: Path | None = None
    redone: dict[str, Outcome] = field(default_factory=dict)
    """The recordings that were reviewed after the table was written."""

    def episodes(self) -> pd.DataFrame | None:
        """From the journal or the table of episodes, if either agrees with these rows."""
        counts = self.table.set_index("record")["af_episodes"]
        wanted = counts[counts > 0].drop(list(self.redone), errors="ignore")
        fresh = [
            (name, *row[:2])
            for name, one in self.redone.items()
            for row in json.loads(one.episodes)
        ]
        for read in (_no_episodes, _journalled_episodes, _tabled_episodes):
            found = pd.DataFrame(read(self.path) if self.path else [], columns=_EPISODE)
            found = found[found["record"].isin(wanted.index)]
            if found["record"].value_counts().reindex(wanted.index).eq(wanted).all():
                whole = pd.DataFrame([*found.itertuples(index=False), *fresh], columns=_EPISODE)
                return whole.assign(duration_s=whole["end_s"] - whole["onset_s"])
        return None


def load(
    source: ResultsSource, model: Model, corrections: CorrectionsSource, archive: Path | None = None
) -> Results:
    if isinstance(source, pd.DataFrame):
        if missing := [name for name in ("record", "status", "finding") if name not in source]:
            raise ArgumentError(
                f"results: expected a table from `screen`; no column {missing[0]!r}"
            )
        return Results(_plain(source, "results"))
    if not isinstance(source, str | os.PathLike):
        raise ArgumentError(f"results: expected a table or its path, got {type(source).__name__}")
    path = Path(source).expanduser()
    found = Results(_plain(stored.read_results(path, only=sorted(_USED)), str(path)), path)
    return (
        _with_later_reviews(found, path, model, corrections, archive) if len(found.table) else found
    )


def _plain(table: pd.DataFrame, name: str) -> pd.DataFrame:
    given = table.reindex(columns=[column.name for column in _COLUMNS]).reset_index(drop=True)
    columns: dict[str, Any] = {}
    try:
        for column, kind, _ in _COLUMNS:
            if kind is str:
                texts = given[column].astype(object)
                columns[column] = texts.where(texts.notna() & (texts != ""), None)
            else:
                values = given[column].to_numpy(np.float64, na_value=np.nan)
                columns[column] = values > 0 if kind is bool else values
    except (ValueError, TypeError):
        raise ArgumentError(f"{name}: the column {column!r} holds text") from None
    plain = pd.DataFrame(columns).assign(record=given["record"].astype(str).astype(object))
    if (twice := plain["record"].duplicated()).any():
        raise ArgumentError(f"{name}: has two rows for {plain['record'][twice].iloc[0]}")
    if "af_status" not in table:  # release 0.1
        plain["af_status"] = plain["finding"].map(_STATUS_BY_FINDING).astype(object)
    return plain.assign(af_status=plain["af_status"].where(plain["status"] != "error", None))


def _with_later_reviews(
    results: Results, path: Path, model: Model, source: CorrectionsSource, archive: Path | None
) -> Results:
    first, locate = stored.check_results(path), Locator(path, archive)
    ledger = find(source, [str(archive or locate.root())], Outputs(path).corrections)
    settings, made_with = stored.settings_of(path, first)
    files = [f for f in ledger.files if f.edits and f.fingerprint not in settings.corrections]
    sketches = locate.sketches if files else {}
    names = {}
    for file in files:
        # The names in another review's file count from elsewhere.
        of_content = {edit.sketch for edit in file.edits}
        own = {name for name, sketch in sketches.items() if sketch in of_content}
        own |= {edit.record for edit in file.edits if file is ledger.own}
        names[file.path] = own.intersection(results.table["record"])
    if not (changed := sorted({name for own in names.values() for name in own})):
        return results
    remedy = f"{path}: is older than the review of {count(len(changed), 'recording')}"
    if made_with != model.fingerprint:
        raise PafcoreError(f"{remedy}; run `screen` again, or name the model that made it")
    screening = Screening(replace(settings, model=model, features=()))
    try:
        jobs = [Job(name, locate(name).path, 0) for name in changed]
    except PafcoreError as error:
        raise PafcoreError(f"{remedy}, which cannot be applied: {error}") from None
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = pool.map(
            screening, [with_corrections(job, ledger, sketches.get(job.name)) for job in jobs]
        )
        redone = dict(zip(changed, outcomes, strict=True))
    rows = [[name, *json.loads(one.results)[0]] for name, one in redone.items()]
    fresh = pd.DataFrame(rows, columns=[column.name for column in RESULT])
    fresh = fresh.assign(pafcore_version=screening.version, settings=first["settings"])
    for message in fresh["message"][fresh["status"] == "error"]:
        raise PafcoreError(f"{remedy}, which cannot be applied: {message}")
    table = results.table.set_index("record")
    table.loc[changed] = _plain(fresh, str(path)).set_index("record")
    applied = (file for file, own in names.items() if own)
    log.warning(
        "%s, so their corrections were applied from %s", remedy, ", ".join(map(str, applied))
    )
    return Results(table.reset_index(), path, redone)


def _no_episodes(_: Path) -> list[Any]:
    return []


def _journalled_episodes(results: Path) -> list[Any]:
    query = "SELECT name, episodes FROM plan JOIN outcomes USING (path) WHERE episodes != '[]'"
    try:
        found = peek(Outputs(results).journal, query)
        return [(name, *row[:2]) for name, rows in found for row in json.loads(rows)]
    except (ValueError, TypeError):
        return []


def _tabled_episodes(results: Path) -> list[Any]:
    path = Outputs(results, episodes=True).tables["episodes"]
    if not stored.first_row(path):
        return []
    return list(stored.read_table(path, "episodes", _EPISODE)[_EPISODE].itertuples(index=False))
