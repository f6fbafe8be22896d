"""What a notebook needs: tables, axes, parts of a recording, and other packages' objects."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
import wfdb
from matplotlib.figure import Figure

import pafcore
from pafcore import plots
from pafcore._datasets.demo import write_wfdb
from pafcore._datasets.synthetic import synthetic_ecg


@pytest.fixture(scope="module")
def made():
    return synthetic_ecg(900, af=[(600, 750)], pacs_per_hour=60)


@pytest.fixture(scope="module")
def analysis(made):
    return pafcore.analyze(made.recording())


def test_beats_as_a_table(analysis):
    table = analysis.beats.to_dataframe()
    assert (table.label == "S").sum() == analysis.summary["pacs"]
    assert table.time_s[table.in_af].agg(["min", "max"]).tolist() == pytest.approx(
        [600, 750], abs=3
    )
    timed = pafcore.analyze(pafcore.Recording.from_rr([800] * 9)).beats.to_dataframe()
    assert timed.is_paced.isna().all()


@pytest.mark.parametrize("name", ["timeline", "ecg", "poincare", "p_wave", "footprints"])
def test_a_plot_draws_in_the_given_axes(analysis, name):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert getattr(plots, name)(analysis, ax=right) is figure
    assert (left.has_data(), right.has_data()) == (False, True)
    assert all(axes.get_position().x0 > 0.5 for axes in figure.axes[1:])


def test_a_part_keeps_the_times_of_the_whole(analysis):
    before, during = (pafcore.analyze(analysis, start_s=s, end_s=s + 400) for s in (100, 500))
    assert (before.summary["af_status"], before.summary["duration_s"]) == ("absent", 400)
    assert during.summary["af_burden"] == pytest.approx(150 / 400, abs=0.02)
    np.testing.assert_array_equal(during.af_episodes, analysis.af_episodes)
    assert before.risk.time_s.tolist() == list(range(120, 500, 60))
    assert before.windows[["start_s", "end_s"]].to_numpy().tolist() == [[100, 500]]
    assert json.loads(before.summary["settings"])["end_s"] == 500
    with pytest.raises(pafcore.ArgumentError, match="start_s: the recording ends"):
        pafcore.analyze(analysis, start_s=1000)


@pytest.mark.parametrize("physical", [True, False])
def test_a_wfdb_record_is_a_source(made, tmp_path, physical):
    write_wfdb(tmp_path / "r", made)
    held = pafcore.analyze(wfdb.rdrecord(tmp_path / "r", physical=physical))
    assert (held.recording.name, held.summary["finding"]) == ("r", "af")
    np.testing.assert_allclose(held.recording.signal.millivolts(0, 99), made.ecg[:99], atol=0.01)
    with pytest.raises(pafcore.ArgumentError, match="holds no samples"):
        pafcore.analyze(wfdb.rdheader(tmp_path / "r"))


def test_an_mne_raw_is_a_source(made):
    mne = pytest.importorskip("mne")
    volts = np.vstack([np.zeros(len(made.ecg)), made.ecg.T / 1000])
    info = mne.create_info(["Fz", "A", "B"], made.fs, ["eeg", "ecg", "ecg"])
    raw = mne.io.RawArray(volts, info, verbose=False)
    raw.set_meas_date(datetime(2031, 3, 4, 22, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([200], [50], ["BAD_ACQ_SKIP"]))
    held = pafcore.analyze(raw.crop(60))
    assert held.summary["start_time"] == "2031-03-04T22:01:00"
    np.testing.assert_allclose(held.af_episodes, [[540, 690]], atol=3)
    np.testing.assert_allclose(held.recording.gaps, [[140, 190]])
    np.testing.assert_allclose(held.recording.signal.millivolts(0, 9), made.ecg[7680:7689], 1e-5)
    assert len(pafcore.analyze(raw, leads="B").recording.signal.leads) == 1
