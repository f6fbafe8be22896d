"""The one trainer, and the Rust twin of what it trains."""

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from jax_jobs import brief_fits, in_own_process, perceptrons, probabilities, waveform_probabilities
from pafcore._core import sequence, ventricular
from pafcore._datasets.matching import confusion
from pafcore._datasets.reference import Reference
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect.beats import with_hindsight
from pafcore._detect.observation import observe
from pafcore._detect.weights import shipped_weights
from pafcore._fit.networks import fold_of
from pafcore._fit.networks.corpus import Corpus
from pafcore._fit.networks.first_pass import Cases
from pafcore._fit.networks.stretches import LEAD_INPUTS
from pafcore.io import read
from small_databases import write_databases

pytestmark = pytest.mark.skipif(not find_spec("jax"), reason="needs JAX, which Intel Macs lack")


@pytest.mark.parametrize("leads", [0, 3])
def test_the_core_computes_what_was_trained(leads):
    made = synthetic_ecg(90, fs=250, leads=3, af=[(40, 70)], pvcs_per_hour=200, pacs_per_hour=400)
    made.ecg[5000:8000, 1] = 0
    observed = observe(made.recording())
    if not leads:
        observed = replace(observed, signal=None, codes=None, labelled_by="timing")
    count, weights = len(observed.times), shipped_weights()
    ((beats, waves),) = sequence.inputs(observed, [(0, count)])
    rows = beats.reshape(count, -1), waves.reshape(leads, count, LEAD_INPUTS)
    expected = in_own_process(probabilities, weights.sequence_model, *rows)
    found = weights.model.probabilities(observed).reshape(count, -1)
    assert np.ptp(found[:, 6]) > 0.8
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_the_core_computes_the_waveform_model_that_was_trained():
    made = synthetic_ecg(40, fs=250, vf=[(15, 25)])
    signal, weights = made.recording().signal, shipped_weights()
    usual = ventricular.usual_slopes(signal, made.times)
    rows = ventricular.inputs(signal, usual, 0, 160).reshape(2, 160, -1)
    expected = in_own_process(waveform_probabilities, weights.waveform_model, rows)
    found = weights.waveforms.judge(signal, usual, 0, 160).reshape(160, -1)
    assert np.ptp(found[:, 2]) > 0.8
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_a_perceptron_learns_a_curved_boundary_with_the_weights_of_its_cases():
    points = np.random.default_rng(0).normal(5, 2, (4000, 2)).astype(np.float32)
    is_inside = np.hypot(*(points - 5).T) < 2.3
    # Every point is given again with the wrong class, and next to no weight.
    parts = [
        Cases("", points, is_inside.astype(np.intp), np.ones(4000)),
        Cases("", points, (~is_inside).astype(np.intp), np.full(4000, 0.01)),
    ]
    layers, other = in_own_process(perceptrons, parts, [1, 2])
    hidden, last = map(np.array, layers)
    scores = np.maximum(points @ hidden[:-1] + hidden[-1], 0) @ last[:-1] + last[-1]
    assert np.mean(scores.argmax(axis=1) == is_inside) > 0.95
    assert other != layers


def test_a_small_fit_learns_af_and_repeats_to_the_last_digit(tmp_path):
    first, again = in_own_process(brief_fits, write_databases(tmp_path), None, 0.01, [0, 0])
    assert first == again
    observed = observe(synthetic_ecg(300, af=[(150, 300)], seed=9).recording())
    beats = with_hindsight(observed, weights=first)
    assert np.mean(beats.in_af == (beats.times > 150)) > 0.9


def test_a_fold_of_subjects_is_left_out_of_every_database(tmp_path):
    def subjects(corpus):
        records = [*corpus.diagnosed(shipped_weights().classifiers), *corpus.beat_lists()]
        return {record.subject for record in records}

    everyone = subjects(Corpus(write_databases(tmp_path)))
    kept = subjects(Corpus(tmp_path, lambda subject: fold_of(subject, 3) != 0))
    assert kept == {subject for subject in everyone if fold_of(subject, 3) != 0} < everyone


def test_databases_that_share_people_share_their_folds():
    for one, other in [("ptbxl/{}", "ptbxl_filtered/{}"), ("nsr2db/{}", "nsr2db_labelled/{}")]:
        assert all(fold_of(one.format(n), 3) == fold_of(other.format(n), 3) for n in range(20))


def test_networks_fitted_on_a_few_patients_label_another(data, tmp_path):
    for name in ("mitdb", "svdb", "nstdb"):
        (tmp_path / name).symlink_to(data / name)
    few = {"mitdb/106", "mitdb/118", "mitdb/119", *(f"svdb/{n}" for n in (821, 823, 859, 861, 885))}
    (weights,) = in_own_process(brief_fits, tmp_path, few, 0.05, [0])
    recording = read(data / "svdb" / "891", beats="detect")
    found = with_hindsight(observe(recording, weights.classifiers), weights=weights)
    reference = Reference.read(data / "svdb" / "891", recording.duration_s)
    matrix = confusion(found.times, found.codes, reference)
    # A twentieth of a fit, on eight patients, need only get most beats of each kind right.
    for code in range(3):
        assert matrix[code, code] > 0.5 * max(matrix[code].sum(), matrix[:, code].sum())
