"""The answer for a whole recording: its PAF score and finding."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from pafcore import _spans
from pafcore._beats import Beats
from pafcore._labels import S
from pafcore._model import Model

Finding: TypeAlias = Literal["af", "paf_prone", "unremarkable", "unusable"]


@dataclass(frozen=True)
class Assessment:
    paf_score: float | None
    finding: Finding
    reason: str


def assess(beats: Beats, model: Model) -> Assessment:
    af_free_s = _spans.total_s(beats.af_free)
    rate = np.count_nonzero(beats.codes == S) * 3600 / max(af_free_s, 1)
    score = float(rate / (rate + 15)) if af_free_s >= 300 else None
    if len(beats.af_episodes):
        return Assessment(score, "af", f"{len(beats.af_episodes)} episodes of AF")
    if score is None:
        return Assessment(None, "unusable", f"only {af_free_s:.0f} s are usable")
    finding: Finding = "paf_prone" if score >= 0.5 else "unremarkable"
    return Assessment(score, finding, f"{rate:.1f} PACs an hour")
