import io

import pytest
from pypdf import PdfReader

import pafcore
from browser import chromium
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._report import overview_page, pair_page, recording_page

WHOLE = "day 1, 23:30:00 to day 2, 01:00:00"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page, and fails the test if it logs, throws, opens a dialog or fetches anything."""
    page, incidents = browser.new_page(), []
    path = tmp_path / "page.html"
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda incident: incidents.append(incident))
    page.on("request", lambda sent: sent.url == path.as_uri() or incidents.append(sent.url))

    def open_page(html, width=1200):
        path.write_text(html, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(path.as_uri())
        for output in page.locator(".range").all():
            output.filter(has_text=" to ").wait_for()
        return page

    yield open_page
    page.close()
    assert incidents == []


def column(page, name):
    return page.locator(f"#ranking td.{name}").all_text_contents()


def picture(page):
    return page.locator("canvas").evaluate("canvas => canvas.toDataURL()")


def test_the_timeline_zooms_and_pans(visit, eventful):
    page = visit(recording_page(eventful))
    shown, whole = page.locator(".range"), picture(page)
    assert shown.inner_text() == WHOLE
    page.get_by_label("Zoom in").click()
    assert shown.inner_text() == "day 1, 23:52:30 to day 2, 00:37:30"
    assert picture(page) != whole
    page.get_by_label("Later").click()
    assert shown.inner_text() == "day 2, 00:15:00 to day 2, 01:00:00"
    page.locator("canvas").press("0")
    assert (shown.inner_text(), picture(page)) == (WHOLE, whole)

    box = page.locator("canvas").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 44 + (box["width"] - 54) * 0.105, box["y"] + 100)
    assert "PACs/h" in page.locator(".readout").inner_text()
    page.mouse.up()
    assert shown.inner_text().startswith("day 1, 23:30:00 to day 1, 23:39:")


def test_an_episode_links_to_its_place_on_the_timeline(visit, eventful):
    page = visit(recording_page(eventful))
    page.get_by_role("link", name="day 1, 23:55:0").and_(page.locator(".episodes a")).click()
    assert page.locator(".range").inner_text().startswith("day 1, 23:54:1")


def test_the_browser_gets_every_beat(visit, eventful):
    page = visit(recording_page(eventful))
    times = page.evaluate(
        """async () => [...decodeBeats(await unpack(
            JSON.parse(document.querySelector(".timeline script").textContent).beats)).times]"""
    )
    assert times == pytest.approx(eventful.beats.times, abs=0.001)


def test_markup_in_names_stays_text(visit, eventful, calm, markup):
    for html in (recording_page(eventful), pair_page(pafcore.compare(eventful, calm))):
        page = visit(html)
        assert markup in page.title()
        assert markup in page.locator(".subject b").first.inner_text()
        assert page.locator(".strip .lead").first.text_content().startswith(markup[:30])
        assert page.locator("img").count() == 0


def test_the_ranking_sorts_filters_and_pages(visit, results, markup):
    page = visit(overview_page(results, {"r59": "pages/r 59#.html"}))
    assert column(page, "record")[:3] == [markup, "r59", "r58"]
    assert page.get_by_role("link").get_attribute("href") == "pages/r%2059%23.html"
    score = page.get_by_role("button", name="PAF score")
    score.click()
    assert column(page, "record")[:2] == ["r59", "r58"]
    score.click()
    assert column(page, "record")[:2] == ["r0", "r1"]
    page.get_by_label("Next page").click()
    assert column(page, "record")[0] == "r25"

    page.get_by_label("Filter by name").fill("R5")
    assert column(page, "record") == ["r5", *(f"r5{digit}" for digit in range(10))]
    page.get_by_label("Filter by name").fill("")
    page.get_by_role("button", name="Failed").click()
    assert column(page, "record") == ["a", "b c", "d"]
    assert markup in column(page, "reason")[2]
    page.get_by_label("Finding").select_option("unusable")
    assert page.locator(".range").inner_text() == "No recording matches"
    assert page.locator("img").count() == 0


def test_no_page_is_wider_than_a_phone(visit, eventful, calm, results):
    pair = pair_page(pafcore.compare(eventful, calm))
    for html in (recording_page(eventful), pair, overview_page(results)):
        assert visit(html, width=360).evaluate("document.documentElement.scrollWidth") == 360


def test_strips_print_at_25_mm_a_second(visit, eventful):
    page = visit(recording_page(eventful))
    page.emulate_media(media="print")
    strip = page.locator(".strip").first
    assert strip.evaluate("svg => svg.getScreenCTM().a") == pytest.approx(96 / 25.4, rel=0.001)


@pytest.mark.parametrize("seconds", [1, 600])
def test_a_page_without_beats_still_works(visit, seconds):
    page = visit(
        recording_page(pafcore.analyze(pafcore.Recording.from_ecg([0] * 128 * seconds, 128)))
    )
    page.get_by_label("Zoom in").click()
    page.locator("canvas").hover()
    assert page.locator("h1").inner_text() == "This recording cannot be judged"


def test_every_printed_page_has_the_recording_its_number_and_the_version(visit, browser):
    if int(browser.version.split(".")[0]) < 131:
        pytest.skip("needs Chromium 131, which first printed text in a page's margins")
    name = 'a"b</style>\\41'
    page = visit(
        recording_page(pafcore.analyze(synthetic_ecg(900, pacs_per_hour=60).recording(name)))
    )
    sheets = [one.extract_text() for one in PdfReader(io.BytesIO(page.pdf(format="A4"))).pages]
    assert len(sheets) > 2
    assert "Signature" in sheets[0]
    for number, text in enumerate(sheets, 1):
        for part in (name, f"Page {number} of {len(sheets)}", f"pafcore {pafcore.__version__}"):
            assert part in text
