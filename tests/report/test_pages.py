import html
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from typer.testing import CliRunner

import pafcore
from pafcore import ArgumentError, Recording
from pafcore._cli import app
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore._report import overview_page, pair_page, recording_page, timeline, wording
from pafcore._report.examples import examples
from pafcore._report.strip import strip
from pafcore._report.verdicts import contrasting_windows
from pafcore._util.words import duration


def words(page):
    visible = re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", visible)).split())


def labelled(rr_ms, labels):
    return pafcore.analyze(Recording.from_beats(np.cumsum([0, *rr_ms]), 1000, labels))


def run(*arguments):
    return CliRunner().invoke(app, [str(part) for part in arguments], catch_exceptions=False)


def test_the_page_has_the_finding_and_its_evidence(eventful):
    text = words(recording_page(eventful))
    for expected in (
        "Atrial fibrillation was recorded",
        eventful.summary["reason"],
        "started 2024-03-01 23:30",
        "Lead-up to an AF onset",
        "6 PACs in a row, at",
        "Longest atrial bigeminy",
        "Ventricular beat",
        "Unusable stretch",
        "Shaded from onset to offset",
        "Most frequent footprints",
        "the one with the highest PAC rate",
        *("thong", "zong", "yang", "langley", "schreier", "hickey"),
    ):
        assert expected in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_intervals_alone_give_a_page_without_strips():
    rhythm = synthetic_rhythm(1800, pacs_per_hour=200, atrial_runs=[(600, 5)])
    page = recording_page(pafcore.analyze(Recording.from_rr(np.diff(rhythm.times) * 1000)))
    assert 'class="strip"' not in page
    for expected in ("Longest atrial run", "timing alone", "Poincaré", "it needs the ECG"):
        assert expected in words(page)


@pytest.mark.parametrize(
    "recording",
    [
        Recording.from_rr([800]),
        Recording.from_beats([0], 1),
        Recording.from_ecg(np.full(6000, np.nan), 100),
        Recording.from_ecg(np.random.default_rng(0).normal(size=(40_000, 12)), 2000),
        Recording.from_beats(np.arange(900), 1, "V" * 900),
        synthetic_ecg(400, af=[(0, 400)]).recording(),
    ],
)
def test_any_recording_gets_a_page(recording):
    analysis = pafcore.analyze(recording)
    page = recording_page(analysis)
    assert analysis.summary["reason"] in words(page)
    assert not re.search(r"\b(nan|None)\b", words(page))
    assert not re.search(r'="[^"]*\b(nan|inf)\b', page.partition("<script>")[0])


def test_threads_draw_the_same_page(eventful):
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(recording_page, [eventful] * 3))) == 1


def test_each_category_of_pac_gets_its_own_example():
    steady, rr_ms, labels = [1000] * 20, [], "N"
    for pair in ((600, 1000), (450, 550), (600, 1200), (600, 1400)):
        rr_ms += [*steady, *pair]
        labels += "N" * 20 + "SN"
    analysis = labelled(rr_ms + steady, labels + "N" * 20)
    found = {example.title: example.time_s for example in examples(analysis, analysis.beats)}
    del found["Baseline rhythm"]
    assert found == pytest.approx(
        {
            "PAC with sinus reset": 20.6,
            "Interpolated PAC": 42.05,
            "PAC with delayed reset": 63.2,
            "PAC with full compensatory pause": 85.0,
        }
    )


def test_the_methods_get_the_busiest_half_hour_and_a_quiet_one_apart_from_it():
    rhythm = synthetic_rhythm(7200, bigeminy=[(4400, 4700)], af=[(4800, 5700)])
    analysis = pafcore.analyze(Recording.from_beats(rhythm.times, 1, rhythm.labels))
    busiest, quietest = (window.beats for window in contrasting_windows(analysis))
    assert busiest.end_s == pytest.approx(4800, abs=5)
    assert "S" not in quietest.labels
    assert quietest.end_s <= busiest.start_s or quietest.start_s >= busiest.end_s


def test_a_rate_counts_usable_time_only_and_is_missing_without_it():
    minute = [1000] * 28 + [600, 1400] + [1000] * 30
    half = minute[:30]
    rr_ms, beats = [*minute, *half, 90_000, *minute], "N" * 28 + "SN"
    analysis = labelled(rr_ms, "N" + beats + "N" * 30 + beats + "N" + beats + "N" * 30)
    rate = timeline.lanes(analysis, analysis.beats)[0].values
    assert rate == pytest.approx([60, 120, np.nan, 60], rel=0.03, nan_ok=True)


@pytest.mark.parametrize(("size_mv", "mm_per_mv"), [(1, 10), (9, 5)])
def test_a_strip_is_to_scale(size_mv, mm_per_mv):
    ecg = np.zeros(2000)
    ecg[400:600] = size_mv
    ecg[1000:1010] = np.nan
    analysis = pafcore.analyze(Recording.from_ecg(ecg, 200))
    paper = strip(analysis.recording.signal, analysis.beats, 1.0)
    (trace,) = paper.traces
    raised = paper.x_mm[trace.y_mm < trace.y_mm[0]]
    assert (raised[0] - paper.x_mm[0], np.ptp(raised)) == pytest.approx((25, 25), abs=0.2)
    assert trace.y_mm[0] - trace.y_mm[300] == size_mv * mm_per_mv
    assert np.ptp(trace.pulse[1]) == paper.mm_per_mv == mm_per_mv
    assert paper.path(trace.y_mm).count("M") == 2


@pytest.mark.parametrize("method", ["thong", "zong"])
def test_the_pair_page_shows_thongs_path_whatever_the_method(calm, method):
    busy = pafcore.analyze(synthetic_ecg(1800, atrial_runs=[(900, 5)]).recording())
    comparison = pafcore.compare(calm, busy, method)
    text = words(pair_page(comparison))
    assert comparison.reason in text
    assert re.search(r"High bigeminy rate .* does not fire PAT test .* 0 against 5 fires: B", text)


def test_failures_are_grouped_by_cause(results):
    text = words(overview_page(results))
    assert "1 of 64 recordings flagged" in text
    assert "2 recordings declares … samples, but … holds …" in text
    assert "1 recording unknown lead" in text


def test_an_empty_table_has_an_overview(results):
    assert "0 of 0 recordings" in words(overview_page(results.iloc[:0]))


def test_wording():
    lengths = [duration(s) for s in (0, 59.6, 61, 3560, 3599.7, 90_000, 1_209_600)]
    assert lengths == ["0 s", "1 min", "1 min 1 s", "59 min 20 s", "1 h", "25 h", "14 d"]
    shares = [wording.percent(share) for share in (0, 1e-5, 0.1234, 0.99999, 1)]
    assert shares == ["0%", "<0.1%", "12.3%", ">99.9%", "100%"]


@pytest.fixture
def rr_file(tmp_path):
    path = tmp_path / "archive" / "a&b.txt"
    path.parent.mkdir()
    np.savetxt(path, np.diff(synthetic_rhythm(900, pacs_per_hour=500).times) * 1000, "%.0f")
    return path


def test_the_command_tells_a_recording_from_results(rr_file, tmp_path):
    page, table = tmp_path / "new" / "page.html", tmp_path / "results.csv"
    run("report", rr_file, "-o", page)
    assert "recording report" in words(page.read_text("utf-8"))
    run("screen", rr_file.parent, "-o", table)
    run("report", table, "-o", page)
    assert "1 of 1 recording flagged" in words(page.read_text("utf-8"))


def test_the_command_spares_other_files(rr_file, tmp_path):
    theirs = tmp_path / "notes.html"
    theirs.write_text("mine")
    with pytest.raises(ArgumentError, match="--overwrite"):
        run("report", rr_file, "-o", theirs)
    with pytest.raises(ArgumentError, match=r"must end in \.html"):
        run("report", rr_file, "-o", rr_file, "--overwrite")
    assert theirs.read_text() == "mine"
    run("report", rr_file, "-o", theirs, "--overwrite")
    assert "recording report" in theirs.read_text("utf-8")
