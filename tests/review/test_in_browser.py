"""A reader at the keyboard, in Chromium."""

import json
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import wfdb

import pafcore
from archives import run, write_rr
from browser import chromium
from long_inputs import repeated_hours
from pafcore._archive import read_results
from reviewing import AF_S, press, request, server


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


def test_two_blind_readers_and_an_adjudicator(browser, archive, results):
    for reader, key in (("A", "x"), ("B", "y")):
        with (
            server(results, "--reviewer", reader, "--blind") as (_, address),
            tab(browser, address) as page,
        ):
            assert page.inner_text("#finding") == "AF found"
            press(page, key, "Enter", "y")
            assert f"{reader} has settled this" in status(page)
            press(page, "Shift+Enter")
            assert status(page).startswith("Reopened")
            press(page, "Enter")
    with (
        server(results, "--reviewer", "C", "--adjudicate") as (_, address),
        tab(browser, address) as page,
    ):
        assert texts(page, "#readers b") == ["A: no AF", "B: AF"]
        assert page.locator(".pane .trace").count() == 6
        press(page, "Enter")
        assert "still disputed" in status(page)
        press(page, "x", "Enter")
        assert "Every dispute is settled" in status(page)
        assert texts(page, "#queue small") == [page.inner_text("#finding")]
    row = pafcore.analyze(archive / "af").summary
    assert (row["af_status"], row["disputed"], row["settled"]) == ("absent", False, True)


def test_full_disclosure_and_the_poincare_plot_lead_to_their_beats(browser, archive):
    pvcs_s = (found := pafcore.analyze(archive / "af").beats).times[found.labels == "V"]
    with server(archive / "af") as (_, address), tab(browser, address) as page:
        press(page, "4", "Home", ">", ">", "ArrowRight", "l")
        assert page.inner_text("#about").startswith("V1 · 15 s a row · page 2 of")
        start_s = page.evaluate("disclosureView.startS")
        canvas = page.locator("#view canvas")
        canvas.click(position={"x": (canvas.bounding_box()["width"] + 104) / 2, "y": 2.5 * 26})
        press(page)
        assert page.evaluate("state.cursorS") == pytest.approx(start_s + 2.5 * 15, abs=0.6)
        assert page.locator(".pane .trace").count() == 2

        press(page, "5")
        box = page.locator("#view canvas").bounding_box()
        for act, before_ms, after_ms in ((page.mouse.down, 650, 1000), (page.mouse.up, 300, 1400)):
            x, y = page.evaluate(f"[poincareView.x({before_ms}), poincareView.y({after_ms})]")
            page.mouse.move(box["x"] + x, box["y"] + max(y, 1))
            act()
        chosen_s = page.evaluate("state.chosenS")
        assert page.inner_text("#about").startswith(f"{len(chosen_s)} beats selected")
        assert np.isin(pvcs_s.round(3), chosen_s).mean() > 0.5
        press(page, "o", "o")
        assert page.evaluate("state.cursorS") == chosen_s[1]


def test_the_beats_on_the_page_stay_those_of_the_server(browser, archive):
    same = """async () => {
      const fetched = decodeBeats(await (await askRecording("/beats")).arrayBuffer());
      return Object.keys(fetched).every((name) => `${fetched[name]}` === `${state.beats[name]}`);
    }"""
    with server(archive / "af") as (_, address), tab(browser, address) as page:
        for keys in (
            "x",
            "2 Home ArrowRight Delete",
            "ArrowRight i",
            "End ArrowLeft x",
            "u",
            "u",
            "u",
        ):
            press(page, *keys.split())
            assert "fault" not in (page.get_attribute("#status", "class") or "")
            assert page.evaluate(same), keys


def test_no_labels_overprint_at_a_high_rate(browser, tmp_path):
    overlaps = """() => {
      const boxes = [...document.querySelectorAll(".strip :is(.beat, .interval, .title)")]
        .map((text) => [text.getAttribute("y"), text.getBoundingClientRect()]);
      return [boxes.length, boxes.filter(([y, a], i) => boxes.slice(0, i).some(
        ([line, b]) => line === y && a.left < b.right && b.left < a.right)).length];
    }"""
    times_s, labels = np.arange(1, 600) / 5, np.resize([*"VVVVN"], 599)
    wfdb.wrann(
        "fast", "atr", np.rint(250 * times_s).astype(int), list(labels), write_dir=str(tmp_path)
    )
    (tmp_path / "fast.hea").write_text("fast 0 250 30000\n")
    with server(tmp_path / "fast", cwd=tmp_path) as (_, address), tab(browser, address) as page:
        for key in ("2", "<", "<"):
            press(page, key)
            shown, overprinted = page.evaluate(overlaps)
            assert (shown > 50, overprinted) == (True, 0)


def test_a_long_recording_shows_its_start_and_edits_the_whole(browser, tmp_path):
    record = repeated_hours(tmp_path, 48)
    with server(record, cwd=tmp_path) as (_, address), tab(browser, address) as page:
        status_code, text, _ = request(address, "/api/recordings/0?preview")
        assert (status_code, json.loads(text)["chart"]["end_s"]) == (200, 6 * 3600)
        press(page, "Shift+X")
        assert page.locator("#events .rejected").count() == 48 // 3
