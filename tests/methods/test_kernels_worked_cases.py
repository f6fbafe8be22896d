"""Small cases worked out from the papers."""

import math

import numpy as np
import pytest

from pafcore import kernels

SINUS = [800] * 6


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("coupling", "following", "category"),
    [
        (500, 800, 1),
        (500, 900, 1),
        (500, 700, 1),
        (680, 900, 1),  # Also adds up to two cycles, but the next interval rules.
        (500, 901, 3),
        (500, 999, 3),
        (500, 1000, 4),
        (500, 1100, 4),
        (500, 1200, 4),
        (500, 1201, 3),
    ],
)
def test_the_next_interval_sets_the_category(coupling, following, category, labelled):
    labels = "NNNNNNSNNNNNNN" if labelled else None
    found = kernels.classify_rr([*SINUS, coupling, following, *SINUS], labels)
    assert found.category.tolist() == [0] * 6 + [category] + [0] * 7
    assert np.flatnonzero(found.isolated).tolist() == [6]


@pytest.mark.parametrize(("following", "category"), [(400, 2), (500, 2), (501, 0)])
def test_an_interpolated_pac_splits_one_cycle(following, category):
    found = kernels.classify_rr([*SINUS, 400, following, *SINUS], "NNNNNNSNNNNNNN")
    assert found.category[6] == category


def test_a_ventricular_beat_with_the_same_timing_is_no_pac():
    found = kernels.classify_rr([*SINUS, 500, 1100, *SINUS], "NNNNNNVNNNNNNN")
    assert not found.category.any()
    assert not found.run.any()


@pytest.mark.parametrize(("cycles_between", "isolated"), [(0, 0), (1, 0), (2, 2)])
def test_isolation_needs_two_sinus_cycles_on_each_side(cycles_between, isolated):
    found = kernels.classify_rr([*SINUS, 500, 1100, *[800] * cycles_between, 500, 1100, *SINUS])
    assert np.count_nonzero(found.category) == 2
    assert found.isolated.sum() == isolated


def test_the_prevalent_interval_survives_bigeminy():
    found = kernels.classify_rr(SINUS + [500, 1000] * 100)
    assert (found.prevalent_ms[1:] == 800).all()
    assert found.run[6:].tolist() == [1, 0] * 100


def test_a_long_interval_ends_a_run():
    found = kernels.classify_rr([*SINUS, 450, 450, 450, 900, 450, 1000], "NNNNNNSSSSSN")
    assert found.run[6:].tolist() == [1, 2, 3, 1, 2, 0]


def test_breathing_is_no_ectopy_but_fires_the_literal_boxcar():
    rr_ms = 1000 + 150 * np.sin(np.arange(600) * 2 * np.pi / 8)
    is_pac = kernels.classify_rr(rr_ms).run > 0
    assert not is_pac.any()
    assert kernels.bigeminy(rr_ms).global_power > 9.5
    assert kernels.bigeminy(rr_ms, is_pac).global_power == 0


def test_one_pac_passes_through_the_boxcar():
    found = kernels.bigeminy([*SINUS, 500, 1100, *[800] * 192])
    assert found.levels[5:19].tolist() == [0, 1, 2, *[3] * 8, 2, 1, 0]
    assert (found.global_power, found.local_power, found.end_level) == (82 / 200, 0.82, 0)


@pytest.mark.parametrize(("change", "level"), [(70, 0), (71, 10)])
def test_only_changes_over_70_ms_count(change, level):
    assert kernels.bigeminy([800, 800 + change] * 10).end_level == level


def test_a_threshold_holds_for_intervals_that_come_from_times_in_seconds():
    rr_ms = np.diff(1e6 + np.cumsum([800, 850] * 50) / 1000) * 1000
    assert np.abs(np.diff(rr_ms)).max() > 50
    assert kernels.footprints(rr_ms).histogram[0] == len(rr_ms) - 6


@pytest.mark.parametrize(("rr_ms", "is_apc"), [(680, True), (681, False)])
def test_an_apc_is_15_percent_early_against_the_initial_800_ms(rr_ms, is_apc):
    assert kernels.zong_apcs([rr_ms])[0] == is_apc


def test_an_apc_is_tested_against_the_average_before_it():
    # The average goes from 800 to 820, and 0.85 * 820 is 697.
    assert kernels.zong_apcs([1000, 697]).tolist() == [False, True]
    assert kernels.zong_apcs([1000, 698]).tolist() == [False, False]
    assert kernels.zong_apcs([1000, 697], "NV").tolist() == [False, False]


def test_wsum_weighs_by_minutes_into_the_segment():
    sums = kernels.wsum([1800], [1799, 1800, 2400, 2401])
    assert sums.tolist() == pytest.approx([0, math.exp(30 / 6.33), math.exp(20 / 6.33), 0])
    assert kernels.wsum([], 1800).tolist() == [0]


def test_the_first_change_is_the_lowest_digit():
    # Longer, shorter, equal, equal, equal, longer: 2 + 1 * 3 + 2 * 243.
    found = kernels.footprints([800, 851, 800, 850, 800, 800, 900])
    assert found.codes.tolist() == [-1] * 6 + [491]
    assert np.flatnonzero(found.histogram).tolist() == [491]


def test_no_pattern_spans_a_gap():
    rr_ms = [*SINUS, 500, math.nan, 1100, *SINUS[:5]]
    assert not kernels.classify_rr(rr_ms, nan_is_gap=True).category.any()
    assert kernels.bigeminy(rr_ms, nan_is_gap=True).levels[6:10].tolist() == [1, 0, 0, 1]
    assert kernels.footprints(rr_ms, nan_is_gap=True).histogram.sum() == 1
