"""A model file of release 0.2.0 gives the scores that it gave with that release."""

from pathlib import Path

import numpy as np
import pytest

from pafcore import Recording, analyze

VERSION_2 = Path(__file__).with_name("model-version-2.json")


@pytest.mark.parametrize(
    ("every", "score"), list(zip((700, 60), [0.5610726588617577, 0.9031418436794294], strict=True))
)
def test_the_score(every, score):
    rr_ms, labels = 800 + 30 * np.sin(np.arange(2300) / 4), np.full(2300, "N")
    for offset, interval_ms in {20: 500, 21: 900, 40: 520, 41: 480, 42: 950}.items():
        rr_ms[offset::every], labels[offset::every] = interval_ms, "NS"[interval_ms < 600]
    row = analyze(Recording.from_beats(np.cumsum(rr_ms), 1000, labels), model=VERSION_2).summary
    assert row["paf_score"] == pytest.approx(score)
    assert (row["finding"], row["paf_score_low"], row["paf_percentile"]) == (
        "paf_prone",
        None,
        None,
    )
