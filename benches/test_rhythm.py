"""What a day's beats cost after detection, beside the time that wfdb takes just to read them."""

import numpy as np
import pytest
import wfdb

import pafcore
from pafcore._data.model import Model
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore._detect.beats import find_beats
from pafcore._predict.finding import assess


@pytest.mark.parametrize("has_labels", [True, False], ids=["labelled", "times only"])
def test_a_days_beats_to_af_and_score(race, tmp_path, has_labels):
    day = synthetic_rhythm(86_400, pacs_per_hour=100, pvcs_per_hour=20, af=[(30_000, 37_000)])
    samples = np.rint(day.times * 128).astype(np.int64)
    wfdb.wrann("day", "atr", samples, day.labels.tolist(), fs=128, write_dir=str(tmp_path))
    recording = pafcore.Recording.from_beats(samples, 128, day.labels if has_labels else None)
    model = Model()
    race(
        f"A day's beats to AF and score, {'labelled' if has_labels else 'times only'}",
        ours=lambda: assess(find_beats(recording, model), model),
        peer=lambda: wfdb.rdann(str(tmp_path / "day"), "atr"),
        peer_name="wfdb.rdann",
        target=50,
    )
