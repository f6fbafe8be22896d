import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy import stats

import pafcore
from archives import run
from browser import chromium
from rhythm_cases import fibrillation, sinus
from studies import write_beats

SHEET = """record;patient;name;born;arm;age
A1;007;Jane Doe;1950-01-31;<i>$x$;70,5
a2.hea;007;Jane Doe;1950-01-31;<i>$x$;70,5
b;7;John Roe;1960-02-28;=1+1;60
c;8;Max Poe;1970-03-30;=1+1;50
broken;9;Ann Moe;1980-04-29;=1+1;40
lost;10;Sam Loe;1990-05-28;=1+1;30
"""


@pytest.fixture(scope="module")
def screened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    archive = folder / "archive"
    first_s = write_beats(archive / "a1", sinus(6750), fibrillation(3000), after_s=0)
    write_beats(archive / "a2", fibrillation(1000, seed=1), sinus(2000), after_s=round(first_s))
    write_beats(archive / "b", sinus(14_000, seed=1), after_s=0)
    write_beats(archive / "c", sinus(2250, seed=2))
    write_beats(archive / "stray", sinus(500))
    (archive / "broken.edf").write_text("0       nothing")
    (folder / "sheet.csv").write_text(SHEET)
    run("screen", archive, "-o", folder / "results.csv", "-j", 1, "--events", "--episodes")
    return folder


def study(folder, output, *options):
    sheet = "--patients", folder / "sheet.csv"
    return run("study", folder / "results.csv", *sheet, "-o", output, *options)


@pytest.fixture(scope="module")
def made(screened):
    assert study(screened, screened / "out", "--by", "Arm", "--keep", "age").status == 0
    return screened / "out"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"patient": str})


def test_the_flow_accounts_for_every_loss(made):
    flow = table(made, "flow")
    assert flow["count"].tolist() == [7, 1, 6, 1, 1, 4, 5, 1, 1, 3]
    assert table(made, "left_out").record.tolist() == ["stray", "lost", "broken.edf"]


def test_the_groups_have_their_intervals(made):
    groups = table(made, "groups").set_index(["group", "measure"])
    low, high = stats.binomtest(1, 3).proportion_ci(method="wilson")
    found = groups.loc[("All", "AF found"), ["count", "patients", "low", "high"]]
    assert found.tolist() == pytest.approx([1, 3, 100 * low, 100 * high])
    assert groups.value["Arm: =1+1", "age"] == 55


def test_the_yield_drops_those_whose_recordings_have_ended(made):
    curve = table(made, "af_yield").query("group == 'All'").set_index("hours").af_pct
    assert curve[[1, 2]].tolist() == [0, 50]


def test_an_episode_over_midnight_has_one_onset(made):
    (episode,) = table(made, "episodes").itertuples()
    assert (episode.patient, episode.hour) == ("007", 23)
    assert episode.duration_s == pytest.approx(2400, abs=30)
    hours = table(made, "onset_hours")
    assert (hours.onsets.sum(), hours.recorded_h[22]) == (1, pytest.approx(2))


def test_only_the_named_columns_reach_an_output(made):
    text = "".join(path.read_text("utf-8") for path in made.iterdir())
    assert not [word for word in ("Doe", "Jane", "1950-01", "born") if word in text]
    assert table(made, "patients").Arm.tolist()[:2] == ["<i>$x$", "'=1+1"]


def test_each_figure_is_svg_and_has_its_table(made):
    figures = list(made.glob("*.svg"))
    assert len(figures) == 4
    for path in figures:
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
        assert path.with_suffix(".csv").exists()


def test_the_page_works_offline_in_a_browser(made):
    with chromium() as browser:
        page, requested = browser.new_page(), []
        page.on("request", lambda request: requested.append(request.url))
        page.goto((made / "index.html").as_uri())
        assert "AF found in 1 of 3 analysed patients" in page.inner_text("h1")
        assert "Arm: <i>$x$" in page.inner_text("#groups")
        assert f"pafcore {pafcore.__version__}" in page.inner_text("#methods")
        assert page.evaluate("[...document.images].filter(one => one.naturalWidth).length") == 4
        links = page.evaluate("[...document.links].map(one => one.getAttribute('href'))")
    assert all((made / link).exists() for link in links)
    assert all(url.startswith(("file:", "data:")) for url in requested)


def test_events_and_episodes_have_clock_times(screened):
    for name in ("events", "episodes"):
        first = table(screened, f"results.{name}").iloc[0]
        assert first.onset_time.startswith(("2031-03-04T23:29", "2031-03-04T23:30"))


def test_one_option_leaves_all_dates_out(screened, tmp_path):
    options = "--events", "--episodes", "--reports", tmp_path, "--no-dates", "-j", 1
    run("screen", screened / "archive", "-o", tmp_path / "r.csv", *options)
    study(screened, tmp_path / "study", "--no-dates")
    files = [path for path in tmp_path.rglob("*") if path.suffix in (".csv", ".html", ".journal")]
    assert len(files) > 15
    assert [path.name for path in files if b"2031-03" in path.read_bytes()] == []
    assert table(tmp_path, "r").start_time[0] == "22:00:00"


@pytest.mark.parametrize(("gone", "has_episodes"), [(["*.journal"], True), (["*.*.*"], False)])
def test_episodes_come_from_whatever_lies_beside_the_results(
    screened, tmp_path, gone, has_episodes
):
    shutil.copytree(screened, tmp_path / "copy", ignore=shutil.ignore_patterns("out", *gone))
    study(tmp_path / "copy", tmp_path / "out")
    assert (tmp_path / "out" / "episode_lengths.svg").exists() == has_episodes


def test_a_file_of_the_users_is_not_replaced(screened, tmp_path):
    assert study(screened, tmp_path).status == study(screened, tmp_path).status == 0
    (tmp_path / "patients.csv").write_text("my own work")
    assert study(screened, tmp_path).status == 2
    assert (tmp_path / "patients.csv").read_text() == "my own work"
    assert study(screened, tmp_path, "--overwrite").status == 0


def test_a_study_of_nobody_still_says_why(screened, tmp_path):
    (tmp_path / "s.csv").write_text("record,patient\nlost,1\n")
    run("study", screened / "results.csv", "--patients", tmp_path / "s.csv", "-o", tmp_path / "o")
    assert "Not in the sheet" in (tmp_path / "o" / "index.html").read_text("utf-8")


@pytest.mark.parametrize("release", ["format_1", "release_0_2"])
def test_results_of_earlier_releases_make_a_study(release, tmp_path):
    results = Path(__file__).parents[1] / "archive" / release / "results.csv"
    assert run("study", results, "--patient-from", "record", "-o", tmp_path).status == 0
    expected = pd.read_csv(results).finding.tolist()
    assert table(tmp_path, "patients").finding.tolist() == expected
