"""Tables that could pass for something else: each is read rightly, or refused with the remedy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from pafcore import FormatError, analyze, read
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore.io import discover
from recording_files import PATIENT, intervals_ms, lead_names, millivolts, saved
from table_files import intervals_of, table_text

FS = 125
ECG = np.round(synthetic_ecg(30, fs=FS).ecg[:, 0] * 1000).astype(int)
SAMPLE_S = np.arange(len(ECG)) / FS
RR = intervals_ms()
ENDS = np.cumsum(RR) / 1000
AF = np.round(np.diff(synthetic_rhythm(400, af=[(0, 400)]).times) * 1000).astype(int)
AF_ENDS = np.cumsum(AF) / 1000


def pulse_wave(fs, noise=2):
    seconds = np.arange(20 * max(fs, 100)) / fs
    phase = (1.2 * seconds + 0.1 * np.sin(seconds)) % 1
    wave = np.exp(-(((phase - 0.25) / 0.1) ** 2)) + 0.4 * np.exp(-(((phase - 0.55) / 0.13) ** 2))
    return np.round(800 + 300 * wave + np.random.default_rng(0).normal(0, noise, len(wave)))


def beside_ecg(kind):
    beat = np.searchsorted(ENDS, SAMPLE_S)
    is_new = np.diff(beat, prepend=0) > 0
    return {
        "held": RR[beat],
        "sparse": np.where(is_new, RR[beat].astype(str), ""),
        "zeros": RR[beat] * is_new,
        "interpolated": np.round(np.interp(SAMPLE_S, ENDS, RR), 2),
    }[kind]


@pytest.mark.parametrize("header", ["time,ecg,rr", "time,value,rr", "ecg,rr"])
@pytest.mark.parametrize("kind", ["held", "sparse", "zeros", "interpolated"])
def test_intervals_beside_an_ecg_are_not_its_rows(tmp_path, kind, header):
    columns = [SAMPLE_S, ECG, beside_ecg(kind)][-1 - header.count(",") :]
    path = saved(tmp_path / "r.csv", table_text(header, *columns).replace(",\n", "\n"))
    assert_allclose(millivolts(read(path, fs=FS))[:, 0], ECG)
    assert read(path, fs=FS, leads=header.split(",")[-2]).duration_s == 30


def test_the_intervals_beside_an_ecg_can_be_chosen_only_if_each_stands_once(tmp_path):
    path = saved(tmp_path / "r.csv", table_text("t,ecg,rr", SAMPLE_S, ECG, beside_ecg("held")))
    with pytest.raises(FormatError, match="repeated over several rows"):
        read(path, column="rr")
    saved(path, table_text("t,ecg,rr", SAMPLE_S, ECG, beside_ecg("sparse")))
    assert_allclose(intervals_of(read(path, column="rr")), RR[1:32])


def test_a_voltage_beside_each_interval_is_no_ecg(tmp_path):
    path = saved(tmp_path / "r.csv", table_text("time,rr,R (mV)", ENDS, RR, -RR % 7 / 5 - 2))
    assert_allclose(intervals_of(read(path)), RR)


@pytest.mark.parametrize("rate", [0.8, 1.4, 2, 4, 10])
@pytest.mark.parametrize("form", ["time,RR", "time_ms,ibi", "", "npy"])
def test_a_resampled_tachogram_is_refused(tmp_path, form, rate):
    times = np.arange(1, AF_ENDS[-1], 1 / rate)
    values = np.round(np.interp(times, AF_ENDS, AF))
    times = np.round(times * 1000) if "ms" in form else np.round(times, 4)
    path = saved(tmp_path / "r.csv", table_text(form, times, values))
    if form == "npy":
        np.save(path := tmp_path / "r.npy", np.column_stack([times, values]))
    with pytest.raises(FormatError, match=r"the rows are no.*--values"):
        read(path)


@pytest.mark.parametrize("header", ["", "rr"])
@pytest.mark.parametrize("cubic", [False, True])
def test_a_tachogram_is_refused_without_its_times_too(tmp_path, header, cubic):
    times = np.arange(1, AF_ENDS[-1], 0.25)
    values = CubicSpline(AF_ENDS, AF)(times) if cubic else np.interp(times, AF_ENDS, AF)
    with pytest.raises(FormatError, match="resampled tachogram"):
        read(saved(tmp_path / "r.csv", table_text(header, np.round(values))))


@pytest.mark.parametrize("title", ["# Sampling rate: 1 Hz", "R-R series, resampled at 2 Hz"])
def test_a_tachogram_is_refused_on_its_titles_word(tmp_path, title):
    with pytest.raises(FormatError, match="as a resampled tachogram does"):
        read(saved(tmp_path / "r.csv", table_text(f"{title}\nrr", AF)))


@pytest.mark.parametrize("title", ["Rate: 72", "Heart rate: 120", "Frequency: 50 Hz"])
def test_other_rates_in_a_title_are_not_the_sampling_rate(tmp_path, title):
    with pytest.raises(FormatError, match="no sampling rate"):
        read(saved(tmp_path / "r.csv", table_text(f"{title}\necg", ECG)))


def test_values_overrules_a_time_column_with_a_warning(tmp_path):
    path = saved(tmp_path / "r.csv", table_text("time,rr", np.arange(len(AF)), AF))
    recording = read(path, values="rr_ms")
    assert_allclose(intervals_of(recording), AF)
    assert "does not fit" in recording.warnings[0]


@pytest.mark.parametrize("period", [4, 10, 16])
def test_paced_breathing_is_no_sampled_signal(tmp_path, period):
    rr = np.round(900 + 150 * np.sin(2 * np.pi * np.arange(900) / period))
    assert_allclose(intervals_of(read(saved(tmp_path / "r.txt", table_text("", rr)))), rr)


@pytest.mark.parametrize("fs", [25, 50, 100, 250, 1000])
@pytest.mark.parametrize("scale", [1, 0.001])
def test_a_bare_pulse_wave_is_no_list_of_intervals(tmp_path, fs, scale):
    np.save(tmp_path / "r.npy", pulse_wave(fs) * scale)
    text = saved(tmp_path / "r.txt", table_text("", np.round(pulse_wave(fs) * scale, 3)))
    for path in (text, tmp_path / "r.npy"):
        for given in (None, max(fs, 50)):
            with pytest.raises(FormatError, match="--values"):
                read(path, fs=given)


def test_a_pulse_wave_is_no_ecg(tmp_path):
    wave = pulse_wave(FS) - 900
    with pytest.raises(FormatError, match="too smooth for an ECG"):
        read(saved(tmp_path / "r.txt", table_text("", wave)), fs=FS)
    both = saved(tmp_path / "r.csv", table_text("ch1,ch2", wave, ECG[: len(wave)]))
    assert_allclose(millivolts(read(both, fs=FS))[:, 0], ECG[: len(wave)])


@pytest.mark.parametrize(
    "title",
    [
        "# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12\n# Labels:= EMG",
        "# Sampling Rate (Hz):= 1000.00",
        "Surface EMG of the forearm, second trial\n\nvalue",
        "EMG (mV)",
        "ppg_green",
    ],
)
def test_noise_of_the_size_of_intervals_is_refused_on_the_files_own_word(tmp_path, title):
    noise = np.round(np.random.default_rng(0).normal(512, 60, 5000))
    with pytest.raises(FormatError, match=r"(another signal|states a rate).*--values"):
        read(saved(tmp_path / "r.txt", table_text(title, noise)))
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize(
    "title", ["# Sampling rate: 128 Hz", "# R-R intervals from PPG\n# Sampling rate: 100 Hz"]
)
def test_a_list_may_state_the_rate_of_the_signal_behind_it(tmp_path, title):
    rr = np.round(np.round(AF * 0.128) / 0.128)
    assert_allclose(intervals_of(read(saved(tmp_path / "r.txt", table_text(title, rr)))), rr)


def test_even_times_beside_other_values_are_no_beats(tmp_path):
    path = saved(tmp_path / "r.csv", table_text("time,level", np.arange(120) / 2, RR / 30))
    with pytest.raises(FormatError, match="evenly spaced"):
        read(path)


@pytest.mark.parametrize(
    ("header", "row", "between"),
    [
        ("time;hr;rr", "{};70;{}", ","),
        ("time;hr;rr", "{};70;{}", " "),
        ("time,rr,hr", '{},"[{}]",70', ", "),
        ("time,rr,hr", "{},{},70", "|"),
        ("time,hr,rr", "{},70,{}", ","),
        ("time,rr1,rr2,rr3", "{},{}", ","),
    ],
)
@pytest.mark.parametrize("scale", [0.4, 0.7, 1.3])
def test_a_log_with_a_row_a_second_gives_every_interval(tmp_path, header, row, between, scale):
    rr = np.round(RR * scale).astype(int)
    second = np.cumsum(rr) // 1000
    cells = [between.join(map(str, rr[second == s])) for s in range(second[-1] + 1)]
    lines = [row.format(s, cell) for s, cell in enumerate(cells)]
    recording = read(saved(tmp_path / "r.csv", "\n".join([header, *lines])))
    assert_allclose(intervals_of(recording), rr)
    assert (recording.warnings, len(recording.gaps)) == ((), 0)


def test_stamps_in_whole_seconds_are_no_beat_times(tmp_path):
    stamps = np.datetime64("2024-03-01T10:00:00") + ENDS.astype(int)
    with pytest.raises(FormatError, match="too coarse"):
        read(saved(tmp_path / "r.csv", table_text("time", stamps)))


def test_decimal_commas_are_not_two_intervals(tmp_path):
    rr = np.round(RR * 1.024) / 1.024
    text = table_text("n;rr", np.arange(120), np.round(rr, 3), between=";").replace(".", ",")
    assert_allclose(intervals_of(read(saved(tmp_path / "r.csv", text))), rr, atol=1e-3)


def test_a_column_with_two_units_is_refused(tmp_path):
    with pytest.raises(FormatError, match="mixes ms and s"):
        read(saved(tmp_path / "r.csv", "rr\n812 ms\n0.8 s\n790 ms\n"))


def test_a_remark_that_begins_with_a_number_is_no_interval(tmp_path):
    with pytest.raises(FormatError, match="line 3 has text"):
        read(saved(tmp_path / "r.txt", "800\n810\n30 min rest\n" + table_text("", RR)))
    recording = read(saved(tmp_path / "r.txt", table_text("", RR) + "600 beats\n"))
    assert (len(intervals_of(recording)), len(recording.warnings)) == (120, 1)


@pytest.mark.parametrize("header", ["time,label\n", ""])
def test_a_dirty_first_row_is_not_dropped(tmp_path, header):
    path = saved(tmp_path / "r.csv", f"{header}about 0.5,N\n" + table_text("", ENDS, ["N"] * 120))
    with pytest.raises(FormatError, match=f"line {1 + bool(header)} has text"):
        read(path)


EARLY = np.arange(120) % 10 == 5


@pytest.mark.parametrize(
    "text",
    [
        table_text("rr,is_pvc", RR, EARLY * 1),
        table_text("rr,PVC", RR, EARLY),
        table_text("# 0 = normal, 1 = ventricular\nrr,label", RR, EARLY * 1),
        table_text("rr", RR, np.where(EARLY, "V", "")).replace(",\n", "\n"),
        table_text("", RR, np.where(EARLY, "(PVC)", ""), between=" "),
    ],
    ids=["flag", "true or false", "legend", "short rows", "notes"],
)
def test_labels_in_other_forms_are_used(tmp_path, text):
    assert read(saved(tmp_path / "r.csv", text)).annotations.codes.tolist() == [0, *EARLY * 2]


@pytest.mark.parametrize("header", ["rr\tlabel", ""])
def test_numbers_as_labels_are_not_dropped_in_silence(tmp_path, header):
    recording = read(saved(tmp_path / "r.txt", table_text(header, RR, EARLY * 1, between="\t")))
    assert_allclose(intervals_of(recording), RR)
    assert "labels" in recording.warnings[0]


@pytest.mark.parametrize("label", ["/", "P", "paced"])
def test_paced_beats_are_told_from_other_unknown_ones(tmp_path, label):
    path = saved(tmp_path / "r.csv", table_text("rr,label", RR, np.where(EARLY, "U", label)))
    beats = read(path).annotations
    assert (beats.codes[1:].tolist(), beats.is_paced[1:].tolist()) == ([3] * 120, list(~EARLY))


def test_a_few_unknown_labels_cost_only_their_beats(tmp_path):
    labels = np.where(EARLY, "V", "N")
    labels[:3] = "U", "P", "Z"
    recording = read(saved(tmp_path / "r.csv", table_text("time,beat_type", ENDS, labels)))
    assert recording.annotations.codes.tolist() == [3, 3, 3, *EARLY[3:] * 2]
    assert len(recording.warnings) == 1


@pytest.mark.parametrize("header", ["ECG_Raw,ECG_Clean,ECG_R_Peaks,ECG_Rate", "ecg,a,ecg2,b", ""])
def test_marker_columns_are_no_leads(tmp_path, header):
    marks = (ECG > 500) * 1
    second = ECG if "Clean" in header else 1 - marks
    path = saved(tmp_path / "r.csv", table_text(header, ECG, second, marks, marks * 0))
    assert_allclose(millivolts(read(path, fs=FS)), ECG[:, None])


def test_leads_is_never_ignored(tmp_path):
    with pytest.raises(FormatError, match="no column 'V5'"):
        read(saved(tmp_path / "r.csv", table_text("II", ECG)), fs=FS, leads="V5")
    assert (
        "--leads" in read(saved(tmp_path / "r.csv", table_text("rr", RR)), leads="II").warnings[0]
    )


def test_no_free_text_reaches_a_name_or_the_row(tmp_path):
    text = table_text(f"Name,{PATIENT}\n{PATIENT} timestamp,ECG {PATIENT}", SAMPLE_S, ECG)
    analysis = analyze(saved(tmp_path / "r.csv", text), leads=f"ECG {PATIENT}")
    assert lead_names(analysis.recording) == ["ECG0"]
    assert analysis.summary["read_as"] == "ECG from column 1, at 125 Hz from the time column"
    assert f"read as  {analysis.summary['read_as']}" in repr(analysis)


@pytest.mark.parametrize("text", ["3000\n" * 400, "time\n0\n1\n2\n40000000\n"], ids=["rr", "times"])
def test_a_long_list_is_refused_before_it_is_held(tmp_path, monkeypatch, text):
    monkeypatch.setattr("pafcore._util.checks.MAX_DURATION_S", 1000)
    monkeypatch.setattr("pafcore.io.text.reader.BLOCK_BYTES", 16)
    monkeypatch.setattr("pafcore.io.text.reader._LARGE_BYTES", 16)
    monkeypatch.delattr("pafcore.io.tables.beats._whole_column")
    with pytest.raises(FormatError, match="lasts over"):
        read(saved(tmp_path / "r.txt", text), values="rr_ms" if text[0] == "3" else "times_s")
