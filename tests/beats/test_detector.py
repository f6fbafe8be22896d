"""The detector as a kernel: chunks, memory layouts, instruction sets and bad arguments."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pafcore import ArgumentError
from pafcore._core import ecg as core
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect.detection import finish
from pafcore._detect.weights import shipped_weights
from pafcore.kernels import detect_beats


def eventful(fs, leads=2):
    """Ectopy, AF, noise and a dropout, so that every stage has work."""
    options = {"pacs_per_hour": 300, "pvcs_per_hour": 300, "af": [(100, 140)], "noise_mv": 0.04}
    ecg = synthetic_ecg(200, fs=fs, leads=leads, seed=5, **options).ecg
    ecg[30 * fs : 45 * fs] += np.random.default_rng(0).normal(0, 0.5, (15 * fs, leads))
    ecg[70 * fs : 75 * fs] = np.nan
    return ecg


def assert_identical(found, expected):
    assert len(expected.times) > 100
    for name, values in vars(expected).items():
        np.testing.assert_array_equal(getattr(found, name), values, err_msg=name)


@pytest.mark.parametrize("fs", [100, 128, 360])
@pytest.mark.parametrize("chunk", [7, 128, 1025, 20_000])
def test_any_chunk_size_gives_the_same_result(fs, chunk):
    ecg = eventful(fs)
    chunks = (ecg[start : start + chunk] for start in range(0, len(ecg), chunk))
    assert_identical(detect_beats(chunks, fs), detect_beats(ecg, fs))


@pytest.mark.parametrize("leads", [1, 2, 3, 12])
def test_layouts_and_types_give_the_same_result(leads):
    ecg = np.round(eventful(200, leads) * 200)
    expected = detect_beats(ecg, 200)
    stored = np.nan_to_num(ecg, nan=-32768).astype(np.int16)
    strided = np.repeat(ecg, 2, axis=0)[::2]
    masked = np.ma.masked_equal(stored, -32768)
    swapped = stored.astype(">i2")
    for variant in (stored, swapped, masked, ecg.astype("f4"), np.asfortranarray(ecg), strided):
        assert_identical(detect_beats(variant, 200), expected)


def assert_same_findings(found, portable):
    """The portable path rounds a product before adding it, so the last bits may differ."""
    assert len(portable.times) > 100
    np.testing.assert_array_equal(found.codes, portable.codes)
    np.testing.assert_allclose(found.unusable, portable.unusable, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found.times, portable.times, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found.p_wave_match, portable.p_wave_match, atol=1e-3)


def on_path(ecg, fs, simd):
    detector = core.Detector(fs, ecg.shape[1], shipped_weights().classifiers, simd=simd)
    detector.push(ecg)
    return finish(detector)


@pytest.mark.parametrize("simd", core.simd_paths()[1:])
@pytest.mark.parametrize(("fs", "leads"), [(100, 1), (128, 2), (360, 3)])
def test_every_instruction_set_gives_the_portable_result(simd, fs, leads):
    ecg = eventful(fs, leads)
    assert_same_findings(on_path(ecg, fs, simd), on_path(ecg, fs, "portable"))


EVERY_NETWORK = """
import numpy as np, pafcore
from pafcore._core import ecg
from pafcore._detect.weights import shipped_weights

for work in (
    lambda: ecg.Detector(128, 1, shipped_weights().classifiers, simd="portable"),
    lambda: ecg.Detector(128, 1, shipped_weights().classifiers),
    lambda: pafcore.analyze(pafcore.Recording.from_rr(np.full(9, 800))),
):
    try:
        work()
        print("ran")
    except pafcore.ArgumentError as error:
        print(error)
"""


@pytest.mark.parametrize("name", ["portable", "sse9"])
def test_the_environment_names_the_instruction_set_unless_the_caller_does(name):
    command, environment = (
        [sys.executable, "-c", EVERY_NETWORK],
        os.environ | {"PAFCORE_SIMD": name},
    )
    lines = subprocess.check_output(command, env=environment, text=True).splitlines()
    known = ", ".join(core.simd_paths())
    refusal = f'PAFCORE_SIMD: this processor has no path "sse9", only {known}'
    assert lines == ["ran"] + ["ran" if name == "portable" else refusal] * 2


@pytest.mark.parametrize("simd", core.simd_paths()[1:])
@pytest.mark.parametrize("record", ["n27", "p02", "p40"])
def test_every_instruction_set_on_real_records(data, simd, record):
    ecg = np.fromfile(data / "afpdb" / f"{record}.dat", "<i2").reshape(-1, 2)
    assert_same_findings(on_path(ecg, 128, simd), on_path(ecg, 128, "portable"))


@pytest.mark.parametrize("cut_s", [50, 72, 111.1, 160])
def test_a_beat_is_settled_by_the_next_twenty_seconds(cut_s):
    ecg = eventful(128)
    whole, cut = detect_beats(ecg, 128), detect_beats(ecg[: int(cut_s * 128)], 128)
    settled = np.count_nonzero(whole.times < cut_s - 20)
    np.testing.assert_array_equal(cut.times[:settled], whole.times[:settled])
    np.testing.assert_array_equal(cut.codes[:settled], whole.codes[:settled])


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_contiguous_input_is_not_copied(dtype, order):
    ecg = np.tile(np.nan_to_num(eventful(128)) * 200, (10, 1)).astype(dtype, order=order)
    detect_beats(ecg[:100], 128)
    tracemalloc.start()
    detect_beats(ecg, 128)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < ecg.nbytes / 20


@settings(max_examples=40)
@given(
    arrays(np.float64, st.tuples(st.integers(1, 60), st.integers(1, 3))),
    st.integers(1, 200),
    st.floats(50, 1000),
)
def test_any_numbers_give_a_well_formed_result(pattern, repeats, fs):
    ecg = np.tile(np.repeat(pattern, 3, axis=0), (repeats, 1))
    found = detect_beats(ecg, fs)
    for times in (found.times, found.unusable.ravel()):
        assert (np.diff(times) > 0).all()
        assert ((times >= 0) & (times <= len(ecg) / fs)).all()


@pytest.mark.parametrize(
    ("ecg", "fs", "message"),
    [
        ([], 128, "ecg: is empty"),
        (iter([]), 128, "ecg: is empty"),
        (np.zeros((2, 1000)), 128, "ecg: .*transpose"),
        (np.zeros((10, 2, 2)), 128, "ecg: expected shape"),
        (["a", "b"], 128, "ecg: expected real numbers"),
        (iter([np.zeros((9, 2)), np.zeros((6, 3))]), 128, "ecg: every chunk must have 2 leads"),
        (np.zeros(1000), 0, "fs: must be positive"),
        (np.zeros(1000), np.nan, "fs: must be positive and finite"),
        (np.zeros(1000), 20, "fs: ECG must be sampled at"),
    ],
)
def test_bad_arguments_are_named(ecg, fs, message):
    with pytest.raises(ArgumentError, match=message):
        detect_beats(ecg, fs)
