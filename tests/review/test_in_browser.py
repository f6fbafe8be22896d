"""A reader at the keyboard, in Chromium."""

import shutil
from contextlib import contextmanager

import pytest

import pafcore
from archives import run, write_rr
from browser import chromium
from pafcore._archive import read_results
from reviewing import AF_S, press, server


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@contextmanager
def tab(browser, address):
    faults = []
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda one: one.url.startswith(address[:20]) or faults.append(one.url))
        page.goto(address)
        press(page)
        yield page
    assert faults == []


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def status(page):
    return page.inner_text("#status")


def choose_group(page, label):
    """The first with that label."""
    labels = texts(page, "#groups b")
    press(page, *["ArrowLeft"] * len(labels), *["ArrowRight"] * labels.index(label))
    assert page.inner_text("#groups [aria-current] b") == label
    return int(page.inner_text("#about").split()[0].replace(",", ""))


def test_edits_outlive_a_kill_and_reach_the_row(browser, archive, results):
    before = read_results(results).set_index("record").loc["af"]
    with (
        server(results, "--reviewer", "Reader A") as (process, address),
        tab(browser, address) as page,
    ):
        assert [text.split()[0] for text in texts(page, ".pane h3")] == ["Onset", "Middle", "End"]
        assert page.locator(".pane .trace").count() == 6
        press(page, "x", "3")
        assert page.inner_text("#finding") != "AF found"
        relabelled = choose_group(page, "V")
        press(page, "q")
        assert f"Labelled {relabelled} beats Q" in status(page)
        choose_group(page, "N")
        press(page, "v", "u")
        assert status(page).startswith("Undone: Labelled")
        groups = texts(page, "#groups figcaption")
        process.kill()
        process.wait()
        press(page, "v")
        assert status(page).startswith("Not saved")
    with server(results) as (_, address), tab(browser, address) as page:
        assert (page.inner_text("#name"), page.locator("#events .rejected").count()) == ("af", 1)
        assert "beats Q, by Reader A" in status(page)
        press(page, "3")
        assert texts(page, "#groups figcaption") == groups
        press(page, "Enter")
        assert page.locator("#queue .settled").count() == 1
    assert run("screen", archive, "-o", results, "-j", 1).kept == 1
    row = read_results(results).set_index("record").loc["af"]
    assert (row.reviewed, row.automatic_finding, row.af_status) == (True, "af", "absent")
    assert (row.af_episodes, row.pvcs) == (0, before.pvcs - relabelled)
    assert relabelled >= 10


def test_two_tabs_keep_each_others_edits(browser, archive, results):
    with (
        server(results) as (_, address),
        tab(browser, address) as one,
        tab(browser, address) as two,
    ):
        press(one, "x")
        press(two, "y")
        assert "another tab" in status(two)
        assert two.locator("#events .rejected").count() == 1
        press(one, "2", "Home", "ArrowRight", "v")
        press(two, "2", "Home", "ArrowRight", "ArrowRight", "ArrowRight", "q")
        press(one, "ArrowRight", "s")
        press(two, "u")
    analysis = pafcore.analyze(archive / "af")
    assert analysis.beats.labels[:3].tolist() == ["V", "S", "N"]
    assert analysis.summary["af_status"] == "absent"


def test_the_whole_ecg_from_the_keyboard_and_the_timeline(browser, archive):
    found = pafcore.analyze(archive / "af").beats
    onset = int(found.in_af.argmax())
    with server(archive / "af") as (_, address), tab(browser, address) as page:
        press(page, "Home", *["ArrowRight"] * 3, "[", "2", "Home", "w")
        assert " V after " in page.inner_text("#about")
        press(page, "Home", "p")
        assert " S after " in page.inner_text("#about")
        press(page, "+", ">")
        assert "50 mm/s  ·  20 mm/mV" in texts(page, ".pane h3")[0]
        press(page, "<", "Home", *["ArrowRight"] * 3, "c", "ArrowRight")
        assert f"calipers: {found.rr_ms[3]:.0f} ms"[:12] in page.inner_text("#about")
        press(page, "Escape", "Delete", "ArrowRight", "ArrowRight", "x", "ArrowRight", "i")
        canvas = page.locator("#whole canvas")
        width = canvas.bounding_box()["width"] - 54
        canvas.click(position={"x": 44 + width * 2 / 3, "y": 60})
        press(page)
        assert page.inner_text("#about")[:7] in ("00:09:5", "00:10:0")
        press(page, "c", *["PageDown"] * 4, "f", "PageDown", "c", "PageDown", "g")
        press(page, "Home", "e")
        assert page.inner_text("#about").startswith("00:03:2")
    beats = pafcore.analyze(archive / "af").beats
    af, flutter = (event for event in beats.events if event.evidence == "reviewer")
    assert found.times[onset] < af.onset_s < AF_S[0] + 15
    assert (flutter.rhythm, flutter.onset_s) == ("flutter", pytest.approx(600, abs=4))
    gone = [time_s for time_s in found.times[:9] if time_s not in beats.times]
    assert gone == found.times[[3, 5]].tolist()
    assert beats.times[5] == pytest.approx(found.times[6:8].mean(), abs=0.002)
    assert len(beats.unusable) == len(found.unusable) + 2


def test_names_and_notes_stay_text_and_beat_times_show_as_intervals(browser, archive, results):
    markup = "<img src=x onerror=alert(1)>"
    shutil.rmtree(archive)
    write_rr(archive / f"{markup}.txt", "af")
    write_rr(archive / "other.txt")
    run("screen", archive, "-o", results, "-j", 1)
    with (
        server(results, "--reviewer", f"</script>{markup}") as (_, address),
        tab(browser, address) as page,
    ):
        assert page.inner_text("#name") == f"{markup}.txt"
        assert page.locator(".pane .stem").count() > 30
        press(page, "m")
        page.keyboard.type(markup)
        press(page, "Enter", "Enter")
        assert "without a verdict" in status(page)
        page.reload()
        press(page, "Shift+Y", "3")
        assert page.input_value("#note") == markup
        assert "no ECG" in page.inner_text("#view")
        assert page.locator("img").count() == 0
        press(page, "/", "o", "t", "h", "Enter")
        assert page.inner_text("#name") == "other.txt"
        (archive / "other.txt").unlink()
        press(page, "u")
        assert page.inner_text("#name") == f"{markup}.txt"
