"""Work that starts JAX, whose threads would make every later fork of the test process unsafe."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np


def in_own_process(job, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def outputs(weights, beats, blocks, slopes, cycle):
    """Of the three networks, as training computes them."""
    import jax

    from pafcore._fit.af_networks import training

    intervals, waveform, sawtooth = (
        list(map(np.float32, weights[name])) for name in ("intervals", "waveform", "sawtooth")
    )
    exists = np.ones((1, len(blocks)))
    log_odds = jax.jit(training.interval_log_odds)(intervals, beats[None], blocks[None], exists)
    padded = np.pad(slopes, ((0, 3), (0, 0)))[None]
    scores = jax.jit(training.waveform_scores)(waveform, padded, np.array([len(slopes)]))
    flutter = jax.jit(training.sawtooth_log_odds)(sawtooth, np.float32(cycle))
    return np.asarray(log_odds[0]), np.asarray(scores[0]), np.mean(np.asarray(flutter))


def brief_fit(examples):
    from pafcore._fit.af_networks import training

    training.INTERVAL_STEPS, training.WAVEFORM_STEPS, training.SAWTOOTH_STEPS = 60, 20, 20
    return examples.fit(seed=0)
