"""The columns that every run writes. `tables` adds those of the features and methods."""

from pafcore._data.column import Column

FORMAT_VERSION = 1
"""Of result tables. It rises when a column is removed or changes its meaning."""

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

WINDOW = (
    Column("start_s", float, "Start of the window, from the start of the recording."),
    Column("end_s", float, "End of the window. Only the last one can be shorter than 30 minutes."),
    Column("usable_s", float, "Time in which beats could be found."),
    Column("af_s", float, "Time in AF."),
    Column("beats", int, "Beats of every kind."),
    Column("pacs", int, "Atrial premature beats."),
    Column("pvcs", int, "Ventricular beats; missing where the beats were labelled by timing."),
)

# These end every row of every table: plain CSV has no other place for them.
PROVENANCE = (
    Column("format_version", int, "Version of the table's layout."),
    Column("pafcore_version", str, "The release that made the row."),
    Column("settings", str, "JSON: the options in force, and a fingerprint of the model."),
)
