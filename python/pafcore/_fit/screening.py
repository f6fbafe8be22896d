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
from pafcore._predict.screening import Proneness
from pafcore._util.logistic import fit_logistic

STRETCH_S = 7200.0
"""Patients are learned from AF-free stretches this long, and everyone in pieces this long."""
CONTROLS_FLAGGED = 0.1
"""Of all who have no AF, the ill included. Most of those flagged are then ill."""
MIN_SUBJECTS = 5
RIDGE = 0.02


@dataclass(frozen=True, eq=False)
class Subject:
    """A recording's AF-free stretches, and the same cut into pieces of equal length."""

    name: str
    paf: bool
    stretches: list[Beats]

    @cached_property
    def wholes(self) -> list[Proneness]:
        return list(filter(None, map(screening.measure, self.stretches)))

    @cached_property
    def pieces(self) -> list[Proneness]:
        parts = (piece for beats in self.stretches for piece in _pieces(beats))
        return list(filter(None, map(screening.measure, parts)))


def fit(cohort: Sequence[CohortRecord], *, seed: int) -> Section | None:
    model = Model()
    return fit_subjects([subject(found, found.times_only, model) for found in cohort])


def subject(record: CohortRecord, observed: Observed, model: Model) -> Subject:
    """Each stretch is analysed by itself, as if it were all that had been recorded."""
    if len(observed.times) == 0:
        return Subject(record.subject, record.paf, [])
    af = with_hindsight(observed, model).af_episodes if record.known_af is None else record.known_af
    unlabelled = np.array([[0.0, record.reference.first_mark_s]])
    af = _spans.union(af, record.reference.atrial_flutter)
    spans = _spans.complement(_spans.union(af, unlabelled), *observed.times[[0, -1]])
    if len(af):
        spans = spans[spans[:, 1] - spans[:, 0] >= STRETCH_S]
    stretches = [with_hindsight(_cut(observed, *span), model) for span in spans]
    return Subject(record.subject, record.paf, stretches)


def fit_subjects(subjects: Sequence[Subject]) -> Section | None:
    """Patients and controls weigh the same, and so does each recording among its kind.

    The intercept is then moved, so that a score of 0.5 flags `CONTROLS_FLAGGED` of the controls.
    """
    patients = [one for one in subjects if one.pieces and one.paf]
    controls = [one for one in subjects if one.pieces and not one.paf]
    if min(len({one.name for one in group}) for group in (patients, controls)) < MIN_SUBJECTS:
        return None
    examples = [
        (piece.features, one.paf, 1 / len(group) / len(one.pieces))
        for group in (patients, controls)
        for one in group
        for piece in one.pieces
    ]
    rows, truth, weights = map(np.array, zip(*examples, strict=True))
    _, coefficients = fit_logistic(rows, truth, weights, ridge=RIDGE)
    log_odds = np.array([whole.features for one in controls for whole in one.wholes]) @ coefficients
    return {
        "intercept": -float(np.quantile(log_odds, 1 - CONTROLS_FLAGGED)),
        "weights": dict(zip(screening.MEASURES, coefficients.tolist(), strict=True)),
    }


def _pieces(beats: Beats) -> list[Beats]:
    count = max(round((beats.end_s - beats.start_s) / STRETCH_S), 1)
    edges = np.linspace(beats.start_s, beats.end_s, count + 1).tolist()
    return [beats.between(*edges[i : i + 2]) for i in range(count)]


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
