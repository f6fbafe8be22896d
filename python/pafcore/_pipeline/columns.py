"""The columns that every run writes. `tables` adds those of the features and methods."""

from pafcore._data.column import Column
from pafcore._measures import hrv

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
    Column("message", str, "The error, the warnings and notes, or why the recording is unusable."),
    Column("finding", str, "`af`, `paf_prone`, `unremarkable` or `unusable`."),
    Column("paf_score", float, "Higher is more prone to PAF. From usable time outside AF only."),
    Column("reason", str, "Why this finding, in words."),
    Column("duration_s", float, "Length of the recording."),
    Column("usable_s", float, "Time outside gaps, noise and VF. Every count comes from it."),
    Column("beats", int, "Beats in usable time."),
    Column("heart_rate_bpm", float, "Mean heart rate, AF included."),
    Column("pacs", int, "Premature atrial beats. None is counted inside AF."),
    Column("pacs_per_hour", float, "PACs per usable hour outside AF."),
    Column("longest_atrial_run_beats", int, "Most PACs in a row; 1 if each stands alone."),
    Column("pvcs", int, "Premature ventricular beats. Missing if timing alone gave the labels."),
    Column("af_burden", float, "Share of usable time spent in likely AF or flutter, from 0 to 1."),
    Column("af_episodes", int, "Episodes of likely AF or flutter, of 30 s or more."),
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
    Column("af_status", str, "AF or flutter is `present`, `possible` or `absent`."),
    Column("pauses", int, "Intervals of 3 s or more on a readable ECG. Missing without an ECG."),
    Column("longest_pause_s", float, "Length of the longest pause; 0 if there was none."),
    Column("paced_share", float, "Share of the beats that are paced, from 0 to 1."),
    Column("min_heart_rate_bpm", float, "Mean heart rate of the slowest minute."),
    Column("min_heart_rate_at_s", float, "Start of that minute."),
    Column("max_heart_rate_bpm", float, "Mean heart rate of the fastest minute."),
    Column("max_heart_rate_at_s", float, "Start of that minute."),
    Column("pacs_per_day", float, "PACs per 24 usable hours outside AF. Needs 18 such hours."),
    Column("esvea", bool, "30 PACs an hour, or a run of 20. Needs 18 usable hours outside AF."),
    Column("micro_af_runs", int, "Fast, irregular atrial runs of 5 beats or more, under 30 s."),
    Column("fragmentation_pct", float, "Share of N-N intervals where their change turns or stops."),
    Column("thong_reset_pacs", int, "Isolated PACs that reset the sinus node: category 1."),
    Column("thong_interpolated_pacs", int, "Isolated PACs between two sinus beats: category 2."),
    Column("thong_delayed_pacs", int, "Isolated PACs with a delayed reset: category 3."),
    Column("thong_compensatory_pacs", int, "Isolated PACs with a full pause: category 4."),
    Column("thong_bigeminy_power", float, "Mean power of the R-R changes next to a PAC."),
    Column("thong_fired_share", float, "Share of half hours that differ from the one before."),
    Column("zong_max_wsum", float, "The highest WSUM at the end of a half hour."),
    Column("zong_fired_share", float, "Share of half hours whose WSUM is over the threshold."),
    Column("yang_footprint_share", float, "Share of the footprints that are of the PAF set."),
    Column("yang_fired_share", float, "Share of half hours where that is over the threshold."),
    Column("read_as", str, "What a text file, table or array was taken for. Missing for others."),
    Column("reviewed", bool, "Whether a reader's verdicts or corrections were applied to the row."),
    Column("automatic_finding", str, "The `finding` without them."),
    Column("automatic_af_status", str, "The `af_status` without them."),
    Column("reviewed_by", str, "The readers."),
    Column("reviewed_at", str, "The time of their last edit, in UTC."),
    Column("af_events_confirmed", int, "Automatic AF or flutter events that a reader confirmed."),
    Column("af_events_rejected", int, "Those that a reader rejected, or gave another rhythm."),
    Column("af_events_unreviewed", int, "Those still without a verdict, in a reviewed recording."),
    Column(
        "alerts",
        str,
        "What is more urgent than AF, the gravest first: `vf`, `vt`, `pause`, `brady`, `svt`.",
    ),
    Column("vt_runs", int, "Likely runs of ventricular tachycardia. Missing where `pvcs` is."),
    Column("longest_vt_beats", int, "Beats in the longest of them; 0 if there was none."),
    Column("longest_svt_s", float, "The longest likely supraventricular tachycardia; 0 if none."),
    Column("automatic_alerts", str, "The `alerts` without a reader's verdicts."),
    Column("paf_score_low", float, "The lower end of the score's 95% interval."),
    Column("paf_score_high", float, "Its upper end."),
    Column("paf_percentile", float, "The score's place among healthy days, from 0 to 100."),
    Column("start_time", str, "The recording's start by its own clock, with the date if known."),
    Column("af_free_s", float, "The usable time outside AF, if it may count towards a score."),
    Column("weighted_pacs", float, "The PACs in that time, as the score counts them."),
    Column("sinus_swing_pct", float, "Mean change of the sinus rate from 8 beats to the next 8."),
    Column("af_bursts", int, "Likely bursts of AF, of under 30 s."),
    Column("first_af_s", float, "Onset of the first likely AF or flutter."),
    Column("opening_af_s", float, "Length of the likely AF that is under way at the start."),
    Column("closing_af_s", float, "The same at the end. These join the files of one wear."),
    Column("content_id", str, "Equal for two recordings that hold the same samples and beats."),
    Column("settled", bool, "Whether a reader has signed the recording off."),
    Column("disputed", bool, "Whether readers disagree on a rhythm, and no third has decided."),
    Column("af_by_reader", str, "JSON: whether each of the first two readers alone found AF."),
    Column("sampled", bool, "Whether it was reviewed as part of a random sample."),
)

_CLOCK = (
    Column("onset_time", str, "The onset by the recording's clock, if it has a `start_time`."),
    Column("end_time", str, "The end by that clock."),
)
_NAMES = [column.name for column in RESULT]
_AFTER_0_2 = (*RESULT[_NAMES.index("alerts") :], *_CLOCK, *hrv.LATER_COLUMNS)
ADDED_AFTER = {"0.1": (*RESULT[_NAMES.index("af_status") :], *_AFTER_0_2), "0.2": _AFTER_0_2}
"""The columns that each earlier release lacked."""

EVENT = (
    RECORD,
    Column("onset_s", float, "Start of the event, from the start of the recording."),
    Column("end_s", float, "End of the event."),
    Column(
        "rhythm",
        str,
        "`af`, `flutter`, `af_burst` (under 30 s), `svt`, `vt`, `vf`, `brady` or `pause`.",
    ),
    Column("certainty", str, "`likely`, or `possible` if a careful reader would not sign it."),
    Column("evidence", str, "What it rests on: the `ecg`, `timing` alone, or a `reviewer`."),
    Column("duration_s", float, "Length of the event."),
    Column("heart_rate_bpm", float, "Mean heart rate in the event. Missing for a pause or VF."),
    *_CLOCK,
)

EPISODE = (
    RECORD,
    Column("onset_s", float, "Start of the AF episode, from the start of the recording."),
    Column("end_s", float, "End of the episode."),
    Column("duration_s", float, "Length of the episode."),
    *_CLOCK,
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
