"""Trains a small perceptron with Adam, on inputs that are blurred anew at each step.

With networks this small, scikit-learn spends four fifths of its time outside the arithmetic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pafcore._detect.detection import Layers
from pafcore._util.types import Floats

_BATCH = 512
_PEAK_RATE = 6e-3
_MOMENTUM, _SMOOTHING = 0.9, 0.99

Singles = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Cases:
    features: Singles
    classes: NDArray[np.intp]
    weights: Floats


@dataclass(frozen=True)
class Recipe:
    """A network's size, and what keeps it from learning the few patients by heart."""

    hidden: tuple[int, ...]
    penalty: float
    """On the squares of the weights, against the mean loss of a case."""
    blur: float | Floats
    """Noise added to all features or to each at every step, in their standard deviations."""
    steps: int = 4000


def train(parts: Sequence[Cases], recipe: Recipe, *, classes: int, seed: int) -> Layers:
    rng = np.random.default_rng(seed)
    features = np.concatenate([part.features for part in parts])
    truth = np.concatenate([part.classes for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    sample = features[:: len(features) // 50_000 + 1]
    mean, spread = sample.mean(axis=0, dtype=float), sample.std(axis=0, dtype=float) + 1e-2
    features -= mean.astype(np.float32)
    features /= spread.astype(np.float32)

    sizes = [len(mean), *recipe.hidden, classes]
    layers = [
        np.vstack([rng.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)], dtype="f4")
        for inputs, outputs in pairwise(sizes)
    ]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    noise = rng.standard_normal((40 * _BATCH, len(mean)), np.float32) * np.float32(recipe.blur)
    # Each case is drawn as often as its weight asks.
    drawn = np.searchsorted(
        np.cumsum(weights), np.linspace(0, weights.sum(), recipe.steps * _BATCH + 2)[1:-1]
    )
    for step, batch in enumerate(rng.permutation(drawn).reshape(-1, _BATCH), start=1):
        blurred = features[batch] + noise[rng.integers(len(noise) - _BATCH) :][:_BATCH]
        rate = _PEAK_RATE * min(step / 100, 1 - step / recipe.steps)
        gradients = _gradients(layers, blurred, truth[batch])
        for layer, gradient, average, square in zip(layers, gradients, means, squares, strict=True):
            gradient[:-1] += recipe.penalty * layer[:-1]
            average += (1 - _MOMENTUM) * (gradient - average)
            square += (1 - _SMOOTHING) * (gradient * gradient + 1e-14 - square)
            layer -= rate * average / np.sqrt(square)

    plain = [layer.astype(float) for layer in layers]
    plain[0][:-1] /= spread[:, None]
    plain[0][-1] -= mean @ plain[0][:-1]
    # Rounding also clears the decayed weights, which would be slow subnormal floats.
    return [(layer.round(4) + 0.0).tolist() for layer in plain]


def _gradients(layers: list[Singles], features: Singles, truth: NDArray[np.intp]) -> list[Singles]:
    """Of the mean cross-entropy, by each layer."""
    values = [features]
    for layer in layers[:-1]:
        values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
    scores = (values[-1] @ layers[-1][:-1] + layers[-1][-1]).T.copy()
    odds = np.exp(np.maximum(scores - scores.max(axis=0), -30))
    error = (odds / odds.sum(axis=0)).T
    error[np.arange(len(truth)), truth] -= 1
    error /= len(truth)
    gradients: list[Singles] = []
    for layer, inputs in zip(layers[::-1], values[::-1], strict=True):
        gradients.insert(0, np.vstack([inputs.T @ error, np.ones(len(truth), "f4") @ error]))
        if inputs is not features:
            error = (error @ layer[:-1].T) * (inputs > 0)
    return gradients
