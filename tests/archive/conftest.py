import pytest

from archives import run, write_archive


@pytest.fixture
def archive(tmp_path):
    """Six R-R lists and a broken file, which a test may change."""
    return write_archive(tmp_path / "archive", 6)


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """An archive long enough to interrupt, and the tables of an uninterrupted run."""
    folder = tmp_path_factory.mktemp("large")
    archive = write_archive(folder / "archive", 1500)
    assert run("screen", archive, "-o", folder / "out.csv", "--episodes").status == 1
    return archive, (folder / "out.csv").read_bytes(), (folder / "out.episodes.csv").read_bytes()
