"""The made-up and altered recordings that the networks learn from agree with their truth."""

import numpy as np
import pytest

from pafcore._data.labels import N, S
from pafcore._datasets.matching import match
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect.weights import shipped_weights
from pafcore._fit.networks import alterations, patterns, rhythm_plans, stretches
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.artefacts import ARTEFACTS, Noises
from pafcore._fit.networks.beat_library import BeatLibrary
from pafcore._fit.networks.truth import LabelledEcg, Truth
from pafcore.kernels import detect_beats

NOISES = Noises(((np.random.default_rng(0).normal(size=5000).astype(np.float32), 250.0),))


def labelled(**options):
    made = synthetic_ecg(120, fs=200, **options)
    truth = Truth.of_codes(made.times, np.zeros(len(made.times), np.uint8))
    return LabelledEcg("made/1", "holter", made.ecg.astype(np.float32), made.fs, truth)


@pytest.fixture(scope="module")
def library():
    return BeatLibrary.cut(labelled(), shipped_weights().classifiers)


@pytest.mark.parametrize(("pattern", "cycles_s", "_"), patterns.PATTERNS)
def test_a_laid_out_rhythm_has_its_beats_where_its_truth_says(library, pattern, cycles_s, _):
    rng = np.random.default_rng(0)
    plan = rhythm_plans.RhythmPlan.sinus(np.full(300, np.mean(cycles_s)))
    pattern(plan, rng)
    assert (plan.origins[plan.codes == S] != rhythm_plans.SINUS).all()
    made = library.lay_out(plan, NOISES, rng)
    found = detect_beats(made.ecg, made.fs)
    assert (match(found.times, made.truth.times) >= 0).all()
    assert len(found.times) >= 0.97 * len(plan)


def test_a_blocked_p_wave_keeps_the_sinus_cycle():
    plan = rhythm_plans.RhythmPlan.sinus(np.full(300, 0.8))
    patterns._two_to_one_block(plan, np.random.default_rng(0))
    is_long = plan.rr_s > 1
    assert is_long.any()
    assert (plan.codes == N).all()
    np.testing.assert_allclose(plan.blocked_s[is_long], 0.8, rtol=0.09)


def test_a_fast_heart_gives_no_library():
    assert BeatLibrary.cut(labelled(heart_rate_bpm=120), shipped_weights().classifiers) is None


def test_three_premature_beats_make_a_run_and_af_leaves_their_labels_open():
    truth = Truth.of_codes(
        np.arange(12.0), np.array([0, 1, 1, 0, 1, 1, 1, 0, 2, 2, 2, 0], np.uint8)
    )
    assert truth.rhythms.tolist() == [*[t.SINUS] * 4, *[t.SVT] * 3, t.SINUS, *[t.VT] * 3, t.SINUS]
    in_af = truth.with_rhythm(truth.times > 6, t.AF)
    assert in_af.labels[6:9].tolist() == [t.AS_S, t.AS_N | t.AS_S, t.AS_V]


@pytest.mark.parametrize("artefact", [artefact for artefact, _ in ARTEFACTS])
def test_an_artefact_changes_a_copy_of_the_signal(artefact):
    source = labelled()
    before = source.ecg.copy()
    altered = artefact(source, NOISES, np.random.default_rng(3))
    assert altered.shape == before.shape
    assert np.abs(altered - before).max() > 0.01
    np.testing.assert_array_equal(source.ecg, before)


def test_the_beats_of_a_joined_copy_are_where_its_truth_says():
    joined = alterations._with_joins(labelled(), np.random.default_rng(1))
    assert len(joined.truth.joins) > 1
    partners = match(joined.truth.times, detect_beats(joined.ecg, joined.fs).times)
    assert np.count_nonzero(partners < 0) <= len(joined.truth.joins)


def test_a_missed_beat_breaks_an_interval_and_an_extra_one_is_false():
    truth = Truth.of_codes(np.arange(1.0, 41), np.zeros(40, np.uint8))
    times = np.sort(np.append(np.delete(truth.times, 10), 30.5))
    (stretch,) = stretches.of_times("", "healthy", times, None, truth, np.random.default_rng(0))
    assert times[stretch.answers[:, 0] == t.AS_FALSE].tolist() == [30.5]
    assert times[stretch.answers[:, 1] == stretches.BROKEN].tolist() == [12]
