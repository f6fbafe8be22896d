import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

NO_DATA = "needs the real recordings: set PAFCORE_DATA to their folder"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real PhysioNet databases."""
    folder = os.environ.get("PAFCORE_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    return Path(folder).expanduser()


def pytest_terminal_summary(terminalreporter):
    """A green run without the recordings has checked no accuracy figure, and must say so."""
    skipped = terminalreporter.stats.get("skipped", [])
    files = Counter(
        one.nodeid.partition("::")[0] for one in skipped if NO_DATA in str(one.longrepr)
    )
    if files:
        terminalreporter.section("left out: the real recordings", yellow=True, bold=True)
        terminalreporter.line(
            f"PAFCORE_DATA is not set, so {files.total()} tests did not run. Nothing was checked "
            "on real ECG: neither accuracy, nor the reading of real files."
        )
        for name, count in sorted(files.items()):
            terminalreporter.line(f"  {count:>4}  {name}")
