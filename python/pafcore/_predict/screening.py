"""The answer for a whole recording: its PAF score and finding."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pafcore._core import risk as _core
from pafcore._data.beats import Beats
from pafcore._data.labels import Q, V
from pafcore._data.model import Model, Section
from pafcore._measures import counts
from pafcore._util.logistic import chance
from pafcore._util.words import count

Finding: TypeAlias = Literal["af", "paf_prone", "unremarkable", "unusable"]

SECTION = "screening"
MEASURES = ("early_pacs", "rate_swing")
PRONE_SCORE = 0.5
MIN_PACS = 2
"""In a short recording one PAC is a high rate, and anyone may have one."""

MIN_AF_FREE_S = 240.0
MIN_USABLE_SHARE, ALWAYS_ENOUGH_S = 0.25, 1800.0
"""A few clear minutes among hours of noise are more likely to be noise too."""
MAX_HIDDEN_SHARE = 0.75
"""Of the beats, V or Q. Ventricular bigeminy reaches half, and still shows the atrial rhythm."""

RATE_FLOOR_PER_HOUR = 0.5
SWING_RANGE = (0.021, 0.035)
"""Where most of nsr2db lies. The young swing more, and beyond it the score would learn age."""


@dataclass(frozen=True)
class Assessment:
    paf_score: float | None
    finding: Finding
    reason: str


@dataclass(frozen=True)
class Proneness:
    """What the score is computed from: rates, so that they do not depend on the length."""

    af_free_s: float
    pacs: int
    early_pacs_per_hour: float
    rate_swing: float | None

    @property
    def features(self) -> tuple[float, float]:
        """In the order of `MEASURES`. A rhythm without sinus stretches has a middling swing."""
        low, high = SWING_RANGE
        swing = math.sqrt(low * high) if self.rate_swing is None else self.rate_swing
        rate = self.early_pacs_per_hour + RATE_FLOOR_PER_HOUR
        return math.log(rate), math.log(min(max(swing, low), high))

    def score(self, fitted: Section) -> float:
        terms = zip(MEASURES, self.features, strict=True)
        log_odds = fitted["intercept"] + sum(fitted["weights"][name] * x for name, x in terms)
        return float(chance(log_odds))


def measure(beats: Beats) -> Proneness | None:
    """None if there is too little usable time outside AF."""
    af_free_s = counts.af_free_s(beats)
    if af_free_s < MIN_AF_FREE_S:
        return None
    pacs, early_pacs, swing = _core.proneness(
        beats.times, beats.codes, beats.follows_gap, beats.in_af
    )
    return Proneness(af_free_s, pacs, 3600 * early_pacs / af_free_s, swing)


def assess(beats: Beats, model: Model) -> Assessment:
    proneness = measure(beats)
    score = None if proneness is None else proneness.score(model.section(SECTION))
    if len(beats.af_episodes):
        return Assessment(score, "af", _af_reason(beats))
    if proneness is None or score is None:
        needed = f"screening needs {_length(MIN_AF_FREE_S)}"
        found = f"Only {_length(beats.usable_s)} usable" if len(beats) else "No usable beat"
        return Assessment(None, "unusable", f"{found}; {needed}")
    if doubt := _doubt(beats):
        return Assessment(None, "unusable", doubt)

    is_prone = score >= PRONE_SCORE and proneness.pacs >= MIN_PACS
    if is_prone:
        verdict = "Scores above most healthy people"
    elif score >= PRONE_SCORE:
        verdict = "Too few premature beats to go by"
    else:
        verdict = "Scores within the healthy range"
    reason = f"{verdict}: {_evidence(proneness, is_prone, beats.labelled_by == 'timing')}"
    return Assessment(score, "paf_prone" if is_prone else "unremarkable", reason)


def _evidence(proneness: Proneness, is_prone: bool, by_timing: bool) -> str:
    noun = "premature beat" if by_timing else "PAC"
    pacs = count(proneness.pacs, noun) if proneness.pacs else f"no {noun}"
    text = f"{pacs} in {_length(proneness.af_free_s)} without AF"
    if not proneness.pacs:
        return text
    text += (
        f" ({3600 * proneness.pacs / proneness.af_free_s:.1f} an hour; "
        f"{proneness.early_pacs_per_hour:.1f} weighed by how early and how clearly atrial)"
    )
    swing = proneness.rate_swing
    if is_prone and swing is not None and swing < sum(SWING_RANGE) / 2:
        text += ", and a sinus rate that varies little"
    return f"{text}. Timing alone cannot rule out ventricular beats" if by_timing else text


def _doubt(beats: Beats) -> str | None:
    """Why enough usable time still cannot clear a recording, if it cannot."""
    duration_s = beats.end_s - beats.start_s
    if beats.usable_s < min(MIN_USABLE_SHARE * duration_s, ALWAYS_ENOUGH_S):
        return f"Only {_length(beats.usable_s)} of {_length(duration_s)} usable"
    if (unknown := int((beats.codes == Q).sum())) > len(beats) / 2:
        share = f"{unknown / len(beats):.0%}"
        return f"{share} of the beats are paced or unclassified, which hides the atrial rhythm"
    if (hidden := unknown + int((beats.codes == V).sum())) > MAX_HIDDEN_SHARE * len(beats):
        share = f"{hidden / len(beats):.0%}"
        return f"{share} of the beats are ventricular or unknown, which hides the atrial rhythm"
    return None


def _af_reason(beats: Beats) -> str:
    episodes = beats.af_episodes
    burden = counts.af_burden(beats)
    longest = _length(float((episodes[:, 1] - episodes[:, 0]).max()))
    lasting = f"the longest {longest}" if len(episodes) > 1 else f"lasting {longest}"
    share = f"{burden:.1%}" if burden >= 0.001 else "under 0.1%"
    return f"{count(len(episodes), 'episode')} of AF, {lasting}: {share} of the usable time"


def _length(seconds: float) -> str:
    if seconds < MIN_AF_FREE_S:
        return f"{int(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
