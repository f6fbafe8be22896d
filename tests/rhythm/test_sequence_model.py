"""The model over the beats as a kernel: its gate, its inputs, and the instruction sets."""

from dataclasses import replace

import numpy as np
import pytest

import pafcore
from pafcore._core import ecg, sequence
from pafcore._data.model import Model
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect.beats import af_weights
from pafcore._detect.observation import observe
from pafcore._detect.weights import shipped_weights
from rhythm_cases import fibrillation, sinus

GATE = af_weights(Model())


@pytest.fixture(scope="module")
def made():
    options = {"pacs_per_hour": 400, "pvcs_per_hour": 200, "atrial_runs": [(100, 30)]}
    return synthetic_ecg(600, noise_mv=0.08, af=[(300, 400)], seed=2, **options)


@pytest.fixture(scope="module")
def observed(made):
    return observe(made.recording())


@pytest.mark.parametrize("simd", ecg.simd_paths()[1:])
def test_every_instruction_set_gives_the_portable_probabilities(observed, simd):
    found, portable = (
        shipped_weights().model.probabilities(observed, simd=s) for s in (simd, "portable")
    )
    assert np.ptp(portable) == 1
    np.testing.assert_allclose(found, portable, atol=1.01 / 255)


def test_inverting_a_lead_changes_no_probability(made, observed):
    inverted = pafcore.Recording.from_ecg(made.ecg * [1, -1], made.fs).signal
    model = shipped_weights().model
    found = model.probabilities(replace(observed, signal=inverted))
    np.testing.assert_array_equal(found, model.probabilities(observed))


@pytest.mark.parametrize("gain", [0, 1e-12, 1e12])
def test_any_digests_and_any_signal_give_finite_inputs(made, observed, gain):
    rng = np.random.default_rng(0)
    wild = gain * made.ecg * rng.lognormal(0, 6, len(made.ecg) // 256).repeat(256)[:, None]
    signal = pafcore.Recording.from_ecg(wild, made.fs).signal
    digests = rng.integers(256, size=observed.digests.shape, dtype=np.uint8)
    for rows in sequence.inputs(replace(observed, signal=signal, digests=digests), [(0, 500)])[0]:
        assert np.abs(rows).max() < 20


@pytest.mark.parametrize(("rr_ms", "most"), [(sinus(20_000), 0.02), (fibrillation(20_000), 0.3)])
def test_a_plain_rhythm_is_only_sampled(rr_ms, most):
    found = shipped_weights().model.interpret(observe(pafcore.Recording.from_rr(rr_ms)), GATE)
    assert 0 < found["judged_beats"] < most * len(rr_ms)


def test_a_thorough_pass_sees_all_of_af_and_finds_the_same():
    seen = observe(pafcore.Recording.from_rr(np.hstack([sinus(400), fibrillation(3000)])))
    quick, thorough = (
        shipped_weights().model.interpret(seen, GATE, is_thorough=t) for t in (False, True)
    )
    assert thorough["judged_beats"] > 3000 > 2 * quick["judged_beats"]
    (found,), (sampled,) = thorough["segments"], quick["segments"]
    assert sampled[:3] == found[:3]


def test_arrays_of_other_lengths_and_other_layers_are_refused(observed):
    with pytest.raises(pafcore.ArgumentError, match="digests"):
        shipped_weights().model.interpret(replace(observed, digests=observed.digests[1:]), GATE)
    with pytest.raises(pafcore.ArgumentError, match="stretch"):
        sequence.inputs(observed, [(0, 10_000)])
    with pytest.raises(pafcore.ArgumentError, match="network"):
        sequence.SequenceModel(shipped_weights().sequence_model[::-1])
