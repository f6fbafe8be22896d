"""A reader confirms, rejects, retypes and adds each kind."""

import numpy as np
import pytest

import pafcore
from archives import run
from browser import chromium
from pafcore._archive import read_results
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import render_ecg, synthetic_ecg
from reviewing import desk_of, edit, press, server


def judged(record, *verdicts):
    """The analysis after verdicts, each a kind, a rhythm, and an event or two times."""
    desk = desk_of(record)
    for kind, value, where in verdicts:
        start_s, end_s = (where.onset_s, where.end_s) if hasattr(where, "end_s") else where
        edit(desk, record.name, {"kind": kind, "value": value, "start_s": start_s, "end_s": end_s})
    return pafcore.analyze(record)


def events(record):
    return pafcore.analyze(record, corrections=False).beats.events


@pytest.mark.parametrize(
    ("kind", "value", "label", "alerts"),
    [
        ("rhythm", "vt", "V", "vf vt pause"),
        ("reject", "vt", "Q", "vf pause"),
        ("rhythm", "svt", "S", "vf pause"),
    ],
)
def test_a_verdict_on_a_run_settles_its_labels_and_its_alert(archive, kind, value, label, alerts):
    run = events(archive / "worst")[0]
    analysis = judged(archive / "worst", (kind, value, run))
    assert analysis.beats.between(run.onset_s, run.end_s).labels.tolist() == [label] * 14
    row = analysis.summary
    assert (row["alerts"], row["automatic_alerts"]) == (alerts, "vf vt pause")


def test_rejected_vf_is_noise(archive):
    before = pafcore.analyze(archive / "worst").summary
    row = judged(archive / "worst", ("reject", "vf", events(archive / "worst")[2])).summary
    assert (row["alerts"], row["usable_s"]) == ("vt pause", before["usable_s"])


def test_vf_that_is_called_vt_is_an_alert_though_its_beats_cannot_be_counted(archive):
    first, _, vf, _ = events(archive / "worst")
    row = judged(archive / "worst", ("reject", "vt", first), ("rhythm", "vt", vf)).summary
    assert row["alerts"] == "vt pause"


def test_added_vf_takes_its_beats_away_and_added_vt_relabels_them(archive):
    verdicts = ("rhythm", "vf", (100, 120)), ("rhythm", "vt", (300, 307))
    analysis = judged(archive / "healthy", *verdicts)
    assert len(analysis.beats.between(100, 120)) == 0
    assert set(analysis.beats.between(300, 307).labels) == {"V"}
    assert (analysis.summary["alerts"], analysis.summary["usable_s"]) == ("vf vt", 880)


@pytest.mark.parametrize("kind", ["reject", "rhythm"])
def test_a_verdict_on_af_does_not_sweep_a_ventricular_rhythm_away(archive, kind):
    analysis = judged(archive / "worst", (kind, "af", (50, 600)))
    assert analysis.summary["alerts"] == "vf vt pause"
    # An episode goes on through the two runs, but not through 20 s of VF.
    assert len(analysis.af_episodes) == 2 * (kind == "rhythm")


def test_a_short_part_of_an_episode_between_two_runs_stays_af_when_confirmed(archive):
    runs = [("rhythm", "vt", (start_s, start_s + 3)) for start_s in (280, 295)]
    judged(archive / "healthy", *runs, ("rhythm", "af", (200, 400)))
    analysis = judged(archive / "healthy", ("rhythm", "af", (283, 295)))
    assert analysis.events.rhythm.tolist() == ["af", "vt", "af", "vt", "af"]
    assert analysis.af_episodes.tolist() == [[200, 400]]


def test_a_slow_rate_is_rejected_and_added_only_where_it_is_slow(archive):
    times = np.append(np.arange(1, 100, 2.2), np.arange(100, 400, 0.9))
    write_wfdb(record := archive / "slow", render_ecg(times))
    assert judged(record, ("reject", "brady", events(record)[0])).summary["alerts"] is None
    assert judged(record, ("rhythm", "brady", (10, 60))).summary["alerts"] == "brady"
    with pytest.raises(pafcore.ArgumentError, match="under 40 a minute for 30 s"):
        judged(record, ("rhythm", "brady", (200, 300)))


def test_at_the_keyboard(archive):
    write_wfdb(archive / "strip", synthetic_ecg(20, leads=("II",)))
    run("screen", archive, "-o", "results.csv", "-j", 1)
    with server("results.csv") as (_, address), chromium() as browser:
        page = browser.new_page()
        page.goto(address)
        press(page)
        assert page.inner_text("#finding") == "Alert: vf, vt, pause · Unremarkable"
        assert page.inner_text("#queue li small") == "Alert: vf, vt, pause"
        listed = page.locator("#events li > :nth-child(2)").all_text_contents()
        assert [text.partition(",")[0] for text in listed] == ["VF", "VT", "Pause", "VT"]
        press(page, "x", "Shift+F", "y", "Shift+T")
        assert page.inner_text("#finding") == "Alert: vf, pause · Unremarkable"
        press(page, "j", "j", "j", "j", "2", "Shift+T")
        assert (page.inner_text("#name"), page.inner_text("#finding")[:9]) == ("strip", "Alert: vt")
    run("screen", archive, "-o", "results.csv", "-j", 1)
    alerts = read_results("results.csv").set_index("record").alerts
    assert (alerts["worst"], alerts["strip"]) == ("vf pause", "vt")
