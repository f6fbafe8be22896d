import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import reference
from pafcore import kernels

# Steps of 10 ms put many values exactly on a threshold.
SINUS = st.lists(st.tuples(st.integers(72, 88), st.just("N")), min_size=1, max_size=8)
ECTOPIC = st.lists(st.tuples(st.integers(30, 90), st.sampled_from("SSSVQ")), min_size=1, max_size=3)
RETURN = st.lists(st.tuples(st.integers(30, 130), st.just("N")), min_size=1, max_size=1)
GAP = st.lists(st.tuples(st.just(math.nan), st.sampled_from("NS")), min_size=1, max_size=1)
LONG = st.builds(list.__mul__, SINUS, st.integers(5, 30))
COMPLEX = st.builds(list.__add__, ECTOPIC, RETURN)


@st.composite
def beats(draw):
    parts = draw(st.lists(st.one_of(SINUS, LONG, COMPLEX, COMPLEX, GAP), min_size=1, max_size=30))
    return [10.0 * rr for part in parts for rr, _ in part], [x for part in parts for _, x in part]


@given(beats(), st.booleans())
@example(([800.0] * 6 + [500.0] * 40 + [800.0] * 6, []), False)
def test_classes(beats, labelled):
    rr, labels = beats[0], beats[1] if labelled else None
    found = kernels.classify_rr(rr, labels, nan_is_gap=True)
    prevalent, run, category, isolated = reference.classify(rr, labels)
    assert_array_equal(found.prevalent_ms, prevalent)
    assert_array_equal(found.run, run)
    assert_array_equal(found.category, category)
    assert_array_equal(found.isolated, isolated)


@given(beats(), st.booleans(), st.sampled_from([1, 10, 64]), st.sampled_from([1, 7, 100]))
def test_bigeminy(beats, gated, boxcar, segment):
    rr, is_pac = beats[0], [label == "S" for label in beats[1]] if gated else None
    found = kernels.bigeminy(rr, is_pac, boxcar=boxcar, segment=segment, nan_is_gap=True)
    levels, global_power, local_power = reference.bigeminy(rr, is_pac, 70, boxcar, segment)
    assert_array_equal(found.levels, levels)
    assert_allclose([found.global_power, found.local_power], [global_power, local_power])
    assert found.end_level == levels[-1]


@given(beats(), st.booleans())
def test_apcs(beats, labelled):
    rr, labels = beats[0], beats[1] if labelled else None
    assert_array_equal(kernels.zong_apcs(rr, labels, nan_is_gap=True), reference.apcs(rr, labels))


@given(st.sets(st.integers(0, 400)), st.sets(st.integers(0, 500), min_size=1), st.floats(0.1, 60))
def test_wsum(apcs, moments, tau_min):
    apcs_s, at_s = (10.0 * np.array(sorted(times)) for times in (apcs, moments))
    expected = [reference.wsum(apcs_s, now_s, tau_min) for now_s in at_s]
    assert_allclose(kernels.wsum(apcs_s, at_s, tau_min=tau_min), expected, rtol=1e-9)


@given(beats())
def test_footprints(beats):
    found = kernels.footprints(beats[0], nan_is_gap=True)
    codes, histogram = reference.footprints(beats[0])
    assert_array_equal(found.codes, codes)
    assert_array_equal(found.histogram, histogram)


def test_wsum_is_as_exact_after_six_weeks_as_at_the_start():
    apcs_s = np.cumsum(np.random.default_rng(0).uniform(1, 19, 360_000))
    end_s = apcs_s[-1] + 1
    expected = reference.wsum(apcs_s[-1000:], end_s)
    assert kernels.wsum(apcs_s, end_s)[0] == pytest.approx(expected, rel=1e-11)
