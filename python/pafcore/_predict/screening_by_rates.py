"""The score that model files of formats 1 and 2 define: a regression on plain rates."""

import math

import numpy as np

from pafcore._core import risk as _core
from pafcore._data.beats import Beats
from pafcore._data.model import Section
from pafcore._measures.holter import ESVEA_PER_HOUR
from pafcore._predict.screening import ANY_PAC_WEIGHT, SWING_RANGE_PCT, Ectopy, Scores
from pafcore._util.logistic import chance

EARLY_FLOOR_PER_HOUR, ATRIAL_FLOOR_PER_HOUR = 0.5, 0.2


def applies(fitted: Section) -> bool:
    return "slope" not in fitted


def scores(beats: Beats, ectopy: Ectopy, fitted: Section) -> Scores:
    """It has no interval, and no healthy days to give a percentile."""
    _, early, swing = _core.proneness(beats.times, beats.codes, beats.follows_gap, beats.in_af)
    atrial = ectopy.resetting_pacs
    if beats.labelled_by != "timing":
        atrial += ANY_PAC_WEIGHT * max(ectopy.pacs - ESVEA_PER_HOUR * ectopy.hours, 0)
    low, high = (pct / 100 for pct in SWING_RANGE_PCT)
    measures = {
        "early_pacs": early / ectopy.hours + EARLY_FLOOR_PER_HOUR,
        "rate_swing": math.sqrt(low * high) if swing is None else min(max(swing, low), high),
        "clearly_atrial": atrial / ectopy.hours + ATRIAL_FLOOR_PER_HOUR,
    }
    terms = (fitted["weights"].get(name, 0) * math.log(x) for name, x in measures.items())
    score, missing = chance([fitted["intercept"] + sum(terms)]), np.full(1, np.nan)
    return Scores(missing, score, score, missing, missing)
