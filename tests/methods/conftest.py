import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

from pafcore._cli import app
from pafcore._datasets.synthetic import synthetic_rhythm


@pytest.fixture(scope="session")
def write_record():
    """Writes made-up beats as a WFDB record with reviewed annotations and no signal."""

    def write(path, duration_s=1800, **rhythm):
        made = synthetic_rhythm(duration_s, seed=sum(path.name.encode()), **rhythm)
        samples = np.round(made.times * 128).astype(int)
        wfdb.wrann(path.name, "atr", samples, list(made.labels), write_dir=str(path.parent))
        path.with_suffix(".hea").write_text(f"{path.name} 0 128 {duration_s * 128}\n")

    return write


@pytest.fixture(scope="session")
def run():
    """Runs a command and gives its output. An error is raised as it is."""
    return lambda *words: CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False).output
