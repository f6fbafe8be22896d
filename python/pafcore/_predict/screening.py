"""The PAF score of a whole recording."""

import math
from dataclasses import dataclass

from pafcore._core import risk as _core
from pafcore._data.beats import Beats
from pafcore._data.model import Section
from pafcore._measures import counts
from pafcore._util.logistic import chance

SECTION = "screening"
MEASURES = ("early_pacs", "rate_swing")
PRONE_SCORE = 0.5
MIN_AF_FREE_S = 240.0
RATE_FLOOR_PER_HOUR = 0.5
SWING_RANGE = (0.021, 0.035)
"""Where most of nsr2db lies. The young swing more, and beyond it the score would learn age."""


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
