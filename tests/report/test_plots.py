import numpy as np
import pandas as pd
import pytest

from pafcore import ArgumentError, Recording, analyze, p_wave_average, plots


@pytest.mark.parametrize("name", ["timeline", "ecg", "poincare", "p_wave", "footprints"])
def test_a_notebook_can_show_each_plot(eventful, name):
    assert getattr(plots, name)(eventful)._repr_png_().startswith(b"\x89PNG")


def test_the_timeline_marks_each_pac_in_its_range(eventful):
    tachogram = plots.timeline(eventful, start_s=800, end_s=1300).axes[0]
    beats = eventful.beats.between(800, 1300)
    (marks,) = (line for line in tachogram.lines if line.get_label() == "S")
    assert np.array_equal(marks.get_xdata(), beats.times[beats.labels == "S"])
    assert tachogram.get_xlim() == (800, 1300)


def test_the_poincare_plot_sets_each_interval_against_the_next():
    source = Recording.from_beats(np.cumsum([800, 800, 500, 1100] * 30), 1000, "NNSN" * 30)
    drawn = {
        tuple(point)
        for line in plots.poincare(source).axes[0].lines
        for point in line.get_xydata().round().tolist()
    }
    assert drawn == {(800, 500), (500, 1100), (1100, 800), (800, 800)}


def test_the_strip_shows_the_labels_of_its_beats_and_each_lead(eventful):
    beats = eventful.beats
    start_s = beats.times[beats.labels == "S"][0] - 3
    axes = plots.ecg(eventful, start_s, duration_s=6).axes[0]
    labels = [text.get_text() for text in axes.texts if text.get_text() in set("NSVQ")]
    assert labels == beats.between(start_s, start_s + 6).labels.tolist()
    traces = [line.get_ydata() for line in axes.lines if len(line.get_ydata()) > 500]
    assert len(traces) == len(eventful.recording.signal.leads)
    first = round(start_s * eventful.recording.signal.fs)
    lead = eventful.recording.signal.millivolts(first - 2, first + 1000)[:, 0]
    shifted = (lead[shift : shift + len(traces[0])] for shift in range(5))
    assert max(abs(np.corrcoef(traces[0], part)[0, 1]) for part in shifted) > 0.99


def test_the_p_wave_plot_draws_the_average_from_its_onset(calm):
    average = p_wave_average(calm, end_s=1800)
    lead = average.main_lead
    (line,) = plots.p_wave(calm).axes[0].lines
    time_ms, uv = line.get_xydata().T
    assert time_ms[uv.argmax()] == pytest.approx(
        average.peak_ms[lead] - average.onset_ms[lead], abs=8
    )
    assert uv.max() == pytest.approx(1000 * average.mv[average.span([lead]), lead].max(), rel=0.05)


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
