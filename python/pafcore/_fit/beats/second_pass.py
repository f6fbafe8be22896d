"""Fits the two rounds of the second pass."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data.labels import N
from pafcore._detect.detection import Layers
from pafcore._detect.relabelling import INPUTS, ROUNDS
from pafcore._fit.beats.lessons import Lesson
from pafcore._fit.beats.perceptron import Cases, Recipe, train
from pafcore._util.types import Floats

RECIPES = Recipe((32, 16), penalty=2e-3, blur=0.35), Recipe((16,), 2e-3, blur=0.25, steps=1500)
SOURCE_WEIGHTS = {"real": 2.0, "altered": 0.4}
"""Against 1 for a rhythm that is laid out."""
_MOST_CASES = np.array([60, 80, 20, 10, 12])
"""Of one lesson: N beats that are somehow early, S, V, artefacts, and plain N beats."""
_PLAIN = 4
_USUAL_ECTOPICS = 60
"""A lesson with more counts by the root of their number, so that many patients have a say."""


def fit(lessons: Sequence[Lesson], *, seed: int) -> dict[str, Layers]:
    rng = np.random.default_rng([seed, 3])
    # Added noise makes false and missed beats, which timing alone cannot explain.
    by_timing = [lesson.by_timing(rng) for lesson in lessons if lesson.source != "altered"]
    return fit_rounds(lessons, seed=seed) | fit_rounds(by_timing, seed=seed)


def fit_rounds(lessons: Sequence[Lesson], *, seed: int) -> dict[str, Layers]:
    reads_waves = lessons[0].beats.digests is not None
    names = ROUNDS[reads_waves]
    networks = {name: np.zeros((len(INPUTS[name]) + 1, 4)).tolist() for name in names}
    layers = {name: [weights] for name, weights in networks.items()}
    for number, name in enumerate(names):
        rng = np.random.default_rng([seed, 4, number])
        so_far = ecg.Relabeller(layers[names[0]], layers[names[1]], reads_waves=reads_waves)
        cases = [collect(lesson, so_far, number, rng) for lesson in lessons]
        layers[name] = train(
            [part for part in cases if part], RECIPES[number], classes=4, seed=seed
        )
    return layers


def collect(
    lesson: Lesson, relabeller: ecg.Relabeller, number: int, rng: np.random.Generator
) -> Cases | None:
    """A sample of what a round is asked, weighted so that the classes keep their odds."""
    places, features = relabeller.cases(lesson.beats, number)
    if len(places) == 0:
        return None
    beats = places.astype(np.intp)
    classes, weights = lesson.classes[beats], lesson.weights[beats]
    kinds = np.where((number == 0) & (classes == N) & _is_plain(lesson)[beats], _PLAIN, classes)
    counts = np.bincount(kinds, weights > 0, minlength=len(_MOST_CASES))
    most = _MOST_CASES * (
        6 if lesson.source == "real" else 1.5 if lesson.source == "altered" else 1
    )
    kept_share = np.minimum(most / np.maximum(counts, 1), 1)[kinds]
    chosen = (rng.random(len(beats)) < kept_share) & (weights > 0)
    weights = weights * _say(lesson) / np.maximum(kept_share, 0.1)
    return Cases(features.reshape(len(beats), -1)[chosen], classes[chosen], weights[chosen])


def _is_plain(lesson: Lesson) -> NDArray[np.bool_]:
    """Beats that the first pass calls N, and that no interval near them makes early."""
    beats = lesson.beats
    rr_s: Floats = np.diff(beats.times, prepend=beats.times[0] - 1)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(rr_s, 4, "edge"), 9)
    is_on_time = (near[:, 3:6].max(axis=1) < 1.07 * rr_s) & (near.max(axis=1) < 1.4 * rr_s)
    is_plain: NDArray[np.bool_] = is_on_time & (beats.codes == N)
    return is_plain


def _say(lesson: Lesson) -> float:
    ectopics = max(int(np.count_nonzero(lesson.classes != N)), _USUAL_ECTOPICS)
    return SOURCE_WEIGHTS.get(lesson.source, 1.0) * float(np.sqrt(_USUAL_ECTOPICS / ectopics))
