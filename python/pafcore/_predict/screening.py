"""The PAF score: a person's usual rate of atrial ectopy, estimated from a count."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafcore._core import risk as _core
from pafcore._data.beats import Beats
from pafcore._data.model import Section
from pafcore._measures import counts, holter
from pafcore._util.logistic import chance
from pafcore._util.types import Flags, Floats

SECTION = "screening"
PRONE_SCORE = 0.5
MIN_AF_FREE_S = 240.0
MIN_PACS = 4
"""Anyone may have three, however short the recording."""
ANY_PAC_WEIGHT = 0.1
"""What a PAC counts for however late it comes, if its shape shows that it is not ventricular."""
SHAPE_AT_ONCE, SHAPE_PER_HOUR = 0.75, 1 / 3
"""The negative binomial's shape grows with the time, as clusters average out. These follow the
counts in pieces of 10 minutes to 8 hours about their own day's rate, in the training databases."""
SWING_RANGE_PCT = (2.1, 3.5)
"""Where most of nsr2db lies. The young swing more, and beyond it the score would learn age."""
LONGER_HOURS = (2, 6, 12, 24, 48, 168)

_STEP = 0.05
_LOG_RATES = np.arange(-10, 10, _STEP)
_RATES = np.exp(_LOG_RATES)
_QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_ROWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Ectopy:
    """What the score is computed from."""

    af_free_s: float
    pacs: int
    resetting_pacs: float
    weighted_pacs: float
    swing_pct: float
    """Of the sinus rate. NaN without stretches of sinus rhythm."""

    @property
    def hours(self) -> float:
        return self.af_free_s / 3600

    @property
    def evidence(self) -> "Evidence":
        return Evidence(self.weighted_pacs, self.hours, self.swing_pct)


class Evidence(NamedTuple):
    """For one person, or as arrays for many."""

    weighted_pacs: ArrayLike
    hours: ArrayLike
    swing_pct: ArrayLike


class Scores(NamedTuple):
    """A value for each count."""

    low: Floats
    lower_quartile: Floats
    score: Floats
    high: Floats
    percentile: Floats

    def is_prone(self, pacs: ArrayLike) -> Flags:
        """The odds must be 3 to 1 that the score is over the threshold."""
        return (self.lower_quartile >= PRONE_SCORE) & (np.asarray(pacs) >= MIN_PACS)

    @property
    def columns(self) -> dict[str, Floats]:
        interval = {"paf_score_low": self.low, "paf_score_high": self.high}
        return {"paf_score": self.score, **interval, "paf_percentile": self.percentile}

    @property
    def is_open(self) -> Flags:
        return (self.low < PRONE_SCORE) & (self.high >= PRONE_SCORE)


def measure(beats: Beats) -> Ectopy | None:
    """None if there is too little usable time outside AF."""
    found = count_ectopy(beats)
    return found if found.af_free_s >= MIN_AF_FREE_S else None


def count_ectopy(beats: Beats) -> Ectopy:
    pacs = counts.ectopics(beats)[0] or 0
    weighted = resetting = holter.resetting_pacs(beats) if pacs else 0.0
    if beats.labelled_by != "timing":
        weighted += ANY_PAC_WEIGHT * (pacs - resetting)
    *_, swing = _core.proneness(beats.times, beats.codes, beats.follows_gap, beats.in_af)
    swing_pct = np.nan if swing is None else 100 * swing
    return Ectopy(counts.af_free_s(beats), pacs, resetting, weighted, swing_pct)


def relative_swing(swing_pct: ArrayLike) -> Floats:
    """The logarithm of the swing over a middling one, which stands in where it is missing."""
    low, high = SWING_RANGE_PCT
    relative: Floats = np.log(np.minimum(np.maximum(swing_pct, low), high) / (low * high) ** 0.5)
    return np.where(np.isnan(relative), 0.0, relative)


def scores(evidence: Evidence, fitted: Section) -> Scores:
    log_rates = usual_log_rates(evidence, fitted)
    # A fit on labels that run against the counts has a negative slope.
    ordered = np.sort(chance(fitted["intercept"] + fitted["slope"] * log_rates), axis=1)
    percentile = np.full(len(log_rates), np.nan)
    if healthy := sorted(fitted["healthy_log_rates"]):
        places = (np.arange(len(healthy)) + 0.5) / len(healthy)
        percentile = 100 * np.interp(log_rates[:, 2], healthy, places, left=0, right=1)
    low, lower_quartile, score, _, high = ordered.T
    return Scores(low, lower_quartile, score, high, percentile)


def usual_log_rates(evidence: Evidence, fitted: Section) -> Floats:
    """For each count, the `_QUANTILES` of the posterior of the logarithm of the rate an hour.

    Rates are log-normal among people with a like swing of the sinus rate, and a count is negative
    binomial about the person's rate. So the swing matters only while the count says little.
    """
    expected = fitted["mean_log_rate"] + fitted["swing_slope"] * relative_swing(evidence.swing_pct)
    rows = np.column_stack(np.broadcast_arrays(evidence.weighted_pacs, evidence.hours, expected))
    spread = max(fitted["sd_log_rate"], _STEP)
    found = np.empty((len(rows), len(_QUANTILES)))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        count, time = rows[part, :1], rows[part, 1:2]
        prior = -0.5 * ((_LOG_RATES - rows[part, 2:]) / spread) ** 2
        shape = SHAPE_AT_ONCE + SHAPE_PER_HOUR * time
        density = prior + count * _LOG_RATES - (count + shape) * np.log(time * _RATES + shape)
        found[part] = _quantiles(np.exp(density - density.max(axis=1, keepdims=True)))
    return found


def _quantiles(weights: Floats) -> Floats:
    """Each weight is spread evenly over its step of the grid."""
    totals = weights.cumsum(axis=1)
    wanted = totals[:, -1:] * _QUANTILES
    at = (totals[:, None, :] < wanted[:, :, None]).sum(axis=2)
    rows = np.arange(len(weights))[:, None]
    found: Floats = _LOG_RATES[at] + _STEP * (0.5 - (totals[rows, at] - wanted) / weights[rows, at])
    return found


def hours_to_settle(ectopy: Ectopy, fitted: Section) -> int | None:
    """The time in all that would put the interval on one side, if the rate is as estimated."""
    rate = np.exp(usual_log_rates(ectopy.evidence, fitted)[0, 2])
    longer = np.array([hours for hours in LONGER_HOURS if hours >= 1.5 * ectopy.hours])
    enough = longer[~scores(Evidence(rate * longer, longer, ectopy.swing_pct), fitted).is_open]
    return int(enough[0]) if len(enough) else None
