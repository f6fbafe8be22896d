"""Work that starts JAX, whose threads would make every later fork of the test process unsafe."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np


def in_own_process(job, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def probabilities(layers, beats, leads):
    """Of the sequence model, as training computes them: labels, a broken interval, rhythms."""
    import jax

    from pafcore._core.sequence import LEAD_SAMPLES
    from pafcore._fit.networks import trainer

    parameters = [(np.float32(layer[:-1]), np.float32(layer[-1])) for layer in layers]
    parts = [(leads[..., :LEAD_SAMPLES], leads[..., LEAD_SAMPLES:], leads[..., -1])] * bool(
        len(leads)
    )
    scores = jax.jit(trainer.sequence_scores)(parameters, beats, parts, np.zeros(len(beats)))
    labels, intervals, rhythms = map(jax.nn.softmax, np.split(scores[:, :13], [4, 6], axis=1))
    return np.hstack([labels, intervals[:, 1:], rhythms])


def waveform_probabilities(layers, leads):
    import jax

    from pafcore._core.ventricular import SAMPLES
    from pafcore._fit.networks import trainer

    parameters = [(np.float32(layer[:-1]), np.float32(layer[-1])) for layer in layers]
    parts, steps = [(leads[..., :SAMPLES], leads[..., SAMPLES:], leads[..., -1])], leads.shape[1]
    scores = trainer.sequence_scores(parameters, np.zeros((steps, 0)), parts, np.zeros(steps))
    return np.asarray(jax.nn.softmax(scores[:, :3]))


def perceptrons(parts, seeds):
    from pafcore._fit.networks.trainer import train_perceptron

    options = {"penalty": 1e-4, "blur": 0.02, "steps": 400}
    return [train_perceptron(parts, (16, 2), np.random.default_rng(s), **options) for s in seeds]


def brief_fits(folder, subjects, effort, seeds):
    from pafcore._fit.networks import fit_networks
    from pafcore._fit.networks.corpus import Corpus

    corpus = Corpus(folder, subjects.__contains__) if subjects else Corpus(folder)
    return [fit_networks(corpus, seed=seed, effort=effort) for seed in seeds]
