"""From examples to the cases that each classifier meets, and from those to its weights."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data import spans
from pafcore._data.labels import N, Q
from pafcore._datasets.matching import WINDOW_S, match
from pafcore._datasets.reference import Reference
from pafcore._detect.detection import Layers
from pafcore._fit.beats.examples import Example
from pafcore._fit.beats.perceptron import Cases
from pafcore._util.types import Floats

ARTEFACT = 3
QRS_VALIDATOR, LABELLER = range(2)
INPUTS = ecg.classifier_inputs()["qrs_validator"], ecg.classifier_inputs()["labeller"]
# No record may teach more than this many cases of a class, so that many patients count.
_MOST_CASES = 500
_LEARNING_RATES = 8e-3, 6e-3, 4e-3, 3e-3, 2e-3, 1e-3, 5e-4, 2e-4


@dataclass(frozen=True)
class Recipe:
    """A network's size, and what keeps it from learning the few patients by heart."""

    hidden: tuple[int, ...]
    penalty: float
    blur: float
    """Noise added to the features at each pass, in their standard deviations."""


RECIPES = Recipe((32,), penalty=0.1, blur=0.15), Recipe((32, 16), penalty=1.5, blur=0.35)


def threshold_validator() -> Layers:
    """A QRS validator to start from, which takes every peak of a sixth of the usual energy."""
    weights = np.zeros((len(INPUTS[QRS_VALIDATOR]) + 1, 2))
    weights[[INPUTS[QRS_VALIDATOR].index("strength"), -1], 1] = 2.0, 2.0 * np.log(6)
    return [weights.tolist()]


def collect(example: Example, qrs_validator: Layers, stage: int, rng: np.random.Generator) -> Cases:
    """Runs the detector, and tells the truth about what one of its classifiers was asked."""
    all_normal = [np.eye(len(INPUTS[LABELLER]) + 1, 4, -len(INPUTS[LABELLER])).tolist()]
    classifiers = ecg.Classifiers(qrs_validator, all_normal)
    detector = ecg.Detector(example.fs, example.ecg.shape[1], classifiers, keep_cases=True)
    detector.push(np.ascontiguousarray(example.ecg))
    found = detector.finish()
    beats, (times, features) = found["times"], found["cases"][stage]
    reference = example.reference
    partner = match(times, reference.times)
    if stage == QRS_VALIDATOR:
        classes, weights = (partner >= 0).astype(np.intp), np.ones(len(times))
    else:
        classes, weights = _labels(partner, reference)
    # A peak beside a beat that the rules accepted is not that beat.
    taken = match(beats, reference.times)
    found_at = np.full(len(reference.times) + 1, np.nan)
    found_at[taken[taken >= 0]] = beats[taken >= 0]
    weights[np.abs(found_at[partner] - times) > 0.7 * WINDOW_S] = 0
    weights[spans.contains(reference.ventricular_flutter, times)] = 0
    chosen = _thinned(classes, weights, rng)
    width = len(INPUTS[stage])
    return Cases(features.reshape(-1, width)[chosen], classes[chosen], weights[chosen])


def _labels(partner: NDArray[np.intp], reference: Reference) -> tuple[NDArray[np.intp], Floats]:
    # Paced and fusion beats are not premature beats of either kind.
    classes = np.where(reference.codes == Q, N, reference.codes).astype(np.intp)
    weights = np.ones(len(classes))
    weights[np.isin(reference.symbols, ["F", "f"])] = 0.3
    weights[np.isin(reference.symbols, ["Q", "?"])] = 0
    # AF clears its own S labels later. At full weight it would teach that no chaotic run is atrial.
    weights[spans.contains(reference.af_or_flutter, reference.times) & (classes == N)] = 0.0625
    return np.append(classes, ARTEFACT)[partner], np.append(weights, 1.0)[partner]


def _thinned(
    classes: NDArray[np.intp], weights: Floats, rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Samples each class down to `_MOST_CASES`, and gives part of the lost weight to the rest."""
    counts = np.bincount(classes, weights > 0, minlength=1)[classes]
    kept_share = np.minimum(_MOST_CASES / np.maximum(counts, 1), 1)
    weights /= np.sqrt(kept_share)
    return (rng.random(len(classes)) < kept_share) & (weights > 0)


def train(parts: Sequence[Cases], recipe: Recipe, *, seed: int) -> Layers:
    from sklearn.neural_network import MLPClassifier

    features = np.concatenate([part.features for part in parts])
    classes = np.concatenate([part.classes for part in parts])
    weights = np.concatenate([part.weights for part in parts]).astype(np.float32)
    mean, spread = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float) + 1e-3
    features = ((features - mean) / spread).astype(np.float32)
    network = MLPClassifier(
        recipe.hidden,
        alpha=recipe.penalty,
        batch_size=1024,
        max_iter=1,
        warm_start=True,
        random_state=np.random.RandomState(seed),
    )
    rng = np.random.default_rng(seed)
    for rate in _LEARNING_RATES:
        blur = (rng.random(features.shape, np.float32) - 0.5) * np.float32(recipe.blur * 12**0.5)
        with warnings.catch_warnings(action="ignore"):
            network.set_params(learning_rate_init=rate).fit(features + blur, classes, weights)
    layers = [
        np.vstack(pair, dtype=float)
        for pair in zip(network.coefs_, network.intercepts_, strict=True)
    ]
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    if layers[-1].shape[1] == 1:
        layers[-1] = np.column_stack([np.zeros(len(layers[-1])), layers[-1]])
    # Rounding also clears the decayed weights, which would be slow subnormal floats.
    return [(layer.round(4) + 0.0).tolist() for layer in layers]
