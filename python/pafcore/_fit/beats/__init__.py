"""Fits the beat detector's two classifiers."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pafcore._detect.detection import CLASSIFIERS_FORMAT_VERSION
from pafcore._fit.beats import examples
from pafcore._fit.beats.examples import Example
from pafcore._fit.beats.training import (
    INPUTS,
    LABELLER,
    QRS_VALIDATOR,
    RECIPES,
    Layers,
    collect,
    threshold_validator,
    train,
)

SOURCES = "PhysioNet: parts of mitdb, svdb and cpsc2021, altered with nstdb and nsrdb"


def fit(data: Path, real: Sequence[Example], *, seed: int) -> tuple[Layers, Layers]:
    """The QRS validator and the labeller, fitted on these records and on copies made of them."""
    disturbances = examples.Disturbances.read(data)

    # The copies are made anew for each classifier, as together they take gigabytes.
    def all_examples(rng: np.random.Generator) -> Iterator[Example]:
        for example in real:
            yield example
            yield from examples.altered(example, disturbances, rng)
            yield from examples.strips(example, rng)
        yield from examples.pure_noise(disturbances, rng)

    def fit_stage(stage: int, qrs_validator: Layers) -> Layers:
        rng = np.random.default_rng([seed, stage])
        cases = [collect(example, qrs_validator, stage, rng) for example in all_examples(rng)]
        return train(cases, RECIPES[stage], seed=seed)

    qrs_validator = fit_stage(QRS_VALIDATOR, threshold_validator())
    return qrs_validator, fit_stage(LABELLER, qrs_validator)


def save(qrs_validator: Layers, labeller: Layers, path: Path) -> None:
    """A line for each name and each row of weights, so that the file can be read and compared."""
    content = {
        "format_version": CLASSIFIERS_FORMAT_VERSION,
        "trained_on": SOURCES,
        "qrs_validator": {"inputs": INPUTS[QRS_VALIDATOR], "layers": qrs_validator},
        "labeller": {"inputs": INPUTS[LABELLER], "layers": labeller},
    }
    text = json.dumps(content).replace("], [", "],\n[").replace(', "', ',\n"')
    path.write_text(text + "\n", encoding="utf-8")
