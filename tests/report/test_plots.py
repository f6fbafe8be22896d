import numpy as np
import pandas as pd
import pytest

from pafcore import ArgumentError, Recording, analyze, plots


@pytest.mark.parametrize("name", ["timeline", "ecg", "poincare", "p_wave", "footprints"])
def test_a_notebook_can_show_each_plot(eventful, name):
    assert getattr(plots, name)(eventful)._repr_png_().startswith(b"\x89PNG")


def test_the_timeline_marks_each_pac_in_its_range(eventful):
    tachogram = plots.timeline(eventful, start_s=800, end_s=1300).axes[0]
    beats = eventful.beats.between(800, 1300)
    (marks,) = (line for line in tachogram.lines if line.get_label() == "S")
    assert np.array_equal(marks.get_xdata(), beats.times[beats.labels == "S"])
    assert tachogram.get_xlim() == (800, 1300)


def test_footprints_read_in_order_of_time():
    rr_ms = ([800] * 20 + [700] + [900] * 20) * 9
    source = Recording.from_beats(np.cumsum(rr_ms), 1000, "N" * len(rr_ms))
    names = [label.get_text() for label in plots.footprints(source).axes[0].get_yticklabels()]
    assert "↓ ↑ = = = =" in names
    assert not any("↑ ↓" in name for name in names)


def test_distributions_count_the_measured_rows(results):
    scores = plots.distributions(results).axes[0]
    assert sum(bar.get_height() for bar in scores.patches) == 60


def test_what_cannot_be_drawn_is_explained(calm):
    intervals = Recording.from_rr([800] * 100)
    for draw in (plots.ecg, plots.p_wave):
        with pytest.raises(ArgumentError, match="ECG"):
            draw(intervals)
    with pytest.raises(ArgumentError, match="start_s"):
        plots.ecg(calm, 99_999)
    with pytest.raises(ArgumentError, match="duration_s"):
        plots.ecg(calm, duration_s=600)
    with pytest.raises(ArgumentError, match="results"):
        plots.distributions("results.csv")


def test_a_wide_table_that_pandas_read_is_plotted_without_a_warning(eventful, tmp_path):
    pd.DataFrame([analyze(eventful, features="hrv,pwave").summary]).to_csv(tmp_path / "wide.csv")
    assert len(plots.distributions(pd.read_csv(tmp_path / "wide.csv")).axes) == 4
