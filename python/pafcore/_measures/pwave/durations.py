"""Indices from the bounds of single beats: each lead's value is its median over the beats."""

from collections.abc import Sequence

import numpy as np

from pafcore._measures.pwave import leads
from pafcore._measures.pwave.sheet import Sheet
from pafcore._measures.pwave.waves import SinusWaves

FEWEST_OF_TWELVE = 9


def add_durations(sheet: Sheet, waves: SinusWaves, names: Sequence[str]) -> None:
    durations_s = waves.offsets_s - waves.onsets_s
    durations = waves.medians_ms(durations_s)
    intervals = waves.medians_ms(waves.qrs_onsets_s - waves.onsets_s)
    twelve = twelve_leads(names)
    shown = [lead for lead in twelve or range(len(names)) if np.isfinite(durations[lead])]
    if not shown:
        return
    sheet.put("p_max_ms", durations[shown].max())
    sheet.put("p_min_ms", durations[shown].min())
    main = next((lead for lead in leads.find(names, ["II"]) if lead in shown), None)
    sheet.put("pr_ms", np.median(intervals[shown]) if main is None else intervals[main])
    variances = np.nanvar(durations_s[:, shown] * 1000, axis=0)
    sheet.put(
        "p_beat_variance_ms2", variances.min() if main is None else variances[shown.index(main)]
    )

    for lead in leads.find(names, ["V1"]):
        sheet.put("p_v1_ms", durations[lead], "no P wave is seen in V1")
        sheet.put("pr_v1_ms", intervals[lead], "no P wave is seen in V1")

    if twelve and len(shown) >= FEWEST_OF_TWELVE:
        sheet.put("p_dispersion_ms", np.ptp(durations[shown]))
        sheet.put("p_variance_ms2", durations[shown].var())
    reason = f"needs a P wave in {FEWEST_OF_TWELVE} of the 12 leads, but {len(shown)} show one"
    sheet.skip(("p_dispersion_ms", "p_variance_ms2"), reason)

    together = [lead for lead in leads.find(names, leads.LIMB) or shown if lead in shown]
    if len(together) > 1:
        onsets = waves.medians_ms(waves.onsets_s)[together]
        total = (onsets + durations[together]).max() - onsets.min()
        sheet.put("p_total_ms", total)
        sheet.put("p_isoelectric_ms", max(total - durations[together].max(), 0))
    sheet.skip(("p_total_ms", "p_isoelectric_ms"), "needs a P wave in two leads or more")


def twelve_leads(names: Sequence[str]) -> list[int]:
    """The columns of the standard ECG. Twelve leads under other names are taken to be it."""
    return leads.find(names, leads.TWELVE) or (list(range(12)) if len(names) == 12 else [])
