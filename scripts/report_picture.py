"""Rebuilds docs/images/report.png from the demo. Needs the test extra, and Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import pafcore
from pafcore._datasets.demo import write_archive
from pafcore._report import recording_page

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH = 1200


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        write_archive(Path(folder))
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.25
        )
        page.set_content(recording_page(pafcore.analyze(Path(folder, "af"))))
        page.locator(".range").filter(has_text=" to ").wait_for()
        timeline = page.locator("section").nth(1).bounding_box()
        top_part = {
            "x": 0,
            "y": 0,
            "width": WIDTH,
            "height": timeline["y"] + timeline["height"] + 14,
        }
        page.screenshot(path=PICTURE, full_page=True, clip=top_part)
    print(f"Wrote {PICTURE}: {PICTURE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
