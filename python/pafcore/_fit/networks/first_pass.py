"""The cases that the detector's two classifiers meet, each with its true class."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._datasets.matching import WINDOW_S, match
from pafcore._detect.weights import Layers
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.truth import LabelledEcg
from pafcore._util.types import Flags, Floats

QRS_VALIDATOR, LABELLER = range(2)
INPUTS = ecg.classifier_inputs()["qrs_validator"], ecg.classifier_inputs()["labeller"]
_ARTEFACT = 3
_MOST_CASES = 100
"""Of one class, from one excerpt, so that many patients count."""
_FALSE_WEIGHT = 0.6
"""Hindsight can throw a false beat out, but cannot bring a lost one back."""
_IN_AF_WEIGHT = 0.0625
"""Hindsight clears S labels in AF. At full weight, they would teach that no chaotic run is S."""


@dataclass(frozen=True, eq=False)
class Cases:
    subject: str
    features: NDArray[np.float32]
    classes: NDArray[np.intp]
    weights: Floats


def threshold_validator() -> Layers:
    """A QRS validator to start from, which takes every peak of a sixth of the usual energy."""
    weights = np.zeros((len(INPUTS[QRS_VALIDATOR]) + 1, 2))
    weights[[INPUTS[QRS_VALIDATOR].index("strength"), -1], 1] = 2.0, 2.0 * np.log(6)
    return [weights.tolist()]


def without_labeller(qrs_validator: Layers) -> ecg.Classifiers:
    all_normal = np.eye(len(INPUTS[LABELLER]) + 1, 4, -len(INPUTS[LABELLER]))
    return ecg.Classifiers(qrs_validator, [all_normal.tolist()])


def collect(source: LabelledEcg, classifiers: ecg.Classifiers, stage: int, rng: Generator) -> Cases:
    """Runs the detector, and tells the truth about what one of its classifiers was asked."""
    detector = ecg.Detector(source.fs, source.ecg.shape[1], classifiers, keep_cases=True)
    detector.push(np.ascontiguousarray(source.ecg))
    found, truth = detector.finish(), source.truth
    beats, (times, features) = found["times"], found["cases"][stage]
    partner = match(times, truth.times)
    known = truth.labels != t.ANY_LABEL
    if stage == QRS_VALIDATOR:
        classes, weights = (partner >= 0).astype(np.intp), np.append(known, _FALSE_WEIGHT)[partner]
    else:
        in_af = truth.labels == t.AS_N | t.AS_S
        classes = np.append(truth.codes, _ARTEFACT)[partner].astype(np.intp)
        weights = np.append(known * np.where(in_af, _IN_AF_WEIGHT, truth.weights), _FALSE_WEIGHT)[
            partner
        ]
    # A peak beside a beat that the rules accepted is not that beat.
    taken = match(beats, truth.times)
    found_at = np.full(len(truth.times) + 1, np.nan)
    found_at[taken[taken >= 0]] = beats[taken >= 0]
    weights[np.abs(found_at[partner] - times) > 0.7 * WINDOW_S] = 0
    chosen = _thinned(classes, weights, rng)
    rows = features.reshape(-1, len(INPUTS[stage]))
    return Cases(source.subject, rows[chosen], classes[chosen], weights[chosen])


def _thinned(classes: NDArray[np.intp], weights: Floats, rng: Generator) -> Flags:
    """Samples each class down to `_MOST_CASES`, and gives part of the lost weight to the rest."""
    counts = np.bincount(classes, weights > 0, minlength=1)[classes]
    kept_share = np.minimum(_MOST_CASES / np.maximum(counts, 1), 1)
    weights /= np.sqrt(kept_share)
    return (rng.random(len(classes)) < kept_share) & (weights > 0)
