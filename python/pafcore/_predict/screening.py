"""The PAF score of a whole recording."""

import math
from dataclasses import dataclass

import numpy as np

from pafcore._core import risk as _core
from pafcore._data.beats import Beats
from pafcore._data.labels import N, S
from pafcore._data.model import Section
from pafcore._measures import counts
from pafcore._measures.holter import ESVEA_PER_HOUR
from pafcore._util.logistic import chance
from pafcore._util.types import Floats

SECTION = "screening"
MEASURES = ("early_pacs", "rate_swing", "clearly_atrial")
PRONE_SCORE = 0.5
MIN_AF_FREE_S = 240.0
RATE_FLOOR_PER_HOUR = 0.5
SWING_RANGE = (0.021, 0.035)
"""Where most of nsr2db lies. The young swing more, and beyond it the score would learn age."""
CLEARLY_ATRIAL_FLOOR_PER_HOUR = 0.2
EXCESS_WEIGHT = 0.1
"""What a PAC beyond the rate of ESVEA counts for, however late it comes, if its shape is known."""
COUPLING_RAMP = (0.75, 0.55)
"""Shares of the sinus cycle, between which a PAC goes from counting nothing to counting fully."""
RESET_RAMP = (1.95, 1.85)
"""The same for the cycles that it and its pause take. A ventricular beat and its pause take two."""
INTERPOLATED_CYCLES = 1.25
"""A beat that fits into one cycle is an interpolated ventricular beat, or a false detection."""


@dataclass(frozen=True)
class Proneness:
    """What the score is computed from: rates, so that they do not depend on the length."""

    af_free_s: float
    pacs: int
    early_pacs_per_hour: float
    rate_swing: float | None
    clearly_atrial_per_hour: float

    @property
    def features(self) -> tuple[float, float, float]:
        """In the order of `MEASURES`. A rhythm without sinus stretches has a middling swing."""
        low, high = SWING_RANGE
        swing = math.sqrt(low * high) if self.rate_swing is None else self.rate_swing
        return (
            math.log(self.early_pacs_per_hour + RATE_FLOOR_PER_HOUR),
            math.log(min(max(swing, low), high)),
            math.log(self.clearly_atrial_per_hour + CLEARLY_ATRIAL_FLOOR_PER_HOUR),
        )

    def score(self, fitted: Section) -> float:
        terms, weights = zip(MEASURES, self.features, strict=True), fitted["weights"]
        log_odds = fitted["intercept"] + sum(weights.get(name, 0) * x for name, x in terms)
        return float(chance(log_odds))


def measure(beats: Beats) -> Proneness | None:
    """None if there is too little usable time outside AF."""
    af_free_s = counts.af_free_s(beats)
    if af_free_s < MIN_AF_FREE_S:
        return None
    pacs, early_pacs, swing = _core.proneness(
        beats.times, beats.codes, beats.follows_gap, beats.in_af
    )
    hours = af_free_s / 3600
    atrial = _resetting_pacs(beats) if pacs else 0.0
    if beats.labelled_by != "timing":
        atrial += EXCESS_WEIGHT * max(pacs - ESVEA_PER_HOUR * hours, 0)
    return Proneness(af_free_s, pacs, early_pacs / hours, swing, atrial / hours)


def _resetting_pacs(beats: Beats) -> float:
    """Single PACs that come very early and reset the sinus node, as ventricular beats seldom do."""
    codes, rr_ms = beats.codes, beats.rr_ms
    at = np.flatnonzero(codes[2:-2] == S) + 2
    before, after = codes[at - 1], codes[at + 1]
    is_single = (before != S) & (after != S)
    # With the shorter neighbouring cycle, a change of rate cannot pass for a reset.
    cycle_ms = np.fmin(
        np.where(is_single & (before == N) & (codes[at - 2] == N), rr_ms[at - 1], np.nan),
        np.where(is_single & (after == N) & (codes[at + 2] == N), rr_ms[at + 2], np.nan),
    )
    coupling = rr_ms[at] / cycle_ms
    cycles = coupling + rr_ms[at + 1] / cycle_ms
    is_counted = (cycles > INTERPOLATED_CYCLES) & (cycles < RESET_RAMP[0]) & ~beats.in_af[at + 2]
    weights = _ramp(coupling[is_counted], *COUPLING_RAMP) * _ramp(cycles[is_counted], *RESET_RAMP)
    return float(weights.sum())


def _ramp(values: Floats, zero: float, one: float) -> Floats:
    return np.minimum(np.maximum((values - zero) / (one - zero), 0), 1)
