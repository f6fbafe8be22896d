"""The rhythms that the second pass learns from, and its trainer."""

import numpy as np
import pytest

from pafcore._data.labels import N, S
from pafcore._datasets.matching import match
from pafcore._datasets.reference import Reference
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._fit.beats import rhythms
from pafcore._fit.beats.donors import Donor
from pafcore._fit.beats.examples import Disturbances, Example
from pafcore._fit.beats.perceptron import Cases, Recipe, train
from pafcore.kernels import detect_beats


def example(**options):
    truth = synthetic_ecg(120, fs=200, **options)
    reference = Reference(truth.times, np.zeros(len(truth.times), np.uint8), truth.labels)
    return Example("made", "1", "1", truth.ecg.astype(np.float32), truth.fs, reference)


@pytest.fixture(scope="module")
def donor():
    return Donor.cut(example())


@pytest.mark.parametrize(("pattern", "cycles_s"), dict(rhythms.PATTERNS).items())
def test_a_laid_out_rhythm_has_its_beats_where_its_reference_says(donor, pattern, cycles_s):
    rng = np.random.default_rng(0)
    plan = rhythms.Plan.sinus(np.full(300, np.mean(cycles_s)))
    pattern(plan, rng)
    assert np.ptp(plan.rr_s) > 0.05
    assert (plan.origins[plan.codes == S] != rhythms.SINUS).all()
    noise = Disturbances([rng.normal(size=(5000, 2)).astype(np.float32)], np.empty(0))
    made = donor.lay_out(plan, noise, rng)
    found = detect_beats(made.ecg, made.fs)
    assert (match(found.times, made.reference.times) >= 0).all()
    assert len(found.times) >= len(plan) - 4


def test_a_blocked_p_wave_keeps_the_sinus_cycle():
    plan = rhythms.Plan.sinus(np.full(300, 0.8))
    rhythms._sawtooth_block(plan, np.random.default_rng(0))
    is_long = plan.rr_s > 1
    assert is_long.any()
    assert (plan.codes == N).all()
    np.testing.assert_allclose(plan.blocked_s[is_long], 0.8, rtol=0.09)


def test_a_fast_heart_is_no_donor():
    assert Donor.cut(example(heart_rate_bpm=120)) is None


def test_the_trainer_learns_a_curved_boundary_with_the_weights_of_its_cases_and_repeats():
    points = np.random.default_rng(0).normal(5, 2, (4000, 2)).astype(np.float32)
    is_inside = np.hypot(*(points - 5).T) < 2.3
    # Every point is given again with the wrong class, and next to no weight.
    parts = [
        Cases(points, is_inside.astype(np.intp), np.ones(4000)),
        Cases(points, (~is_inside).astype(np.intp), np.full(4000, 0.01)),
    ]
    recipe = Recipe((16,), penalty=1e-4, blur=0.02, steps=600)
    layers = train(parts, recipe, classes=2, seed=1)
    hidden, last = map(np.array, layers)
    scores = np.maximum(points @ hidden[:-1] + hidden[-1], 0) @ last[:-1] + last[-1]
    assert np.mean(scores.argmax(axis=1) == is_inside) > 0.95
    assert train(parts, recipe, classes=2, seed=1) == layers
