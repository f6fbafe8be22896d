"""`pafcore review` as a reader meets it: the command, and Chromium."""

import os
import sqlite3
import time
from contextlib import closing

import numpy as np
import psutil

from archives import run
from browser import chromium
from long_inputs import large_results, repeated_hours
from reviewing import press, server

# From the click to the frame after the new paper is in the page.
JUMP = """async (share) => {
  const canvas = document.querySelector("#whole canvas"), box = canvas.getBoundingClientRect();
  const started = performance.now();
  const clientX = box.left + 44 + share * (box.width - 54);
  canvas.dispatchEvent(new MouseEvent("click", { clientX, clientY: box.top + 50 }));
  await lastTask;
  await new Promise(requestAnimationFrame);
  return [performance.now() - started, document.querySelector(".pane h3").textContent];
}"""

# From the key to the answer, which comes once the edit is on the disk, and to the next frame.
EDIT = """async (key) => {
  performance.clearResourceTimings();
  const started = performance.now();
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  await lastTask;
  await new Promise(requestAnimationFrame);
  const requests = performance.getEntriesByType("resource");
  const saved = requests.find(({ name }) => name.endsWith("/edits"));
  return [saved.responseEnd - started, performance.now() - started];
}"""
EDITS = {
    "a label": (["ArrowRight"], "v"),
    "a deleted beat": (["ArrowRight"] * 3, "Delete"),
    "a rejected episode": (["1"], "x"),
}


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def load():
    return f"at load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"


def peak_mb(process):
    """Linux keeps the peak; elsewhere this is the present size."""
    try:
        with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1000
    except OSError:
        return psutil.Process(process.pid).memory_info().rss / 1e6


def cpu_s(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def test_two_weeks_in_review(tmp_path, note):
    record = repeated_hours(tmp_path, 14 * 24)
    with chromium() as browser, server(record, cwd=tmp_path) as (process, address):
        page, idle_s = browser.new_page(viewport={"width": 1440, "height": 900}), cpu_s(process)
        page.set_default_timeout(300_000)
        opening_s = seconds(lambda: (page.goto(address), press(page)))
        assert page.locator(".pane .trace").count() == 6
        name = f"Review: the first strip of two weeks, {load()}"
        note(name, f"{opening_s:.1f} s", "under 2 s", opening_s < 2)
        opening_s += seconds(lambda: page.wait_for_selector("#facts:has-text('14 d')"))
        cost = f"{opening_s:.1f} s ({cpu_s(process) - idle_s:.1f} s of the server's CPU)"
        note("Review: all of two weeks, ready for edits", cost)
        peak = peak_mb(process)
        note("Review: the server's peak memory", f"{peak:.0f} MB", "under 400 MB", peak < 400)
        jumps = [page.evaluate(JUMP, share) for share in np.random.default_rng(0).random(50)]
        assert len({caption for _, caption in jumps}) > 40
        ms = [elapsed for elapsed, _ in jumps]
        spread = f"median {np.median(ms):.0f} ms, slowest of 50 {max(ms):.0f} ms"
        note("Review: any moment of two weeks", spread, "under 100 ms", max(ms) < 100)
        for kind, (move, key) in EDITS.items():
            ms = [(press(page, *move), page.evaluate(EDIT, key))[1] for _ in range(9)]
            assert "Saved in" in page.inner_text("#status")
            saved, drawn = np.median(ms, axis=0)
            cost = f"median {saved:.0f} ms; {drawn:.0f} ms until all is redrawn"
            note(f"Review: save {kind} in two weeks", cost, "under 100 ms", saved < 100)
        note("Review: sort two weeks by shape", f"{seconds(lambda: press(page, '3')):.1f} s")
    (tmp_path / "long.dat").unlink()


def test_a_queue_of_100_000_rows(tmp_path, note):
    results, table = tmp_path / "results.csv", large_results()
    table["automatic_finding"] = np.where(table.index % 3, "unremarkable", "paf_prone")
    run("screen", repeated_hours(tmp_path, 3), "-o", results)
    table.iloc[1] = table.iloc[1].to_dict() | {"record": "long", "automatic_finding": "af"}
    table.to_csv(results, index=False)
    with closing(sqlite3.connect(f"{results}.journal")) as journal, journal:
        planned = ((name, f"/data/{name}".encode()) for name in table["record"][2:])
        journal.executemany("INSERT INTO plan VALUES (NULL, ?, ?, 0, '')", planned)
    with chromium() as browser:
        page, started = browser.new_page(), time.perf_counter()
        with server(results) as (process, address):
            ready_s, busy_s = time.perf_counter() - started, cpu_s(process)
            page.goto(address, wait_until="commit")
            page.wait_for_selector("#queue li")
            total_s = time.perf_counter() - started
            assert "of 31,668 flagged" in page.inner_text("#left")
    parts = f"{ready_s:.1f} s to print the address, with {busy_s:.1f} s of CPU"
    name = f"Review: from the command to a queue of 100,000 rows, {load()}"
    note(name, f"{total_s:.1f} s ({parts})", "under 2 s", total_s < 2)
