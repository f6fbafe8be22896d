import math

import numpy as np
import pytest

import pafcore
from pafcore import ArgumentError, Recording, methods
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore._evaluate import afpdb
from pafcore._evaluate.request import Request
from pafcore.methods._base import Pair, Stretch
from pafcore.methods.langley import Langley

DISCRIMINANTS = ["maier", "vikman", "dechazal", "hickey"]


def labelled(rr_ms, labels=None):
    times_ms = np.concatenate([[0.0], np.cumsum(rr_ms)])
    return Recording.from_beats(times_ms, 1000, labels or "N" * len(times_ms))


def measure(name, recording):
    return methods.get(name).measure(Stretch.last_window(pafcore.analyze(recording)))


def rhythm(seed, pacs_per_hour):
    beats = synthetic_rhythm(1800, seed=seed, pacs_per_hour=pacs_per_hour)
    rr_ms = np.diff(beats.times) * 1000
    # The synthetic pause lies just on Langley's limit, so make it a clean reset.
    rr_ms[beats.labels[:-1] == "S"] /= 1.1
    return labelled(rr_ms, "".join(beats.labels))


@pytest.mark.parametrize(
    ("early", "following", "expected"),
    [
        (790, 1090, (1, 0)),
        (790, 910, (1, 0)),
        (810, 1000, (0, 0)),
        (700, 1110, (0, 0)),
        (700, 1290, (0, 0)),
        (700, 1310, (0, 1)),
    ],
)
def test_langleys_thresholds(early, following, expected):
    found = measure("langley", labelled([1000] * 30 + [early, following] + [1000] * 30))
    assert (found["atrial"], found["ventricular"]) == expected


def test_langley_prefers_late_ectopics_to_many_early_ones():
    quiet, burst = [1000] * 600, ([1000] * 20 + [700]) * 3 + [1000] * 5
    late, early = labelled(quiet + burst), labelled(burst * 3 + quiet)
    assert pafcore.compare(late, early, "langley").precedes == 0
    assert pafcore.compare(labelled(quiet), early, "langley").precedes == 1


def test_langley_refuses_an_empty_average():
    with pytest.raises(ArgumentError, match="average_beats"):
        Langley(average_beats=0)


def test_hickey_tells_a_reset_from_a_pause():
    steady = [1000] * 20
    rr_ms = [*steady, 600, 1000, *steady, 600, 1400, *steady, 600, 1400, *steady]
    labels = "N" * 21 + "S" + "N" * 21 + "S" + "N" * 21 + "V" + "N" * 21
    found = measure("hickey", labelled(rr_ms, labels))
    assert [found[name] for name in ("premature", "pacs_reset", "pacs_no_reset")] == [3, 1, 1]


def test_vikman_picks_the_less_complex_record():
    noise = np.random.default_rng(0).normal(size=1500)
    irregular, repetitive = 800 + 30 * noise, 800 + 40 * np.sin(np.arange(1500) * 1.6) + noise
    assert pafcore.compare(labelled(irregular), labelled(repetitive), "vikman").precedes == 1


def test_dechazal_finds_a_modulation_in_its_band():
    found = measure("dechazal", labelled(500 + 10 * np.sin(math.tau * 0.1 * np.arange(2000))))
    assert found.pop("power_150_250_mhz_ms2") == pytest.approx(50, rel=0.01)
    assert sum(found.values()) < 0.1


@pytest.mark.parametrize("name", ["langley", *DISCRIMINANTS])
def test_a_fit_carries_over_to_new_subjects(name):
    def pair(seed, paf):
        rates = (150, 600) if paf else (0, 0)
        first, second = (measure(name, rhythm(2 * seed + at, rates[at])) for at in (0, 1))
        return Pair(str(seed), first, second, paf, 1 if paf else None)

    method = methods.get(name)
    fitted = method.fit([pair(seed, seed % 2 == 0) for seed in range(12)])
    healthy, ill = pair(20, False), pair(21, True)
    assert not method.decide(healthy.first, healthy.second, fitted).paf_prone
    decision = method.decide(ill.second, ill.first, fitted)
    assert (decision.paf_prone, decision.precedes) == (True, 0)
    with pytest.raises(ArgumentError, match=name):
        method.fit([ill, ill])


@pytest.mark.parametrize("name", DISCRIMINANTS)
def test_missing_measures_decide_nothing(name):
    method = methods.get(name)
    missing = dict.fromkeys(method.features, math.nan)
    fitted = method.fitted(pafcore.analyze(labelled([800] * 9)).model)
    assert not method.decide(missing, missing, fitted).paf_prone
    assert method.decide(missing, measure(name, rhythm(0, 300)), fitted).precedes is None


def test_scores_on_the_learning_set(data):
    at_least = {  # event 1 of 50 and event 2 of 25, cross-validated
        "langley": (33, 16),
        "maier": (36, 19),
        "vikman": (33, 16),
        "dechazal": (35, 17),
        "hickey": (33, 16),
    }
    names = tuple(at_least)
    result = afpdb.evaluate(Request(database="afpdb", directory=data / "afpdb", methods=names))
    assert len(result.tables[0].rows) == len(names)
    for name, event_1, _, _, event_2, *_ in result.tables[0].rows:
        assert event_1.hits >= at_least[name.rstrip("*")][0], name
        assert event_2.hits >= at_least[name.rstrip("*")][1], name
