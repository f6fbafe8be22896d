"""Two readers' verdicts on one recording, and a third's."""

from dataclasses import replace
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from event_cases import with_events
from pafcore._corrections.apply import corrected
from pafcore._corrections.disputes import ruling
from pafcore._corrections.edits import Change, Edit
from pafcore._data.events import Event

AF = Event(60, 180, "af", "likely", "ecg")
_ids = count()


def said(reader, *changes, **fields):
    texts = dict.fromkeys(("at", "record", "path", "sketch", "content"), "")
    parsed = tuple(map(Change.parse, changes))
    return Edit(id=str(next(_ids)), by=reader, **texts, changes=parsed, **fields)


def span(kind, value="af", start_s=60, end_s=180):
    return {"kind": kind, "value": value, "start_s": start_s, "end_s": end_s}


YES, NO = span("rhythm"), span("reject")


@pytest.fixture(scope="module")
def analysis():
    return with_events(AF)


def events(analysis, edits):
    beats = corrected(analysis.beats, edits, analysis._labels_without_af, has_ecg=True)
    return [(e.onset_s, e.end_s, e.rhythm, e.certainty) for e in beats.events]


@pytest.mark.parametrize("other", [NO, span("rhythm", "svt"), span("unusable", "", 50, 200)])
@pytest.mark.parametrize("step", [1, -1])
def test_neither_wins_whoever_came_first(analysis, other, step):
    edits = [said("A", YES), said("B", other)][::step]
    assert events(analysis, edits) == [(60, 180, "af", "possible")]
    (dispute,) = ruling(edits).open
    assert dispute.verdicts == {"A": "af", "B": "svt" if other["value"] == "svt" else None}


@pytest.mark.parametrize(
    "edits",
    [
        [said("A", YES), said("a ", NO)],
        [said("A", YES), said("B", NO), said("B", YES)],
        [said("A", YES), said("B", NO, span("rhythm", "af", 70, 175))],
        [said("A", NO), said("B", span("rhythm", "svt", 200, 210))],
        [said("A", YES), said("B", span("rhythm", "vt", 100, 103))],
        [said("A", span("rhythm", "vt", 100, 103)), said("B", NO)],
        [said("A", YES), said("B", {"kind": "settled"})],
        [said("A", YES), said("B", {"kind": "settled", "left_s": [60, 180]})],
    ],
    ids=[
        "own mind",
        "won over",
        "bounds",
        "elsewhere",
        "run in AF",
        "run spared",
        "format 1",
        "left",
    ],
)
def test_what_is_no_dispute(edits):
    assert ruling(edits).disputes == []


def test_only_the_part_that_they_differ_on_is_in_doubt(analysis):
    edits = [said("A", YES), said("B", NO, span("rhythm", "af", 60, 130))]
    for ordered in (edits, edits[::-1]):
        assert events(analysis, ordered) == [
            (60, 130, "af", "likely"),
            (130, 180, "af", "possible"),
        ]


def test_a_sign_off_without_af_disputes_another_readers_addition():
    edits = [said("A", {"kind": "settled", "left_s": []}), said("B", YES)]
    assert len(ruling(edits).open) == 1
    assert ruling([*edits, said("A", {"kind": "reopened", "value": edits[0].id})]).open == []


def test_af_against_flutter_is_disputed_and_still_counts(analysis):
    edits = [said("A", YES), said("B", span("rhythm", "flutter"))]
    assert len(ruling(edits).open) == 1
    assert [event[-1] for event in events(analysis, edits)] == ["likely"]


@pytest.mark.parametrize(("third", "expected"), [(YES, [(60, 180, "af", "likely")]), (NO, [])])
def test_a_third_verdict_settles_it(analysis, third, expected):
    parties, ruled = [said("A", YES), said("B", NO)], said("C", third)
    # An adjudicator's clock may be slow, and a party may repeat their verdict afterwards.
    for edits in (
        [*parties, ruled],
        [replace(ruled, adjudicates=True), *parties],
        [*parties, ruled, said("A", YES), said("B", NO)],
    ):
        assert events(analysis, edits) == expected
        assert [one.settled_by for one in ruling(edits).disputes] == ["C"]


def test_a_third_verdict_elsewhere_settles_nothing():
    assert ruling([said("A", YES), said("B", NO), said("C", span("rhythm", "af", 200, 260))]).open


verdicts = st.lists(
    st.builds(
        lambda kind, value, start, length: span(kind, value, 40 * start, 40 * (start + length)),
        st.sampled_from(["rhythm", "reject"]),
        st.sampled_from(["af", "svt"]),
        st.integers(0, 3),
        st.integers(1, 3),
    ),
    min_size=1,
    max_size=3,
)


@given(verdicts, verdicts)
def test_the_disputes_do_not_depend_on_whose_edits_came_first(first, second):
    edits = [said("A", *first), said("B", *second)]
    assert ruling(edits).open == ruling(edits[::-1]).open
