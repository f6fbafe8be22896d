"""A model file of release 0.1.0 gives the answers that it gave with that release."""

import json
from pathlib import Path

import numpy as np
import pytest

from pafcore import FormatError, Recording, analyze, compare
from pafcore._data.model import resolve

VERSION_1 = Path(__file__).with_name("model-version-1.json")


def recording(every):
    """Half an hour of annotated beats, with a PAC and a couplet in every so many."""
    rr_ms = 800 + 30 * np.sin(np.arange(2300) / 4)
    labels = np.full(len(rr_ms), "N")
    for offset, interval_ms, label in [
        (20, 500, "S"),
        (21, 900, "N"),
        (40, 520, "S"),
        (41, 480, "S"),
        (42, 950, "N"),
    ]:
        rr_ms[offset::every], labels[offset::every] = interval_ms, label
    return Recording.from_beats(np.cumsum(rr_ms), 1000, labels)


def test_the_score_and_the_risk():
    analysis = analyze(recording(700), model=VERSION_1)
    assert analysis.summary["paf_score"] == pytest.approx(0.57757108, rel=1e-6)
    assert analysis.risk.risk.iloc[-1] == pytest.approx(0.070995756, rel=1e-6)


def test_the_combined_method():
    comparison = compare(recording(700), recording(100), model=VERSION_1)
    first, second = comparison.measures
    assert first == pytest.approx({"paf_chance": 0.58322473, "onset_score": 1.18442214}, rel=1e-6)
    assert second == pytest.approx({"paf_chance": 0.77604703, "onset_score": 2.15319856}, rel=1e-6)
    assert (comparison.paf_prone, comparison.precedes) == (True, 1)


def test_it_can_be_saved_and_read_again(tmp_path):
    resolve(VERSION_1).save(tmp_path / "saved.json")
    assert resolve(tmp_path / "saved.json").sections == resolve(VERSION_1).sections


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s["risk"]["weights"].pop("run_pacs"), "risk.weights lacks 'run_pacs'"),
        (lambda s: s["screening"]["weights"].update(clearly_atrial="1"), "a finite number"),
        (lambda s: s["combined"].pop("timing"), "combined lacks 'timing'"),
    ],
)
def test_a_damaged_one_is_refused(tmp_path, change, message):
    content = json.loads(VERSION_1.read_text())
    change(content["sections"])
    (tmp_path / "changed.json").write_text(json.dumps(content))
    with pytest.raises(FormatError, match=message):
        resolve(tmp_path / "changed.json")
