"""The papers' columns of the row agree with the methods, and the windows take a choice of them."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pafcore
from archives import run, write_rr
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore.methods.thong import Thong


@pytest.fixture(scope="module", params=range(3))
def analysis(request):
    """Six half hours: ectopy that comes and goes, one mostly in AF, and a short last one."""
    rhythm = synthetic_rhythm(
        11_400,
        seed=request.param,
        pacs_per_hour=4 * request.param,
        pvcs_per_hour=10,
        bigeminy=[(3400, 3590)],
        atrial_runs=[(1000, 5)],
        af=[(5500, 6500)],
    )
    return pafcore.analyze(pafcore.Recording.from_beats(rhythm.times, 1, rhythm.labels))


def test_the_totals_are_those_of_the_windows(analysis):
    row, windows = analysis.summary, analysis.windows
    for name in ("reset", "interpolated", "delayed", "compensatory"):
        assert row[f"thong_{name}_pacs"] == windows[f"thong_{name}"].sum()
    assert row["zong_max_wsum"] == pytest.approx(windows.zong_wsum.max())
    assert row["zong_max_wsum"] > 105
    outside_af = windows.usable_s - windows.af_s
    for name, column in (
        ("thong_bigeminy_power", "thong_power"),
        ("yang_footprint_share", "yang_paf_share"),
    ):
        assert row[name] == pytest.approx(np.average(windows[column], weights=outside_af), rel=0.06)


def test_the_shares_count_the_full_half_hours_in_which_a_method_fires(analysis):
    row, full = analysis.summary, analysis.windows.loc[[0, 1, 2, 4, 5]]
    threshold = analysis.model.section("yang")["event_1"]["threshold"]
    assert row["zong_fired_share"] == (full.zong_wsum > 105).mean()
    assert row["yang_fired_share"] == (full.yang_paf_share > threshold).mean()
    measures = full.filter(like="thong_").rename(columns=lambda name: name.removeprefix("thong_"))
    fired = [
        Thong().decide(measures.loc[a].to_dict(), measures.loc[b].to_dict(), {}).paf_prone
        for a, b in pairwise(full.index)
        if b == a + 1
    ]
    assert row["thong_fired_share"] == np.mean(fired) > 0


def test_what_needs_half_an_hour_is_missing_in_less():
    row = pafcore.analyze(pafcore.Recording.from_rr([800] * 600)).summary
    assert [row[f"{name}_fired_share"] for name in ("thong", "zong", "yang")] == [None] * 3
    assert (row["thong_reset_pacs"], row["zong_max_wsum"]) == (0, 0)
    assert pafcore.analyze(pafcore.Recording.from_rr([800] * 3)).summary["zong_max_wsum"] is None


def test_the_windows_hold_the_chosen_methods(analysis):
    chosen = pafcore.analyze(analysis, methods="yang, thong").windows
    assert {"thong_pacs", "yang_paf_share", "sdnn_ms"} <= set(chosen)
    assert not [name for name in chosen if name.startswith(("zong", "combined", "schreier"))]
    pd.testing.assert_frame_equal(chosen, analysis.windows[chosen.columns])
    with pytest.raises(pafcore.ArgumentError, match="methods: expected any of"):
        pafcore.analyze(analysis, methods=["thang"])


def test_screen_takes_the_choice_too(tmp_path):
    command = "screen", write_rr(tmp_path / "a.txt"), "-o", tmp_path / "out.csv"
    assert "needs it" in run(*command, "--methods", "zong").output
    for choice, has_thong in ((("--methods", "zong"), False), ((), True)):
        assert run(*command, "--windows", *choice).status == 0
        windows = pd.read_csv(tmp_path / "out.windows.csv")
        assert ("thong_pacs" in windows, windows.zong_wsum.notna().all()) == (has_thong, True)
