import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real PhysioNet databases."""
    folder = os.environ.get("PAFCORE_DATA")
    if not folder:
        pytest.skip("needs the real recordings: set PAFCORE_DATA to their folder")
    return Path(folder).expanduser()
