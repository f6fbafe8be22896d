"""What the row, the terminal, the pages and the annotations make of events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

from archives import run, write_rr
from event_cases import EVERY_KIND, POSSIBLE_AF, with_events
from pafcore._data.events import Event
from pafcore._data.labels import Q
from pafcore._report import overview_page, recording_page
from pafcore._report.overview import ranking
from pafcore.io.wfdb import writer


def test_the_table_has_a_row_for_each_event():
    table = with_events(*EVERY_KIND).events
    assert list(table)[:5] == ["onset_s", "end_s", "rhythm", "certainty", "evidence"]
    assert table.rhythm.tolist() == [event.rhythm for event in EVERY_KIND]
    assert table.duration_s.tolist() == [45, 40, 40, 10, 12, 4.5]
    assert table.heart_rate_bpm[:5].between(62, 78).all()
    assert np.isnan(table.heart_rate_bpm[5])


def test_a_table_without_events_keeps_its_columns():
    table = with_events().events
    assert table.empty
    assert table.dtypes.equals(with_events(*EVERY_KIND).events.dtypes)


def test_a_part_of_the_beats_has_its_part_of_the_events():
    part = with_events(*EVERY_KIND).beats.between(150, 180)
    assert part.events == (replace(POSSIBLE_AF, end_s=180),)
    assert part.af_status == "possible"


def test_flutter_counts_as_af_and_is_named():
    analysis = with_events(EVERY_KIND[1])
    row = analysis.summary
    assert (row["finding"], row["af_status"], row["af_episodes"]) == ("af", "present", 1)
    assert "atrial flutter" in row["reason"]
    assert "Atrial flutter was recorded" in recording_page(analysis)


@pytest.mark.parametrize(("duration_s", "finding"), [(600, "paf_prone"), (220, "unusable")])
def test_possible_af_is_never_unremarkable_and_is_not_counted(duration_s, finding):
    analysis = with_events(POSSIBLE_AF, duration_s=duration_s)
    row = analysis.summary
    assert (row["finding"], row["af_status"]) == (finding, "possible")
    assert (row["af_burden"], row["af_episodes"]) == (0, 0)
    assert row["reason"].startswith("Possible AF (40 s)")
    assert "possible AF" in repr(analysis)
    assert "Possible AF: its onset" in recording_page(analysis)


def test_a_clean_strip_is_no_bad_recording():
    analysis = with_events(duration_s=12)
    row = analysis.summary
    assert (row["af_status"], row["paf_score"], row["message"]) == ("absent", None, None)
    assert "no AF; too short for a PAF score" in repr(analysis)
    assert "unusable" not in repr(analysis)
    assert "<h1>No AF; too short for a PAF score" in recording_page(analysis)


def test_a_strip_of_af_is_af():
    analysis = with_events(Event(0.0, 12.0, "af", "likely", "ecg"), duration_s=12)
    assert (analysis.summary["finding"], analysis.summary["af_status"]) == ("af", "present")
    assert (analysis.summary["af_burden"], analysis.summary["pacs_per_hour"]) == (1, None)
    assert "Atrial fibrillation was recorded" in recording_page(analysis)


@pytest.mark.parametrize("duration_s", [12, 600])
def test_a_hidden_atrial_rhythm_is_not_cleared(duration_s):
    count = len(with_events(duration_s=duration_s).beats)
    paced = {"codes": np.full(count, Q, np.uint8), "is_paced": np.ones(count, bool)}
    row = with_events(duration_s=duration_s, **paced).summary
    assert (row["finding"], row["af_status"], row["af_burden"]) == ("unusable", None, None)
    assert row["paced_share"] == 1
    assert "hides the atrial rhythm" in row["message"]


def test_the_overview_ranks_possible_af_between_af_and_the_rest():
    rows = {
        "short": with_events(duration_s=12).summary,
        "prone": with_events().summary | {"finding": "paf_prone", "paf_score": 0.99},
        "possible": with_events(POSSIBLE_AF).summary,
        "af": with_events(EVERY_KIND[0]).summary,
    }
    table = pd.DataFrame([row | {"record": name} for name, row in rows.items()])
    assert ranking(table).record.tolist() == ["af", "possible", "prone", "short"]
    page = overview_page(table)
    assert "3 of 4 recordings flagged" in page
    assert "Unusable recordings" not in page


def test_the_page_lists_the_events_and_shows_the_pause():
    analysis = with_events(*EVERY_KIND)
    assert (analysis.summary["pauses"], analysis.summary["longest_pause_s"]) == (1, 4.5)
    page = recording_page(analysis)
    for name in ("Atrial flutter", "Possible AF", "Supraventricular tachycardia", "AF burst"):
        assert f"<td>{name}</td>" in page
    assert 'aria-label="ECG: Pause"' in page


def test_annotations_hold_likely_rhythms_as_marks_and_the_rest_as_comments(tmp_path):
    writer.write(with_events(*EVERY_KIND).beats, 128, tmp_path / "a.paf", overwrite=False)
    read = wfdb.rdann(str(tmp_path / "a"), "paf")
    notes = [(at / 128, note) for at, note in zip(read.sample, read.aux_note, strict=True) if note]
    assert [note for _, note in notes if note.startswith("(")][1::2] == [
        *("(AFIB", "(AFL", "(SVTA", "(AFIB")
    ]
    assert [one for one in notes if not one[1].startswith("(")] == [
        (160, "possible af starts"),
        (200, "possible af ends"),
        (300, "pause starts"),
        (304.5, "pause ends"),
    ]


def test_screen_writes_the_events_from_the_journal(tmp_path):
    for kind in ("af", "healthy"):
        write_rr(tmp_path / "in" / f"{kind}.txt", kind)
    command = "screen", tmp_path / "in", "-o", tmp_path / "out.csv"
    assert run(*command).status == 0
    assert run(*command, "--events").kept == 2
    (event,) = pd.read_csv(tmp_path / "out.events.csv").itertuples()
    assert (event.record, event.rhythm, event.evidence) == ("af.txt", "af", "timing")
    assert (event.onset_s, event.end_s) == pytest.approx((600, 900), abs=9)
