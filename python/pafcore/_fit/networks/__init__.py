"""Fits all the networks: the detector's two classifiers, and then the two models."""

import zlib
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np

from pafcore._core import sequence, ventricular
from pafcore._core.ecg import Classifiers
from pafcore._datasets.databases import database
from pafcore._detect.weights import Layers, Weights, shipped_weights
from pafcore._fit.networks import first_pass
from pafcore._fit.networks.batches import (
    SHARES,
    WAVEFORM_SHARES,
    Pools,
    beat_grades,
    waveform_grades,
)
from pafcore._fit.networks.corpus import NOISE, Corpus
from pafcore._fit.networks.sources import Sources
from pafcore._fit.networks.stretches import BEAT_INPUTS
from pafcore._util.errors import ArgumentError

PERCEPTRON_STEPS, WAVEFORM_STEPS, SEQUENCE_STEPS = 3000, 8000, 48_000


def fit_networks(
    corpus: Corpus,
    *,
    seed: int,
    effort: float = 1.0,
    tell: Callable[[str], object] = lambda _: None,
) -> Weights:
    """`effort` scales the number of copies and of training steps. `tell` hears of each stage."""
    trainer, sources = _trainer(), Sources(corpus, seed, effort)
    database(corpus.folder, NOISE)
    if sources.annotated:
        tell("Fitting the detector's classifiers")
        qrs_validator, labellers = fit_classifiers(sources)
    else:
        # They learn from labelled beats alone, so the shipped ones have seen nobody who is here.
        qrs_validator, labellers = shipped_weights().qrs_validator, [shipped_weights().labeller]
    tell("Fitting the waveform model")
    waveform_model = fit_waveform_model(sources, Classifiers(qrs_validator, labellers[-1]))
    tell("Making the sequence model's examples")
    pools = Pools(
        sources.stretches(unseen_by(qrs_validator, labellers, sources)), SHARES, beat_grades
    )
    tell("Fitting the sequence model")
    rng, steps = np.random.default_rng([seed, 2]), round(SEQUENCE_STEPS * effort)
    model = trainer.train_convolutional(pools, BEAT_INPUTS, sequence.LEAD_SAMPLES, rng, steps=steps)
    return Weights(qrs_validator, labellers[-1], model, waveform_model)


def fit_waveform_model(sources: Sources, classifiers: Classifiers) -> Layers:
    pools = Pools(sources.waveforms(classifiers), WAVEFORM_SHARES, waveform_grades)
    rng, steps = np.random.default_rng([sources.seed, 3]), round(WAVEFORM_STEPS * sources.effort)
    layers: Layers = _trainer().train_convolutional(
        pools, (), ventricular.SAMPLES, rng, steps=steps
    )
    return layers


def fit_classifiers(sources: Sources) -> tuple[Layers, list[Layers]]:
    """The QRS validator; and the labeller without each half of the subjects, and with all."""
    train, rng = _trainer().train_perceptron, np.random.default_rng([sources.seed, 1])
    steps = round(PERCEPTRON_STEPS * max(sources.effort, 0.2))
    start = first_pass.without_labeller(first_pass.threshold_validator())
    cases = sources.cases(start, first_pass.QRS_VALIDATOR)
    qrs_validator = train(cases, (32, 2), rng, penalty=1e-4, blur=0.15, steps=steps)
    cases = sources.cases(first_pass.without_labeller(qrs_validator), first_pass.LABELLER)
    halves = [
        [one for one in cases if fold_of(one.subject, 2) != half or not one.subject]
        for half in range(2)
    ]
    return qrs_validator, [
        train(some, (32, 16, 4), rng, penalty=1e-3, blur=0.35, steps=steps)
        for some in (*halves, cases)
    ]


def unseen_by(
    qrs_validator: Layers, labellers: list[Layers], sources: Sources
) -> Callable[[str], Classifiers]:
    """For each subject, classifiers whose labeller has not seen them.

    Else the sequence model would learn to trust the labeller more than it deserves with new people.
    """
    classifiers = [Classifiers(qrs_validator, labeller) for labeller in labellers]
    seen = {one.subject for one in sources.annotated}
    return lambda subject: classifiers[fold_of(subject, 2) if subject in seen else -1]


def fold_of(subject: str, folds: int) -> int:
    """The same whichever other records are there. Some databases share their people."""
    person = subject.replace("_labelled", "").replace("_filtered", "")
    return zlib.crc32(person.encode()) % folds


def _trainer() -> ModuleType:
    if not (find_spec("jax") and find_spec("optax")):
        raise ArgumentError("fitting the networks needs JAX and optax; install pafcore[fit]")
    # JAX is optional, and slow to import.
    return import_module("pafcore._fit.networks.trainer")
