"""The networks in JAX, and their training. The Rust core computes the same functions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import af as _af
from pafcore._core import rhythm as _core
from pafcore._fit.af_networks import intervals, sawtooth, waveforms
from pafcore._fit.af_networks.examples import NOISE, Example

Layers: TypeAlias = list[Array]
"""For each layer a row of weights per input, and then a row of biases."""
Batch: TypeAlias = Sequence[NDArray[Any]]

INTERVAL_SHAPES = ((20, 16), (64, 32), (119, 32), (32, 1))
WAVEFORM_SHAPES = ((24, 16), (80, 16), (144, 32), (32, 32), (32, 4))
SAWTOOTH_SHAPES = ((75, 64), (64, 32), (32, 1))
INTERVAL_STEPS, WAVEFORM_STEPS, SAWTOOTH_STEPS = 3000, 6000, 7000
BATCH, SAWTOOTH_BATCH = 48, 128
LEARNING_RATE = 6e-3
WEIGHT_DECAY = 0.03
_CONTEXT_BLOCKS, _PADDING_BEATS = 8, 3


def _dense(layer: Array, rows: Array) -> Array:
    flat = rows.reshape(-1, rows.shape[-1]) @ layer[:-1] + layer[-1]
    return flat.reshape(*rows.shape[:-1], -1)


def _convolve(layer: Array, rows: Array, stride: int) -> Array:
    """Along each row, `stride` values at a time, giving the units of each place side by side.

    One product with a banded matrix wastes most of its work on zeros, and is still the quickest.
    """
    spare = rows.shape[-1] - (len(layer) - 1)
    starts = range(0, spare + 1, stride)
    band = jnp.hstack([jnp.pad(layer[:-1], ((start, spare - start), (0, 0))) for start in starts])
    return jax.nn.relu(_dense(jnp.vstack([band, jnp.tile(layer[-1], len(starts))]), rows))


def interval_log_odds(layers: Layers, beats: Array, blocks: Array, exists: Array) -> Array:
    """Per cut and block."""
    padded = jnp.pad(beats, ((0, 0), (_PADDING_BEATS, _PADDING_BEATS), (0, 0)))
    firsts = np.arange(0, beats.shape[1], _core.BLOCK_BEATS)[:, None]
    around = padded[:, firsts + np.arange(_core.BLOCK_BEATS + 2 * _PADDING_BEATS)]
    patterns = _convolve(layers[0], around.reshape(*exists.shape, -1), beats.shape[2])
    phrases = _convolve(layers[1], patterns, 2 * layers[0].shape[1])
    own = sum(jnp.split(phrases, 4, -1), start=jnp.zeros(())) / 4
    ahead = np.arange(exists.shape[1]) - np.arange(exists.shape[1])[:, None]
    parts = [own]
    for side in (-ahead, ahead):
        members = exists[:, None, :] * jnp.asarray((side > 0) & (side <= _CONTEXT_BLOCKS))
        count = members.sum(2, keepdims=True)
        parts += [members @ own / jnp.maximum(count, 1), count / _CONTEXT_BLOCKS]
    hidden = jax.nn.relu(_dense(layers[2], jnp.concatenate([*parts, blocks], -1)))
    return _dense(layers[3], hidden)[..., 0]


def waveform_scores(layers: Layers, slopes: Array, counts: Array) -> Array:
    """Per window and class, from the first `counts` beats of each."""
    exists = jnp.arange(slopes.shape[1]) < counts[:, None]
    shares = (exists / counts[:, None])[..., None]
    sizes = jnp.sort(jnp.where(exists, jnp.abs(slopes).mean(2), jnp.inf))
    scale = jnp.take_along_axis(sizes, counts[:, None] // 2, 1)[..., None] + 1e-9
    own = slopes / (scale + jnp.abs(slopes) / 2)
    mean = (own * shares).sum(1, keepdims=True)
    spread = (jnp.abs(own - mean) * shares).sum(1, keepdims=True)
    channels = jnp.stack(jnp.broadcast_arrays(own, mean, spread), -1)
    edges = _convolve(layers[0], channels.reshape(*exists.shape, -1), 2 * channels.shape[-1])
    waves = _convolve(layers[1], edges, 2 * layers[0].shape[1])
    beats = jax.nn.relu(_dense(layers[2], waves))
    return _dense(layers[4], jax.nn.relu(_dense(layers[3], (beats * shares).sum(1))))


def sawtooth_log_odds(layers: Layers, inputs: Array) -> Array:
    """Per cycle and way up."""
    hidden = jax.nn.relu(_dense(layers[1], jax.nn.relu(_dense(layers[0], inputs))))
    return _dense(layers[2], hidden)[..., 0]


def train_intervals(examples: Sequence[Example], *, seed: int) -> Layers:
    def loss(layers: Layers, beats: Array, blocks: Array, exists: Array, truth: Array) -> Array:
        known = exists * ~jnp.isnan(truth)
        log_odds = interval_log_odds(layers, beats, blocks, exists)
        losses: Array = optax.sigmoid_binary_cross_entropy(log_odds, jnp.nan_to_num(truth))
        # A strip of two blocks counts as much as a full cut.
        return ((losses * known).sum(1) / jnp.maximum(known.sum(1), 1)).mean()

    rng = np.random.default_rng([seed, 1])
    batches = _batches(examples, intervals.SHARES, rng)
    return _descend(loss, INTERVAL_SHAPES, batches, INTERVAL_STEPS, rng)


def train_waveform(examples: Sequence[Example], noise: NDArray[np.float16], *, seed: int) -> Layers:
    def loss(layers: Layers, slopes: Array, counts: Array, rhythms: Array) -> Array:
        scores = waveform_scores(layers, slopes, counts)
        truth = optax.smooth_labels(jax.nn.one_hot(rhythms, scores.shape[1]), 0.004)
        losses: Array = optax.softmax_cross_entropy(scores, truth)
        return losses.mean()

    rng = np.random.default_rng([seed, 2])
    batches = (_altered(one, noise, rng) for one in _batches(examples, waveforms.SHARES, rng))
    return _descend(loss, WAVEFORM_SHAPES, batches, WAVEFORM_STEPS, rng)


def train_sawtooth(examples: Sequence[Example], *, seed: int) -> Layers:
    def loss(layers: Layers, inputs: Array, is_flutter: Array) -> Array:
        truth = is_flutter[:, None].clip(0.002, 0.998)
        log_odds = sawtooth_log_odds(layers, inputs)
        losses: Array = optax.sigmoid_binary_cross_entropy(log_odds, truth)
        return losses.mean()

    rng = np.random.default_rng([seed, 4])
    batches = _batches(examples, sawtooth.SHARES, rng, SAWTOOTH_BATCH)
    return _descend(loss, SAWTOOTH_SHAPES, batches, SAWTOOTH_STEPS, rng)


def _altered(batch: Batch, noise: NDArray[np.float16], rng: Generator) -> Batch:
    """Upside down, with noise, with fewer beats, or as a lead that has come off."""
    slopes, counts, rhythms = batch
    is_off = rng.random(BATCH) < 0.015
    gain = rng.choice([-1, 1], BATCH) * ~is_off
    level = np.where(is_off | (rng.random(BATCH) < 0.4), rng.uniform(0.03, 0.45, BATCH), 0)
    added = noise[rng.integers(len(noise), size=BATCH)].astype(np.float32)
    mixed = slopes * gain[:, None, None] + added * level[:, None, None]
    fewer = rng.integers(_af.MIN_LOOK_BEATS + 1, 3 * _af.WINDOW_BEATS, BATCH)
    return mixed.astype(np.float32), np.minimum(counts, fewer), np.where(is_off, NOISE, rhythms)


def _batches(
    examples: Sequence[Example], shares: Mapping[str, float], rng: Generator, size: int = BATCH
) -> Iterator[Batch]:
    arrays = [np.concatenate(part) for part in zip(*(one.arrays for one in examples), strict=True)]
    groups, group_of, sizes = np.unique(
        [one.group for one in examples], return_inverse=True, return_counts=True
    )
    reach = np.cumsum((np.array([shares[group] for group in groups]) / sizes)[group_of])
    while True:
        rows = np.searchsorted(reach, rng.uniform(0, reach[-1], size))
        yield [a[rows].astype(np.float32) if a.dtype == np.float16 else a[rows] for a in arrays]


def _descend(
    loss: Callable[..., Array],
    shapes: Sequence[tuple[int, int]],
    batches: Iterator[Batch],
    steps: int,
    rng: Generator,
) -> Layers:
    layers = [
        jnp.asarray(np.vstack([rng.normal(0, np.sqrt(2 / rows), (rows, units)), np.zeros(units)]))
        for rows, units in shapes
    ]
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, steps // 20, steps)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1.0), optax.adamw(schedule, weight_decay=WEIGHT_DECAY)
    )

    @jax.jit
    def step(layers: Layers, state: Any, batch: Batch) -> tuple[Layers, Any]:
        updates, state = optimiser.update(jax.grad(loss)(layers, *batch), state, layers)
        return optax.apply_updates(layers, updates), state

    state = optimiser.init(layers)
    for _ in range(steps):
        layers, state = step(layers, state, next(batches))
    return layers
