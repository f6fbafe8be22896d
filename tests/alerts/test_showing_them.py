"""An alert comes first wherever a person reads a finding."""

import json
import re

import pytest

import pafcore
from archives import run
from browser import chromium
from pafcore._archive import read_results
from pafcore._report import pair_page, recording_page
from reviewing import desk_of


def heading(page):
    return " ".join(re.search(r"<h1>(.*?)</h1>", page, re.S)[1].split())


def test_the_row_has_the_gravest_first_and_its_finding_stays_about_af(archive):
    row = pafcore.analyze(archive / "worst").summary
    assert (row["alerts"], row["finding"]) == ("vf vt pause", "unremarkable")
    assert (row["vt_runs"], row["longest_vt_beats"], row["longest_svt_s"]) == (2, 14, 0)
    assert re.match(
        r"Alert: ventricular fib.*; .*\(14 beats\); a pause of 4\.\d s\. ", row["reason"]
    )


def test_the_terminal_starts_with_it(archive):
    lines = run("analyze", archive / "paused").output.splitlines()
    assert lines[1].split() == ["ALERT", "a", "pause"]
    assert "unremarkable (as to AF alone)" in lines[2]
    assert "ALERT" not in run("analyze", archive / "healthy").output


def test_screening_counts_them_draws_their_pages_and_queues_them_first(archive, tmp_path):
    for _ in range(2):  # the second time from the journal
        ran = run("screen", archive, "-o", "results.csv", "--reports", "pages", "-j", 1)
        assert ran.output.splitlines()[1].startswith("ALERTS in 2 recordings (vf 1, vt 1, pause 2)")
    pages = sorted(path.name.partition("-")[0] for path in (tmp_path / "pages").iterdir())
    assert pages == ["af", "index.html", "paused", "worst"]
    queue = desk_of(tmp_path / "results.csv").queue
    assert [item.name for item in queue.items] == ["worst", "paused", "af", "healthy"]
    assert queue.flagged == 3

    with chromium() as browser:
        page = browser.new_page()
        page.goto((tmp_path / "pages/index.html").as_uri())
        page.wait_for_selector("td.finding")
        assert page.inner_text("h1") == "2 recordings with an alert; 3 of 4 recordings flagged"
        badges = page.locator("td.finding .badge").all_text_contents()
        assert badges == ["Alert: vf, vt, pause", "Alert: pause", "AF found", "Unremarkable"]


def test_a_report_is_not_green_and_shows_a_strip_of_each_kind(archive):
    page = recording_page(pafcore.analyze(archive / "worst"))
    assert '<section class="verdict alert">' in page
    assert heading(page).startswith("Alert: ventricular fibrillation or flutter, ventricular tach")
    titles = re.findall(r"<h3><span>\d+</span> (.*?)</h3>", page)
    assert titles[:2] == [
        "Ventricular fibrillation or flutter",
        "Ventricular tachycardia: the longest",
    ]
    assert {"Pause", "Lowest rate", "Highest rate"} <= set(titles)


def test_a_comparison_does_not_hide_one(archive):
    comparison = pafcore.compare(archive / "healthy", archive / "paused", "thong")
    assert comparison.notes[0].startswith("paused: ALERT: a pause of 3")
    assert heading(pair_page(comparison)).startswith("Alert")


def test_the_limits_can_be_set_and_are_recorded(archive, tmp_path):
    worst = pafcore.analyze(archive / "worst", alert_limits={"vt_beats": 15})
    assert worst.summary["alerts"] == "vf pause"
    assert pafcore.analyze(worst, alert_limits="pause_s=5").summary["alerts"] == "vf vt"
    assert "alert_limits" not in pafcore.analyze(archive / "worst").summary["settings"]
    run("screen", archive, "-o", "results.csv", "-j", 1)
    assert run("screen", archive, "-o", "results.csv", "--alert-limits", "pause_s=40").kept == 0
    table = read_results("results.csv")
    assert table.alerts.dropna().tolist() == ["vf vt"]
    assert json.loads(table.settings[0])["alert_limits"] == {"pause_s": 40}
    assert desk_of(tmp_path / "results.csv").settings.alert_limits.pause_s == 40


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ("vt=6", "expected any of vt_beats, pause_s, brady_bpm, svt_s, got 'vt'"),
        ("pause_s=2", "pause_s must be a number from 3 up"),
        ("brady_bpm=50", "from 1 to 40"),
        ("svt_s", "got ''"),
        ({"svt_s": float("nan")}, "got nan"),
        (6, "expected text"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(archive, limits, cause):
    with pytest.raises(pafcore.ArgumentError, match=cause):
        pafcore.analyze(archive / "healthy", alert_limits=limits)
