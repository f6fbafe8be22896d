"""The one trainer of all the networks. It needs JAX, so it is imported only when a fit starts."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from pafcore._core import sequence
from pafcore._detect.weights import Layers
from pafcore._fit.networks.batches import OUTPUTS, Batch, Pools
from pafcore._fit.networks.first_pass import Cases

Parameters: TypeAlias = list[tuple[Array, Array]]
"""The weights and the biases of each layer."""

DECIMALS = 4
WIDTH = 32
_FILTERS, _UNITS = 32, 16
_LEAST_ATTENTION = 0.01
_BLURS = {"streaming_": 0.4, "artefact": 0.3, "qrs_width": 0.5, "noise": 0.3, "dominant_": 0.15}
"""In standard deviations: for the inputs from the first pass, which tell patients apart."""
_CASES_AT_ONCE = 512
_THREADS = 2
"""Each takes a batch of its own at every step. XLA cannot split such small products."""

# Else all threads would wait for one queue.
jax.config.update("jax_cpu_enable_async_dispatch", False)  # type: ignore[no-untyped-call]


class Scaling(NamedTuple):
    """Brings inputs to a mean of 0 and a standard deviation of 1."""

    mean: NDArray[np.float32]
    spread: NDArray[np.float32]

    @classmethod
    def of(cls, rows: NDArray[np.floating]) -> "Scaling":
        sample = rows[:: len(rows) // 100_000 + 1].astype(np.float64)
        return cls(sample.mean(axis=0).astype("f4"), (sample.std(axis=0) + 0.05).astype("f4"))

    def fold_into(self, matrix: NDArray[np.float64], first: int = 0) -> None:
        """Makes a layer take unscaled inputs, from its row `first` on."""
        rows = matrix[first : first + len(self.mean)]
        rows /= self.spread[:, None]
        matrix[-1] -= self.mean @ rows


def _train(
    loss: Callable[[Parameters, Any], Array],
    shapes: Sequence[tuple[int, int, float]],
    batches: Callable[[Generator], Iterator[Any]],
    rng: Generator,
    *,
    steps: int,
    rate: float,
    decay: float,
) -> list[NDArray[np.float64]]:
    """A matrix for each layer, its biases last. Each shape ends with the gain to start from."""
    parameters = [
        (jnp.float32(rng.normal(0, gain * inputs**-0.5, (inputs, outputs))), jnp.zeros(outputs))
        for inputs, outputs, gain in shapes
    ]
    schedule = optax.linear_onecycle_schedule(max(steps, 100), rate, 0.03, 0.97, 30, 30)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1.0), optax.contrib.muon(schedule, weight_decay=decay)
    )

    gradient = jax.jit(jax.grad(loss))

    @jax.jit
    def step(parameters: Parameters, state: Any, parts: list[Parameters]) -> tuple[Parameters, Any]:
        mean = jax.tree.map(lambda *values: sum(values) / len(values), *parts)
        updates, state = optimiser.update(mean, state, parameters)
        return optax.apply_updates(parameters, updates), state

    def next_gradient(stream: Iterator[Any]) -> Parameters:
        found: Parameters = gradient(parameters, next(stream))
        return found

    state, streams = optimiser.init(parameters), [batches(own) for own in rng.spawn(_THREADS)]
    with ThreadPoolExecutor(_THREADS) as pool:
        for _ in range(steps):
            parameters, state = step(parameters, state, list(pool.map(next_gradient, streams)))
    return [np.vstack(layer, dtype=np.float64) for layer in parameters]


def _rounded(matrices: Sequence[NDArray[np.float64]]) -> Layers:
    # Rounding also clears the decayed weights, which would be slow subnormal floats.
    return [(matrix.round(DECIMALS) + 0.0).tolist() for matrix in matrices]


def _apply(layer: tuple[Array, Array], inputs: ArrayLike) -> Array:
    return jnp.asarray(inputs) @ layer[0] + layer[1]


def train_perceptron(
    parts: Sequence[Cases],
    sizes: Sequence[int],
    rng: Generator,
    *,
    penalty: float,
    blur: float,
    steps: int,
) -> Layers:
    """`sizes` are those of the layers. The penalty on the weights, and noise of `blur` standard
    deviations on the inputs, keep it from learning the few patients by heart."""
    features = np.concatenate([part.features for part in parts])
    classes = np.concatenate([part.classes for part in parts])
    weights = np.cumsum(np.concatenate([part.weights for part in parts]))
    scaling = Scaling.of(features)
    features = (features - scaling.mean) / scaling.spread
    noise = rng.standard_normal((40 * _CASES_AT_ONCE, features.shape[1]), np.float32) * blur

    def batches(rng: Generator) -> Iterator[tuple[NDArray[np.float32], NDArray[np.intp]]]:
        while True:
            drawn = np.searchsorted(weights, np.sort(rng.uniform(0, weights[-1], _CASES_AT_ONCE)))
            blurring = noise[rng.integers(len(noise) - len(drawn)) :][: len(drawn)]
            yield features[drawn] + blurring, classes[drawn]

    def loss(parameters: Parameters, batch: tuple[Array, Array]) -> Array:
        values = batch[0]
        for layer in parameters[:-1]:
            values = jax.nn.relu(_apply(layer, values))
        errors = optax.softmax_cross_entropy_with_integer_labels(
            _apply(parameters[-1], values), batch[1]
        )
        return jnp.mean(errors) + penalty / 2 * sum(jnp.sum(matrix**2) for matrix, _ in parameters)

    shapes = [(inputs, outputs, 1.0) for inputs, outputs in pairwise([features.shape[1], *sizes])]
    matrices = _train(loss, shapes, batches, rng, steps=steps, rate=0.02, decay=0.0)
    scaling.fold_into(matrices[0])
    return _rounded(matrices)


def sequence_scores(
    parameters: Parameters,
    beats: Array,
    leads: Sequence[tuple[Array, Array, Array]],
    stretch: Array,
) -> Array:
    """The twin of the Rust model, for stretches that lie end to end and are told apart by number.

    `leads` holds the samples, the measures and the liveness of the first beats, in parts of shape
    (leads, beats, ...). The remaining beats have no ECG.
    """
    filters, encoder, entry, *convolutions, exit_ = parameters
    pooled = []
    for samples, measures, is_live in leads:
        # The filters have no bias, so their sizes do not depend on the lead's polarity.
        sizes = jnp.abs(samples @ filters[0])
        units = sizes @ encoder[0][:_FILTERS] + measures @ encoder[0][_FILTERS:] + encoder[1]
        units = jax.nn.relu(units)
        attention = (units[..., _UNITS:] ** 2 + _LEAST_ATTENTION) * is_live[..., None]
        means = jnp.asarray(sum(attention * units[..., :_UNITS]) / (sum(attention) + 1e-6))
        pooled.append(jnp.concatenate([means[:, :-1], is_live.max(axis=0)[:, None]], axis=1))
    seen = jnp.concatenate([*pooled, jnp.zeros((len(beats) - sum(map(len, pooled)), _UNITS))])
    state = beats @ entry[0][:-_UNITS] + seen @ entry[0][-_UNITS:] + entry[1]
    for layer, dilation in zip(convolutions, sequence.DILATIONS, strict=True):
        active, is_same = jax.nn.relu(state), (stretch[dilation:] == stretch[:-dilation])[:, None]
        earlier = jnp.pad(active[:-dilation] * is_same, ((dilation, 0), (0, 0)))
        later = jnp.pad(active[dilation:] * is_same, ((0, dilation), (0, 0)))
        state += _apply(layer, jnp.concatenate([earlier, active, later], axis=1))
    return _apply(exit_, jax.nn.relu(state))


def _sequence_loss(scores: Array, credits: Array, weights: Array) -> Array:
    """The mean of the negative log of the probability that each set of right answers gets."""
    # Products with a matrix of ones are the quickest way to sum over each output's answers.
    odds = jnp.exp(scores.clip(-30, 30))
    right = ((odds * credits) @ OUTPUTS) / (odds @ OUTPUTS)
    # The floor bounds what a wrong reference can teach.
    return -jnp.sum(weights * jnp.log(right + 1e-3)) / len(scores)


def train_convolutional(
    pools: Pools, own_inputs: Sequence[str], samples: int, rng: Generator, *, steps: int
) -> Layers:
    """`own_inputs` names those that belong to no lead. A lead's row starts with its `samples`."""
    of_beats, of_leads = (
        Scaling.of(pools.sample_of_beats()),
        Scaling.of(pools.sample_of_leads()[:, samples:]),
    )
    blurs = [next((v for k, v in _BLURS.items() if name.startswith(k)), 0.0) for name in own_inputs]
    noise = jnp.float32(rng.standard_normal((8 * pools.batch_beats, len(blurs))) * blurs)

    def loss(parameters: Parameters, batch: Batch) -> Array:
        blurring = jax.lax.dynamic_slice_in_dim(
            noise, batch.draw % (7 * len(batch.beats)), len(batch.beats)
        )
        beats = (jnp.asarray(batch.beats) - of_beats.mean) / of_beats.spread + blurring
        leads = [
            (
                rows[..., :samples],
                (rows[..., samples:] - of_leads.mean) / of_leads.spread,
                rows[..., -1],
            )
            for rows in (jnp.float32(part) for part in batch.leads)
        ]
        scores = sequence_scores(parameters, beats, leads, jnp.asarray(batch.stretch))
        return _sequence_loss(scores, jnp.asarray(batch.credits), jnp.asarray(batch.weights))

    shapes = [
        (samples, _FILTERS, 2.5),
        (_FILTERS + len(of_leads.mean), 2 * _UNITS, 1.0),
        (len(own_inputs) + _UNITS, WIDTH, 1.0),
        *[(3 * WIDTH, WIDTH, 0.5)] * len(sequence.DILATIONS),
        (WIDTH, _UNITS, 0.3),
    ]
    matrices = _train(loss, shapes, pools.batches, rng, steps=steps, rate=0.012, decay=0.08)
    of_leads.fold_into(matrices[1], _FILTERS)
    of_beats.fold_into(matrices[2])
    return _rounded(matrices)
