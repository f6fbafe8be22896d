"""The columns of the result tables."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple, TypeAlias

FORMAT_VERSION = 1
"""Of result tables. It rises when a column is removed or changes its meaning."""

Table: TypeAlias = Literal["results", "episodes", "windows"]


class Column(NamedTuple):
    name: str
    kind: type[str] | type[int] | type[float] | type[bool]
    meaning: str


RECORD = Column("record", str, "The recording's name, unique within a run.")

RESULT = (
    RECORD,
    Column(
        "status",
        str,
        "`ok`; `warning` if the reader worked around damage; `error` if there is no result.",
    ),
    Column("message", str, "The error, the warnings, or why the recording is unusable."),
    Column("finding", str, "`af`, `paf_prone`, `unremarkable` or `unusable`."),
    Column("paf_score", float, "Higher is more prone to PAF. From usable time outside AF only."),
    Column("reason", str, "Why this finding, in words."),
    Column("duration_s", float, "Length of the recording."),
    Column("usable_s", float, "Time outside gaps and noise. Every count and rate comes from it."),
    Column("beats", int, "Beats in usable time."),
    Column("heart_rate_bpm", float, "Mean heart rate, AF included."),
    Column("pacs", int, "Premature atrial beats. None is counted inside AF."),
    Column("pacs_per_hour", float, "PACs per usable hour outside AF."),
    Column("longest_atrial_run_beats", int, "Most PACs in a row; 1 if each stands alone."),
    Column("pvcs", int, "Premature ventricular beats. Missing if timing alone gave the labels."),
    Column("af_burden", float, "Share of usable time spent in AF, from 0 to 1."),
    Column("af_episodes", int, "AF episodes of 30 s or more."),
    Column("longest_af_s", float, "Length of the longest AF episode; 0 if there was none."),
    Column(
        "beat_source",
        str,
        "`reviewed` annotations, beats `detected` in the ECG, or `unreviewed` beat times.",
    ),
    Column(
        "labelled_by",
        str,
        "`annotations`, the `ecg`, or `timing` alone, which counts every premature beat as a PAC.",
    ),
)

EPISODE = (
    RECORD,
    Column("onset_s", float, "Start of the AF episode, from the start of the recording."),
    Column("end_s", float, "End of the episode."),
    Column("duration_s", float, "Length of the episode."),
)

# These end every row of every table: plain CSV has no other place for them.
PROVENANCE = (
    Column("format_version", int, "Version of the table's layout."),
    Column("pafcore_version", str, "The release that made the row."),
    Column("settings", str, "JSON: the options in force, and a fingerprint of the model."),
)

# Each module has `COLUMNS` and `row(analysis)`.
FEATURES = {"hrv": "pafcore._measures.hrv", "pwave": "pafcore._measures.pwave"}


def feature_module(name: str) -> ModuleType:
    return import_module(FEATURES[name])


def result_columns(features: Sequence[str] = ()) -> tuple[Column, ...]:
    """The columns of a recording's row, without the provenance."""
    return (*RESULT, *(column for name in features for column in feature_module(name).COLUMNS))


def table_columns(table: Table, features: Sequence[str] = ()) -> tuple[Column, ...]:
    if table == "windows":
        from pafcore._pipeline.windows import columns

        return (RECORD, *columns(tuple(features)), *PROVENANCE)
    return (*(EPISODE if table == "episodes" else result_columns(features)), *PROVENANCE)
