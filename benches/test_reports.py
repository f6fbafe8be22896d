import subprocess
import sys
import time

import numpy as np

from browser import chromium
from long_inputs import large_results, repeated_hours
from pafcore._report import overview_page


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
    note("Report of a day of ECG, whole command", f"{seconds:.1f} s", "under 2.5 s", seconds < 2.5)
    note("Report of a day, size", megabytes(page), "under 10 MB", page.stat().st_size < 10e6)


def test_two_weeks_report(tmp_path, note):
    page, _ = report(repeated_hours(tmp_path, 14 * 24))
    (tmp_path / "long.dat").unlink()
    note("Report of two weeks, size", megabytes(page), "under 20 MB", page.stat().st_size < 20e6)
    zoom = seconds_in_browser(page, lambda page: page.get_by_label("Zoom in").click())
    note("Report of two weeks in Chromium: open, zoom", zoom)


def test_overview_of_100_000_rows(tmp_path, note):
    table = large_results()
    page, start = tmp_path / "overview.html", time.perf_counter()
    page.write_text(overview_page(table), encoding="utf-8")
    cost = f"{time.perf_counter() - start:.1f} s, {megabytes(page)}"
    note("Overview of 100,000 rows: time, size", cost)
    response = seconds_in_browser(
        page,
        lambda page: page.get_by_role("button", name="Recording", exact=True).click(),
        lambda page: page.get_by_role("button", name="PAF score").click(),
        lambda page: page.get_by_label("Filter by name").fill("site-7/"),
    )
    note("Overview of 100,000 rows in Chromium: open, slowest sort or filter", response)
