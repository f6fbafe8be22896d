"""Scores on the afpdb learning set, from the raw signals, so that no change erodes them unseen."""

import pytest

from pafcore._evaluate import afpdb
from pafcore._evaluate.request import Request

# Event 1 of 50 and event 2 of 25. Fitted methods are cross-validated.
AT_LEAST = {"combined": (39, 19), "thong": (40, 18), "zong": (40, 21), "yang": (25, 18)}


@pytest.fixture(scope="module")
def scores(data):
    request = Request(database="afpdb", directory=data / "afpdb", methods=tuple(AT_LEAST))
    rows = afpdb.evaluate(request).tables[0].rows
    return {row[0].rstrip("*"): (row[1], row[4]) for row in rows}


@pytest.mark.parametrize("method", AT_LEAST)
def test_learning_set(scores, method):
    event_1, event_2 = scores[method]
    assert (event_1.total, event_2.total) == (50, 25)
    assert event_1.hits >= AT_LEAST[method][0]
    assert event_2.hits >= AT_LEAST[method][1]


def test_the_regression_with_windows_of_long_recordings(data):
    request = Request(
        database="afpdb", directory=data / "afpdb", methods=("combined",), train_with=data
    )
    _, event_1, _, _, event_2, _ = afpdb.evaluate(request).tables[0].rows[0]
    assert event_1.hits >= 42
    assert event_2.hits >= 21
