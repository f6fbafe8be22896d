"""Fitting the screening score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pafcore._data import spans as _spans
from pafcore._data.beats import Beats
from pafcore._data.model import Model, Section
from pafcore._datasets.cohort import CohortRecord
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import Observed
from pafcore._predict import screening
from pafcore._predict.screening import Ectopy
from pafcore._util.logistic import fit_logistic
from pafcore._util.types import Flags, Floats

STRETCH_S = 7200.0
"""A recording with AF is learned from its AF-free stretches of this length or more."""
CONTROLS_FLAGGED = 0.1
"""Of all who have no AF, the ill included. Most of those flagged are then ill."""
MIN_SUBJECTS = 5
RIDGE = 0.02
MIN_SD_LOG_RATE, MIN_SWING_VARIANCE = 1.0, 0.01
"""A few people who happen to be alike must not set the rule for everyone else."""
MAX_REFERENCE_DAYS = 200


@dataclass(frozen=True, eq=False)
class Subject:
    """A recording's AF-free stretches."""

    name: str
    paf: bool
    stretches: list[Beats]
    is_ill: bool = False
    """A control with other heart disease sets the threshold, but is no healthy reference."""

    @cached_property
    def counts(self) -> list[Ectopy]:
        return list(filter(None, map(screening.measure, self.stretches)))


def subjects(cohort: Sequence[CohortRecord], model: Model, *, ill: bool = False) -> list[Subject]:
    """Annotators' labels are left out, or the score would learn how each database was edited."""
    sources = (
        one.observed if one.observed.labelled_by == "ecg" else one.times_only for one in cohort
    )
    found = (subject(one, observed, model) for one, observed in zip(cohort, sources, strict=True))
    return [replace(one, is_ill=ill) for one in found]


def subject(record: CohortRecord, observed: Observed, model: Model) -> Subject:
    """Each stretch is analysed by itself, as if it were all that had been recorded."""
    if len(observed.times) == 0:
        return Subject(record.subject, record.paf, [])
    if observed.duration_s < STRETCH_S:
        return Subject(record.subject, record.paf, [with_hindsight(observed, model)])
    af = with_hindsight(observed, model).af_episodes if record.known_af is None else record.known_af
    unlabelled = np.array([[0.0, record.reference.first_mark_s]])
    af = _spans.union(af, record.reference.atrial_flutter)
    spans = _spans.complement(_spans.union(af, unlabelled), *observed.times[[0, -1]])
    if len(af):
        spans = spans[spans[:, 1] - spans[:, 0] >= STRETCH_S]
    stretches = [with_hindsight(_cut(observed, *span), model) for span in spans]
    return Subject(record.subject, record.paf, stretches)


def fit_subjects(everyone: Sequence[Subject]) -> Section | None:
    """The population's rates, the slope, and the rate over which a tenth of the controls lie.

    For the slope, patients and controls weigh the same, and so does each person among their kind.
    For the rest a stretch weighs by its length, since a long one shows the usual rate.
    """
    rows = [(one, found) for one in everyone for found in one.counts]
    people = [{one.name for one, _ in rows if one.paf == paf} for paf in (False, True)]
    if min(map(len, people)) < MIN_SUBJECTS:
        return None
    counts, hours, swings_pct = np.array([found.evidence for _, found in rows]).T
    has_paf, is_ill = np.array([(one.paf, one.is_ill) for one, _ in rows]).T
    population = _population(counts, hours, screening.relative_swing(swings_pct), has_paf)
    evidence = screening.Evidence(counts, hours, swings_pct)
    log_rates = screening.usual_log_rates(evidence, population)[:, 2]

    _, person, stretches = np.unique(
        [one.name for one, _ in rows], return_inverse=True, return_counts=True
    )
    weights = 1 / stretches[person] / np.where(has_paf, len(people[1]), len(people[0]))
    _, (slope,) = fit_logistic(log_rates[:, None], has_paf, weights, ridge=RIDGE)
    threshold = np.quantile(
        slope * log_rates[~has_paf],
        1 - CONTROLS_FLAGGED,
        weights=hours[~has_paf],
        method="inverted_cdf",
    )
    is_healthy = ~has_paf & ~is_ill
    return {
        **population,
        "intercept": -float(threshold),
        "slope": float(slope),
        "healthy_log_rates": _reference(log_rates[is_healthy], hours[is_healthy]),
    }


def _population(counts: Floats, hours: Floats, swings: Floats, has_paf: Flags) -> Section:
    """Most who are screened have no AF, so it centres on the controls, and reaches the patients."""
    log_rates = np.log((counts + 0.5) / hours)
    (variance, covariance), _ = np.cov(swings, log_rates, aweights=hours, ddof=0)
    slope = covariance / max(variance, MIN_SWING_VARIANCE)
    mean = np.average(log_rates - slope * swings, weights=hours * ~has_paf)
    sd = np.sqrt(np.average((log_rates - slope * swings - mean) ** 2, weights=hours))
    return {
        "mean_log_rate": float(mean),
        "swing_slope": float(slope),
        "sd_log_rate": max(float(sd), MIN_SD_LOG_RATE),
    }


def _reference(log_rates: Floats, hours: Floats) -> list[float]:
    """Of the longest recordings: the days, if there are any."""
    longest = np.sort(log_rates[hours >= min(hours.max(initial=0), 24) / 2])
    if len(longest) > MAX_REFERENCE_DAYS:
        longest = np.quantile(longest, (np.arange(MAX_REFERENCE_DAYS) + 0.5) / MAX_REFERENCE_DAYS)
    return list(map(float, longest))


def _cut(observed: Observed, start_s: float, end_s: float) -> Observed:
    part = slice(*np.searchsorted(observed.times, [start_s, end_s]))
    return replace(
        observed,
        times=observed.times[part] - start_s,
        follows_gap=observed.follows_gap[part],
        codes=None if observed.codes is None else observed.codes[part],
        p_wave_match=None if observed.p_wave_match is None else observed.p_wave_match[part],
        is_paced=None if observed.is_paced is None else observed.is_paced[part],
        digests=None if observed.digests is None else observed.digests[part],
        pauses=_spans.clip(observed.pauses, start_s, end_s) - start_s,
        unusable=_spans.clip(observed.unusable, start_s, end_s) - start_s,
        duration_s=end_s - start_s,
        signal=None,
    )
