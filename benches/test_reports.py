import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import pafcore
from browser import chromium
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore._report import overview_page

EVENTS = {"pacs_per_hour": 200, "pvcs_per_hour": 20, "af": [(2400, 2700)], "bigeminy": [(900, 930)]}


def repeated_hours(folder, hours):
    """A two-lead record at 128 Hz. It repeats too seldom for the page's compression to notice."""
    samples = np.round(200 * synthetic_ecg(3 * 3600, **EVENTS).ecg).astype("<i2").tobytes()
    with (folder / "long.dat").open("wb") as file:
        file.writelines([samples] * (hours // 3))
    leads = "".join(f"long.dat 16 200/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
    (folder / "long.hea").write_text(f"long 2 128 {hours * 3600 * 128}\n{leads}")
    return folder / "long"


def report(source):
    """The page, and the seconds that the whole command took."""
    page, start = source.with_suffix(".html"), time.perf_counter()
    subprocess.run([sys.executable, "-m", "pafcore", "report", source, "-o", page], check=True)
    return page, time.perf_counter() - start


def seconds_in_browser(path, *actions):
    """To open the page, and then for the slowest of the actions."""
    with chromium() as browser:
        page = browser.new_page()
        moments = [time.perf_counter()]
        page.goto(path.as_uri())
        page.locator(".range").filter(has_text=" to ").wait_for()
        moments.append(time.perf_counter())
        for action in actions:
            action(page)
            moments.append(time.perf_counter())
    opening, *rest = np.diff(moments)
    return f"{opening:.1f} s, {max(rest):.2f} s"


def megabytes(path):
    return f"{path.stat().st_size / 1e6:.1f} MB"


def test_a_days_report(tmp_path, note):
    page, seconds = report(repeated_hours(tmp_path, 24))
    note("Report of a day of ECG, whole command", f"{seconds:.1f} s", "under 5 s", seconds < 5)
    note("Report of a day, size", megabytes(page), "under 10 MB", page.stat().st_size < 10e6)


def test_two_weeks_report(tmp_path, note):
    page, _ = report(repeated_hours(tmp_path, 14 * 24))
    (tmp_path / "long.dat").unlink()
    note("Report of two weeks, size", megabytes(page), "under 20 MB", page.stat().st_size < 20e6)
    zoom = seconds_in_browser(page, lambda page: page.get_by_label("Zoom in").click())
    note("Report of two weeks in Chromium: open, zoom", zoom)


@pytest.fixture
def large_results():
    """Rows that differ in every number, of which one in twenty failed."""
    rhythm, rng, count = (
        synthetic_rhythm(1800, **EVENTS | {"af": []}),
        np.random.default_rng(0),
        100_000,
    )
    row = pafcore.analyze(pafcore.Recording.from_beats(rhythm.times, 1, rhythm.labels)).summary
    table = pd.DataFrame([row] * count).assign(
        record=[
            f"site-{n % 40}/{code:012x}.edf"
            for n, code in enumerate(rng.integers(2**48, size=count))
        ],
        paf_score=rng.random(count),
        pacs_per_hour=rng.lognormal(2, 2, count),
        duration_s=rng.uniform(80_000, 90_000, count),
        usable_s=rng.uniform(60_000, 80_000, count),
    )
    table["reason"] += table["pacs_per_hour"].map(" ({:.2f})".format)
    failed = table.index % 20 == 0
    table["status"] = table["status"].mask(failed, "error")
    table["message"] = ("/data/" + table["record"] + ": the file is empty").where(failed)
    return table


def test_overview_of_100_000_rows(tmp_path, note, large_results):
    page, start = tmp_path / "overview.html", time.perf_counter()
    page.write_text(overview_page(large_results), encoding="utf-8")
    cost = f"{time.perf_counter() - start:.1f} s, {megabytes(page)}"
    note("Overview of 100,000 rows: time, size", cost)
    response = seconds_in_browser(
        page,
        lambda page: page.get_by_role("button", name="Recording", exact=True).click(),
        lambda page: page.get_by_role("button", name="PAF score").click(),
        lambda page: page.get_by_label("Filter by name").fill("site-7/"),
    )
    note("Overview of 100,000 rows in Chromium: open, slowest sort or filter", response)
