"""Every P-wave index, with its meaning."""

from pafcore._data.column import Column
from pafcore._measures.pwave.high_resolution import HIRAKI_HZ, LATE_MS, STAFFORD_HZ
from pafcore._measures.pwave.rules import RULES

_PARTS = {"p": "the averaged P wave", "p_terminal": "the last 100 ms of the averaged P wave"}

INDICES = (
    Column("p_beats", int, "Sinus beats with a P wave."),
    Column("p_max_ms", float, "P-wave duration in the lead where it is longest."),
    Column("p_min_ms", float, "P-wave duration in the lead where it is shortest."),
    Column(
        "p_total_ms", float, "First P onset to last offset, in I, II and III or else all leads."
    ),
    Column("p_isoelectric_ms", float, "`p_total_ms` less the longest duration in the same leads."),
    Column("p_dispersion_ms", float, "Longest less shortest P-wave duration of the 12 leads."),
    Column("p_variance_ms2", float, "Variance of the P-wave durations of the 12 leads."),
    Column("p_beat_variance_ms2", float, "Variance of the P-wave duration from beat to beat."),
    Column("p_v1_ms", float, "P-wave duration in V1."),
    Column("pr_ms", float, "P onset to QRS onset, in lead II or else the median lead."),
    Column("pr_v1_ms", float, "P onset in V1 to QRS onset."),
    Column("p_averaged_beats", int, "Beats in the averaged P wave."),
    Column("p_analysed_leads", str, "The leads that the averaged P wave's indices come from."),
    Column("p_noise_uv", float, "RMS noise left in the averaged P wave."),
    Column("p_averaged_ms", float, "Duration of the averaged P wave, unfiltered."),
    Column("p_averaged_ii_ms", float, "Duration of the averaged P wave in lead II, unfiltered."),
    Column("p_terminal_force_mm_s", float, "Duration times depth of the P wave's end in V1."),
    Column("p_velocity_mean_mv_s", float, "Mean spatial velocity of the averaged P wave."),
    Column("p_velocity_peak_mv_s", float, "Peak spatial velocity of the averaged P wave."),
    Column("p_shape", str, "symmetric, slow_ascent, slow_descent, bimodal or diphasic."),
    Column("p_wavelet_entropy", float, "Spread of the P wave's energy over four scales, 0 to 1."),
    Column("p_filtered_ms", float, "Duration of the averaged P wave, filtered at 40 to 250 Hz."),
    Column("p_filtered_noise_uv", float, "RMS noise left in the filtered P wave."),
    Column("p_engel_ms", float, "Filtered less unfiltered duration of the averaged P wave."),
    *(
        Column(f"p_lp{ms}_uv", float, f"RMS of the last {ms} ms of the filtered P wave.")
        for ms in LATE_MS
    ),
    *(
        Column(f"{part}_power{hz}_uv2", float, f"Power from {hz} to 150 Hz in {what}.")
        for part, what in _PARTS.items()
        for hz in STAFFORD_HZ
    ),
    *(
        Column(f"{part}_ratio{hz}_pct", float, f"Power {hz}-150 Hz over 10-{hz} Hz in {what}.")
        for part, what in _PARTS.items()
        for hz in STAFFORD_HZ
    ),
    *(
        Column(f"p_area_ratio{hz}", float, f"Power 0-{hz} Hz over {hz}-100 Hz in {_PARTS['p']}.")
        for hz in HIRAKI_HZ
    ),
    Column("fibrillatory_hz", float, "Dominant atrial frequency during AF."),
)

COLUMNS = (
    *INDICES,
    *(Column(rule.name, bool, f"Whether {rule}.") for rule in RULES),
    Column("p_missing", str, "The P-wave columns that are missing, grouped by the reason."),
)
