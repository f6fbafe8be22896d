"""How the PAF score came about, step by step."""

from typing import NamedTuple

import numpy as np

from pafcore._pipeline.analysis import Analysis
from pafcore._predict import screening, screening_by_rates
from pafcore._predict.screening import Ectopy, Evidence
from pafcore._util.words import duration


class Step(NamedTuple):
    measure: str
    found: str
    change: float | None
    score: float


def steps(analysis: Analysis) -> list[Step]:
    """Each adds one measure to those before it, so that the last gives the recording's score."""
    fitted = analysis.model.section(screening.SECTION)
    if analysis.summary["paf_score"] is None or screening_by_rates.applies(fitted):
        return []
    ectopy = screening.count_ectopy(analysis.beats)
    by_timing = analysis.beats.labelled_by == "timing"
    noun = "Premature beats" if by_timing else "PACs"
    of_any = 0.0 if by_timing else screening.ANY_PAC_WEIGHT * ectopy.pacs
    counts = [0.0, 0.0, of_any, ectopy.weighted_pacs]
    evidence = Evidence(counts, ectopy.hours, [np.nan, *[ectopy.swing_pct] * 3])
    scores = screening.scores(evidence, fitted).score.tolist()
    number = f"{ectopy.pacs:,}, or {ectopy.pacs / ectopy.hours:.1f} an hour"
    texts = [
        ("Time outside AF", f"{duration(ectopy.af_free_s)}; the score if it had held no PAC"),
        ("Variation of the sinus rate", _swing_words(ectopy)),
        (f"{noun} of any kind", number + "; these may be ventricular" * by_timing),
        (
            f"{noun} that come very early and reset the sinus node",
            f"About {round(ectopy.resetting_pacs):,}. Such beats are the kind that start AF",
        ),
    ]
    changes = [None, *np.diff(scores).tolist()]
    return [
        Step(*text, *row)
        for text, row in zip(texts, zip(changes, scores, strict=True), strict=True)
    ]


def _swing_words(ectopy: Ectopy) -> str:
    if np.isnan(ectopy.swing_pct):
        return "Not measured, for lack of sinus rhythm"
    low, high = screening.SWING_RANGE_PCT
    kind = "Low" if ectopy.swing_pct <= low else "High" if ectopy.swing_pct >= high else "Usual"
    return f"{kind}: {ectopy.swing_pct:.1f}%. People whose rate varies little have more PACs"
