import math
from dataclasses import replace

import numpy as np
import pytest

from pafcore import ArgumentError, Recording, analyze, compare
from pafcore.methods._base import Pair, Stretch
from pafcore.methods.yang import Yang
from pafcore.methods.zong import Zong
from pafcore.methods.zong_search import ZongSearch


def with_apcs(*minutes, label="S"):
    """Half an hour at 60 a minute, with a beat 0.4 s early just before each of the minutes."""
    times, labels = np.arange(1801.0), np.full(1801, "N")
    early = [round(60 * minute) for minute in minutes]
    times[early] -= 0.4
    labels[early] = label
    return Recording.from_beats(times, 1, labels)


def measured(method, recording):
    return method.measure(Stretch.last_window(analyze(recording)))


def test_wsum_counts_the_last_ten_minutes_by_their_time():
    measures = Zong().columns(measured(Zong(), with_apcs(5, 19, 25)), {})
    assert measures["apcs"] == 3
    assert measures["wsum"] == pytest.approx(math.exp((25 - 0.4 / 60) / 6.33))


def test_wsum_is_missing_and_not_zero_when_its_window_is_unusable():
    cut_off = replace(with_apcs(5, 15), gaps=np.array([[1100.0, 1801.0]]))
    comparison = compare(cut_off, with_apcs(29.9), "zong")
    assert math.isnan(comparison.measures[0]["wsum"])
    assert (comparison.paf_prone, comparison.path[-1].test) == (True, "Order by APC count")


@pytest.mark.parametrize(("minute", "prone"), [(29.5, True), (29.4, False)])
def test_one_apc_in_the_last_half_minute_passes_the_threshold(minute, prone):
    comparison = compare(with_apcs(), with_apcs(minute), "zong")
    assert (comparison.paf_prone, comparison.precedes) == (prone, 1)


@pytest.mark.parametrize(
    ("statistic", "threshold", "prone"),
    [("max", 85, False), ("max", 80, True), ("sum", 134, True), ("diff", 32, False)],
)
def test_the_three_statistics(statistic, threshold, prone):
    # The two WSUMs are 51.9 and 83.3.
    method = Zong(statistic=statistic, threshold=threshold)
    assert compare(with_apcs(25), with_apcs(28), method).paf_prone == prone


def test_an_unknown_statistic_is_refused():
    with pytest.raises(ArgumentError, match="statistic: expected max, sum or diff"):
        Zong(statistic="mean")


def test_the_plain_count_ignores_timing_and_settles_equal_wsums():
    many_early, one_late = with_apcs(1, 2, 3), with_apcs(29)
    assert compare(many_early, one_late, "zong").precedes == 1
    assert compare(many_early, one_late, "zong_count").precedes == 0
    assert compare(many_early, with_apcs(), "zong").precedes == 0


@pytest.mark.parametrize(("label", "labelled", "literal"), [("S", 1, 1), ("N", 0, 1), ("V", 0, 0)])
def test_which_labels_may_be_apcs(label, labelled, literal):
    recording = with_apcs(25, label=label)
    assert measured(Zong(), recording)["apcs"] == labelled
    assert measured(Zong(labelled_only=False), recording)["apcs"] == literal


def test_the_grid_search_finds_the_statistic_that_separates_the_groups():
    # The healthy have many APCs in both records, and the patients a few in one.
    method = ZongSearch()
    steady = [(range(30 - n, 30), range(30 - n, 30)) for n in (1, 4, 9)]
    changed = [((), range(30 - n, 30)) for n in (2, 3, 5)]
    pairs = [
        Pair(str(pair), *(measured(method, with_apcs(*m)) for m in pair), pair in changed, None)
        for pair in steady + changed
    ]
    fitted = method.fit(pairs)
    assert fitted["statistic"] == "diff"
    assert all(method.decide(p.first, p.second, fitted).paf_prone == p.paf_prone for p in pairs)


def test_yang_learns_the_footprints_of_a_pattern_and_finds_it_again():
    method = Yang()
    quiet, busy = (measured(method, with_apcs(*m)) for m in ((), np.arange(21, 29.9, 0.2)))
    fitted = method.fit([Pair("p", busy, quiet, True, 0), Pair("n", quiet, quiet, False, None)])
    # Shorter, longer, shorter, then three times equal.
    assert 1 + 2 * 3 + 1 * 9 in fitted["event_2"]["codes"]
    assert 0 not in fitted["event_1"]["codes"]
    new = measured(method, with_apcs(*np.arange(22, 29.9, 0.25)))
    decision = method.decide(quiet, new, fitted)
    assert (decision.paf_prone, decision.precedes) == (True, 1)
    assert not method.decide(quiet, quiet, fitted).paf_prone
