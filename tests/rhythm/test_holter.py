"""The clinical markers, on beats whose answer is known."""

from dataclasses import replace
from datetime import time

import numpy as np
import pytest

import pafcore
from event_cases import EVERY_KIND, with_events
from pafcore._measures import holter
from pafcore._report import recording_page


def analysed(rr_ms, pacs=()):
    labels = np.full(len(rr_ms), "N")
    labels[list(pacs)] = "S"
    return pafcore.analyze(pafcore.Recording.from_beats(np.cumsum(rr_ms), 1000, labels))


def hours(count, pacs=()):
    return analysed(np.full(3600 * count, 1000.0), pacs).summary


@pytest.mark.parametrize(
    ("pacs", "esvea"),
    [
        (range(60, 72_000, 125), False),
        (range(60, 72_000, 120), True),
        (range(500, 519), False),
        (range(500, 520), True),
    ],
)
def test_esvea_is_thirty_an_hour_or_a_run_of_twenty(pacs, esvea):
    row = hours(20, pacs)
    assert row["esvea"] is esvea
    assert row["pacs_per_day"] == pytest.approx(len(pacs) * 24 / 20)


def test_the_markers_of_a_day_are_missing_in_less():
    row = hours(17, range(60, 60_000, 50))
    assert (row["pacs_per_day"], row["esvea"]) == (None, None)
    assert row["pacs_per_hour"] > 60


@pytest.mark.parametrize(
    ("run_ms", "expected"),
    [
        ([450, 330, 480, 350, 520], 1),
        ([450, 330, 480, 350], 0),
        ([500, 400, 405, 398, 402, 400], 0),
        ([800, 620, 810, 640, 790], 0),
    ],
    ids=["irregular", "four beats", "regular", "slow"],
)
def test_micro_af_is_a_fast_irregular_run_of_five(run_ms, expected):
    rr_ms = [1000] * 200 + run_ms + [1000] * 200
    assert analysed(rr_ms, range(200, 200 + len(run_ms))).summary["micro_af_runs"] == expected


def test_a_burst_of_af_is_one_micro_af_run():
    assert with_events(*EVERY_KIND).summary["micro_af_runs"] == 1
    assert with_events(duration_s=12).summary["micro_af_runs"] is None


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [([800, 810], 100), ([800, 810, 820, 810], 50), ([800], 0), ([800, 800, 800, 810], 75)],
)
def test_fragmentation_counts_the_turns(pattern, expected):
    rr_ms = np.resize(pattern, 1200)
    assert analysed(rr_ms).summary["fragmentation_pct"] == pytest.approx(expected, abs=0.3)


def test_fragmentation_leaves_out_ectopy_and_needs_enough_beats():
    rr_ms = np.full(1200, 800)
    rr_ms[50::50], rr_ms[51::50] = 500, 1000
    assert analysed(rr_ms, range(50, 1200, 50)).summary["fragmentation_pct"] == 0
    assert analysed([800, 810] * 50).summary["fragmentation_pct"] is None


def test_the_extreme_minutes_have_their_times_and_no_dropout_slows_one():
    rr_ms = [1000] * 300 + [1500] * 42 + [1000] * 100 + [8000] + [1000] * 129 + [500] * 122
    row = analysed(rr_ms + [1000] * 100).summary
    assert (row["min_heart_rate_bpm"], row["min_heart_rate_at_s"]) == pytest.approx(
        (40, 300), abs=1
    )
    assert (row["max_heart_rate_bpm"], row["max_heart_rate_at_s"]) == pytest.approx(
        (120, 600), abs=2
    )
    assert (row["pauses"], row["longest_pause_s"]) == (None, None)
    assert analysed([1000] * 50).summary["min_heart_rate_bpm"] is None


def test_the_hours_follow_the_clock_and_add_up():
    analysis = analysed(np.full(9000, 1000.0), [100, 2000, 2001, 2002, 8000])
    table = holter.by_hour(analysis.beats, clock_s=23.5 * 3600)
    assert [hour.start_s for hour in table] == [0, 1800, 5400]
    assert [(hour.pacs, hour.longest_run) for hour in table] == [(1, 1), (3, 3), (1, 1)]
    assert sum(hour.beats for hour in table) == 9000
    page = recording_page(pafcore.analyze(replace(analysis.recording, start=time(23, 30))))
    assert "<td>day 2, 01:00</td>" in page
