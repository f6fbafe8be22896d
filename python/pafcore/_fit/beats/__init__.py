"""Fits the networks that find and label beats: two in the first pass, and those of the second."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from pafcore._datasets.databases import database
from pafcore._detect import relabelling
from pafcore._detect.detection import (
    CLASSIFIERS_FILE,
    CLASSIFIERS_FORMAT_VERSION,
    Layers,
    load_classifiers,
)
from pafcore._fit.beats import examples, second_pass, timing
from pafcore._fit.beats.examples import Example
from pafcore._fit.beats.lessons import make_lessons
from pafcore._fit.beats.training import (
    INPUTS,
    LABELLER,
    QRS_VALIDATOR,
    RECIPES,
    collect,
    threshold_validator,
    train,
)

SOURCES = "PhysioNet: parts of mitdb, svdb and cpsc2021, altered with nstdb and nsrdb"
SECOND_PASS_SOURCES = f"{SOURCES}, and laid out to the timing of {', '.join(timing.EXCERPTS)}"
DATABASES = (*examples.ANNOTATED, "nstdb", *timing.EXCERPTS)


def refit_shipped(data: Path, *, first_pass: bool, seed: int) -> list[Path]:
    """Replaces the package's weights. The second pass is always refitted, as it reads the first."""
    for name in DATABASES:
        database(data, name)
    real = examples.real_examples(data)
    if first_pass:
        save(*fit(data, real, seed=seed), CLASSIFIERS_FILE)
    taught = list(make_lessons(data, real, load_classifiers(CLASSIFIERS_FILE), seed=seed))
    save_second_pass(second_pass.fit(taught, seed=seed), relabelling.RELABELLERS_FILE)
    return [*[CLASSIFIERS_FILE] * first_pass, relabelling.RELABELLERS_FILE]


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
    networks = {"qrs_validator": qrs_validator, "labeller": labeller}
    inputs = dict(zip(networks, INPUTS, strict=True))
    _write(path, CLASSIFIERS_FORMAT_VERSION, SOURCES, inputs, networks)


def save_second_pass(networks: Mapping[str, Layers], path: Path) -> None:
    version = relabelling.RELABELLERS_FORMAT_VERSION
    _write(path, version, SECOND_PASS_SOURCES, relabelling.INPUTS, networks)


def _write(
    path: Path,
    version: int,
    sources: str,
    inputs: Mapping[str, list[str]],
    networks: Mapping[str, Layers],
) -> None:
    """A line for each name and each row of weights, so that the file can be read and compared."""
    content = {
        "format_version": version,
        "trained_on": sources,
        **{name: {"inputs": inputs[name], "layers": layers} for name, layers in networks.items()},
    }
    text = json.dumps(content).replace("], [", "],\n[").replace(', "', ',\n"')
    path.write_text(text + "\n", encoding="utf-8")
