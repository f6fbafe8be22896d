"""Each branch of the cascade, each threshold's edge, and the order of the tests."""

import numpy as np
import pytest

from pafcore import ArgumentError, Recording, compare
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore.methods.thong import Thong

QUIET = dict.fromkeys(["pacs", "all_pacs", "longest_run", "power", "local_power", "end_level"], 0)
PAC = [(500, "S"), (1100, "N")]


def decide(first, second):
    return Thong().decide(QUIET | first, QUIET | second, {})


def record(*parts):
    """From runs of sinus beats, given by their number, and lists of (interval, label)."""
    beats = [b for part in parts for b in ([(800, "N")] * part if isinstance(part, int) else part)]
    rr_ms, labels = zip(*beats, strict=True)
    return Recording.from_beats(np.cumsum(rr_ms), 1000, labels)


@pytest.mark.parametrize(
    ("test", "measure", "fires", "just_fails"),
    [
        ("High bigeminy rate", "power", (14, 21), (14.1, 21)),
        ("High bigeminy rate", "power", (10, 20.1), (10, 20)),
        ("PAT test", "longest_run", (0, 3), (0, 2)),
        ("PAT test", "longest_run", (5, 6), (6, 6)),
        ("Bigeminy override", "power", (2.5, 10), (2.6, 10)),
        ("Bigeminy override", "power", (0, 9.6), (0, 9.5)),
        ("PAC test", "pacs", (7, 9), (7, 8)),
        ("Global bigeminy", "power", (8, 12), (8.1, 12)),
        ("Global bigeminy", "power", (5, 9.6), (5, 9.5)),
        ("Local bigeminy", "local_power", (2, 7), (2.1, 7)),
        ("Local bigeminy", "local_power", (0, 6.1), (0, 6)),
        ("End-of-record bigeminy", "end_level", (0, 5), (0, 4)),
        ("End-of-record bigeminy", "end_level", (6, 7), (7, 7)),
    ],
)
def test_each_test_fires_at_its_threshold(test, measure, fires, just_fails):
    decision = decide(*({measure: value} for value in fires))
    assert (decision.paf_prone, decision.precedes, decision.path[-1].test) == (True, 1, test)
    assert decision.reason.startswith(f"{test}: {fires[0]} against {fires[1]};")
    assert test not in decide(*({measure: value} for value in just_fails)).reason


@pytest.mark.parametrize(
    ("test", "winner", "loser"),
    [
        ("High bigeminy rate", {"power": 30}, {"power": 15, "longest_run": 9, "pacs": 9}),
        ("PAT test", {"longest_run": 3}, {"power": 15, "pacs": 9}),
        ("Bigeminy override", {"power": 12}, {"power": 3, "pacs": 9}),
        ("PAC test", {"pacs": 2, "power": 4}, {"power": 12, "local_power": 50}),
        ("Global bigeminy", {"power": 12}, {"power": 4, "local_power": 50, "pacs": 1}),
        ("Local bigeminy", {"local_power": 7}, {"end_level": 10}),
    ],
)
def test_a_higher_test_overrides_the_lower_ones(test, winner, loser):
    decision = decide(winner, loser)
    assert (decision.precedes, decision.path[-1].test) == (0, test)
    assert [step.decided for step in decision.path].count(True) == 1


@pytest.mark.parametrize(
    ("first", "second", "precedes"),
    [
        ({}, {}, None),
        ({"pacs": 1, "all_pacs": 4}, {"all_pacs": 4}, 0),
        ({"pacs": 1, "all_pacs": 1}, {"all_pacs": 4}, 1),
    ],
)
def test_without_a_change_it_leans_to_the_record_with_more_pacs(first, second, precedes):
    decision = decide(first, second)
    assert (decision.paf_prone, decision.precedes, len(decision.path)) == (False, precedes, 7)


@pytest.mark.parametrize(
    ("test", "parts"),
    [
        ("PAC test", (500, PAC, 500, PAC, 500)),
        ("PAT test", (500, [(450, "S")] * 3, 500)),
        ("High bigeminy rate", (500, PAC * 300, 500)),
        ("Bigeminy override", (700, PAC * 100, 700)),
        ("Local bigeminy", (750, PAC * 8, 750)),
        ("End-of-record bigeminy", (1500, PAC * 3)),
        ("No test", (500, [(500, "S"), (800, "N")], 500, [(500, "S"), (800, "N")], 500)),
    ],
)
def test_from_beats_to_the_deciding_test(test, parts):
    comparison = compare(record(*parts), record(1500), "thong")
    assert comparison.reason.startswith(test)
    assert comparison.precedes == 0


@pytest.mark.parametrize(
    ("rr_ms", "beats"), [((600,) * 3, 3), ((601, 500, 500), 2), ((700,) * 5, 0)]
)
def test_a_tachycardia_is_a_run_at_100_a_minute_or_more(rr_ms, beats):
    comparison = compare(record(500, [(rr, "S") for rr in rr_ms], 500), record(1000), "thong")
    assert comparison.measures[0]["longest_run"] == beats


def test_a_rate_that_rises_gradually_is_no_paroxysm():
    rise = [(rr_ms, "N") for rr_ms in range(800, 600, -20)]
    comparison = compare(record(500, rise, [(560, "S")] * 9, 500), record(1000), "thong")
    assert comparison.measures[0]["longest_run"] == 0


def test_a_run_may_start_with_an_aberrant_beat():
    comparison = compare(record(500, [(450, "V"), *[(490, "S")] * 4], 500), record(1000), "thong")
    assert comparison.measures[0]["longest_run"] == 4


def test_af_is_a_run_for_the_pat_test_but_holds_no_pac():
    times = synthetic_rhythm(1800, af=[(600, 720)]).times
    comparison = compare(record(2000), Recording.from_beats(times, 1, ["N"] * len(times)), "thong")
    assert (comparison.path[-1].test, comparison.precedes) == ("PAT test", 1)
    assert comparison.measures[1]["all_pacs"] == 0


@pytest.mark.parametrize(
    "constant", [{"boxcar": -1}, {"segment": 2.5}, {"change_ms": np.nan}, {"pat_ms": "600"}]
)
def test_a_senseless_constant_is_refused(constant):
    with pytest.raises(ArgumentError, match=f"^{next(iter(constant))}: expected a "):
        Thong(**constant)


def test_ventricular_bigeminy_counts_only_in_the_literal_reading():
    pair = record(1500), record(700, [(500, "V"), (1100, "N")] * 100, 700)
    assert not compare(*pair, "thong").paf_prone
    assert compare(*pair, Thong(pac_gated=False)).reason.startswith("Bigeminy override")
