import tracemalloc

import numpy as np
import pytest

from pafcore import ArgumentError, kernels

ON_INTERVALS = [kernels.classify_rr, kernels.bigeminy, kernels.zong_apcs, kernels.footprints]
RR = [800.0] * 10


def peak_bytes(call):
    """The most that numpy and Python held at once. Rust's own output is not traced."""
    call()  # The first call may import modules.
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kernel", [*ON_INTERVALS, lambda times: kernels.wsum(times, 0)])
def test_contiguous_input_is_borrowed_and_strided_input_is_copied(kernel):
    rr_ms = np.linspace(700, 900, 400_000)
    rr_ms.flags.writeable = False
    contiguous, strided = rr_ms[:200_000], rr_ms[::2]
    assert peak_bytes(lambda: kernel(contiguous)) < contiguous.nbytes / 2
    assert peak_bytes(lambda: kernel(strided)) >= strided.nbytes


def test_output_is_handed_over_without_a_copy():
    assert not kernels.classify_rr(RR).prevalent_ms.flags.owndata


@pytest.mark.parametrize("convert", [list, np.int32, np.float32, lambda x: np.array(x, ">f8")])
def test_other_types_give_the_same_result(convert):
    rr_ms = [800, 800, 800, 500, 1100, 800, 800]
    assert kernels.classify_rr(convert(rr_ms)).category.tolist() == [0, 0, 0, 4, 0, 0, 0]


@pytest.mark.parametrize("nan_is_gap", [False, True])
@pytest.mark.parametrize("kernel", ON_INTERVALS)
@pytest.mark.parametrize(
    ("rr_ms", "cause"),
    [
        ([], "empty"),
        ([800, np.inf], r"finite, but rr_ms\[1\]"),
        ([800, -5, 800], "positive"),
        ([RR, RR], "1-D"),
        (800, "1-D"),
        ([0.8] * 10, "seconds"),
        ([800_000] * 10, "milliseconds"),
        (["800"], "real numbers"),
    ],
)
def test_bad_intervals_are_refused(kernel, rr_ms, cause, nan_is_gap):
    with pytest.raises(ArgumentError, match=f"^rr_ms: .*{cause}"):
        kernel(rr_ms, nan_is_gap=nan_is_gap)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernels.footprints([800, np.nan]), "rr_ms: must be finite"),
        (lambda: kernels.classify_rr(RR, "NN"), "labels: expected one for each"),
        (lambda: kernels.classify_rr(RR, [0, 1]), "labels: expected one for each"),
        (lambda: kernels.zong_apcs(RR, [7] * 10), "labels: codes must be 0 to 3"),
        (lambda: kernels.zong_apcs(RR, "#" * 10), "labels: '#' is not a beat label"),
        (lambda: kernels.zong_apcs(RR, prematurity=15), "prematurity: expected a fraction"),
        (lambda: kernels.bigeminy(RR, [True]), "is_pac: has 1 values, expected 10"),
        (lambda: kernels.bigeminy(RR, [3] * 10), "is_pac: expected a 1-D array of booleans"),
        (lambda: kernels.bigeminy(RR, boxcar=65), "boxcar: must be 1 to 64"),
        (lambda: kernels.bigeminy(RR, segment=0), "segment: expected a positive whole"),
        (lambda: kernels.wsum([5, 3], 10), "apc_times_s: must be sorted"),
        (lambda: kernels.wsum([3], [20, 10]), "at_s: must be sorted"),
        (lambda: kernels.wsum([3], []), "at_s: is empty"),
        (lambda: kernels.wsum([3], 10, tau_min=0.01), "tau_min: must be at least"),
    ],
)
def test_an_error_names_the_argument_and_the_cause(call, message):
    with pytest.raises(ArgumentError, match=f"^{message}"):
        call()
