"""Rebuilds docs/images/review.png from the demo. Needs the test extra, and Chromium."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browser import chromium  # noqa: E402
from reviewing import press, server  # noqa: E402

PICTURE = ROOT / "docs" / "images" / "review.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        subprocess.run([sys.executable, "-m", "pafcore", "demo", folder], check=True)
        with server(Path(folder, "results.csv"), "--reviewer", "demo") as (_, address):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(address)
            press(page, "y")
            page.screenshot(path=PICTURE)
    print(f"Wrote {PICTURE}: {PICTURE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
