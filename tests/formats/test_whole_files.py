"""Nothing that a file says is passed over: its other recordings, its units and its flags."""

import json
from datetime import date, datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import pafcore
from archives import run
from pafcore import FormatError, read
from pafcore._archive.locator import Locator
from pafcore._corrections.content import Content
from pafcore._datasets.labelled import read_labels
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._report import recording_page
from pafcore.io import excel
from recording_files import edf_bytes, intervals_ms, millivolts, saved, write_wfdb, zip_bytes
from table_files import intervals_of, table_text

FS, RR = 250, intervals_ms(400)
TRUTH = synthetic_ecg(20, fs=FS, leads=("II",))
ECG = TRUTH.ecg.round(3)
TIMES = np.arange(len(ECG)) / FS


def hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        for name, (values, attributes) in datasets.items():
            file.create_dataset(name.replace("__", "/"), data=values).attrs.update(attributes)
    return path


def workbook(path, *sheets, **settings):
    book = openpyxl.Workbook(write_only=True, **settings)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def edf(path, channels, **options):
    records = {name: np.rint(values).reshape(-1, FS) for name, values in channels.items()}
    return saved(path, edf_bytes(records, **options))


@pytest.mark.parametrize("other", ["acc", "motion__x"])
@pytest.mark.parametrize("length", [len(ECG), 2000])
def test_another_datasets_rate_is_not_the_ecgs(tmp_path, other, length):
    motion = {
        other: (np.zeros(length), {"sampling_rate": 100}),
        "resp__fs": (25, {}),
        "resp__y": (TIMES, {}),
    }
    path = hdf5(tmp_path / "r.h5", ecg=(ECG, {}), **motion)
    with pytest.raises(FormatError, match="no sampling rate"):
        read(path)
    assert (read(path, fs=FS).signal.fs, read(path, fs=FS).warnings) == (FS, ())
    assert read(hdf5(path, ecg=(ECG, {"fs": FS}), **motion)).signal.fs == FS


@pytest.mark.parametrize(
    "attributes",
    [
        {"unit": "volts", "conversion": 1e-6},
        {"units": "mV", "scale_factor": 1e-3},
        {"unit": "uVolt"},
    ],
)
def test_hdf5s_units_and_factors_apply(tmp_path, attributes):
    counts = np.rint(ECG * 1000).astype(np.int16)
    path = hdf5(
        tmp_path / "r.h5", ecg__data=(counts, attributes), ecg__starting_time=(0.0, {"rate": FS})
    )
    assert_allclose(millivolts(read(path)), ECG)


def test_parquets_units_apply(tmp_path):
    field = pa.field("ecg", pa.float64(), metadata={"unit": "uV"})
    pq.write_table(pa.table([ECG[:, 0] * 1000], pa.schema([field])), tmp_path / "a.parquet")
    frame = pd.DataFrame({"ecg": ECG[:, 0] * 1000})
    frame.attrs = {"fs": FS, "unit": "uV"}
    frame.to_parquet(tmp_path / "b.parquet")
    for name in ("a.parquet", "b.parquet"):
        assert_allclose(millivolts(read(tmp_path / name, fs=FS)), ECG)


def test_volts_are_recognised_and_counts_have_no_amplitudes(tmp_path):
    def analysed(values):
        path = saved(tmp_path / "r.csv", table_text("time,II", TIMES, values[:, 0]))
        return pafcore.analyze(path, features="pwave")

    in_mv, in_volts, in_counts = map(analysed, (ECG, ECG / 1000, np.rint(ECG * 200) + 2048))
    assert in_volts.summary["p_noise_uv"] == pytest.approx(in_mv.summary["p_noise_uv"])
    assert "taken as volts" in in_volts.summary["message"]
    assert in_counts.summary["p_max_ms"] == pytest.approx(in_mv.summary["p_max_ms"], abs=8)
    assert in_counts.summary["p_noise_uv"] is None
    assert "unit is unknown" in in_counts.summary["p_missing"]
    assert ["mm/mV" in recording_page(one) for one in (in_mv, in_counts)] == [True, False]


def test_edf_headers_with_a_decimal_comma_nuls_or_uvolt(tmp_path):
    plain = edf(tmp_path / "r.edf", {"ECG": ECG * 200}, unit="uV")
    expected, content = millivolts(read(plain)), plain.read_bytes()
    header, samples = content[:512], content[512:]
    low, high = (f"{float(header[at : at + 8]):.1f}".replace(".", ",") for at in (360, 368))
    for changed in (
        header[:360] + f"{low:8}{high:8}".encode() + header[376:],
        header.replace(b" ", b"\0"),
        header.replace(b"uV   ", b"uVolt"),
    ):
        assert changed != header
        recording = read(saved(plain, changed + samples))
        assert recording.warnings == ()
        assert_allclose(millivolts(recording), expected)


def test_two_electrodes_make_one_lead_and_keep_their_corrections(tmp_path):
    shared = np.random.default_rng(0).integers(-300, 300, ECG.shape)
    path = edf(tmp_path / "r.edf", {"ECG L": ECG * 200 + shared, "ECG R": shared})
    lead = read(edf(tmp_path / "lead.edf", {"ECG": ECG * 200}))
    assert_allclose(
        np.diff(millivolts(read(path)), axis=0), np.diff(millivolts(lead), axis=0), atol=1e-9
    )
    assert len(read(path, leads="0,1").signal.leads) == 2
    assert Content(read(path)).digest == Content(read(path, leads="0,1")).digest


def test_a_signal_file_that_is_longer_than_its_header_says(tmp_path):
    write_wfdb(tmp_path / "r", np.rint(ECG * 200).astype(int), length=2500)
    (warning,) = read(tmp_path / "r").warnings
    assert "holds 20 s, but only the 10 s" in warning


def test_an_ecg_beside_a_list_of_beats_is_not_passed_over_in_silence(tmp_path):
    savemat(tmp_path / "r.mat", {"signal": ECG, "fs": FS, "r_peaks": np.rint(TRUTH.times[:9] * FS)})
    assert "passed over 1 array" in read(tmp_path / "r.mat").warnings[0]


def test_a_matrix_is_named_by_its_labels_or_its_units(tmp_path):
    for words in ({"labels": ["ECG", "ABP"]}, {"units": ["mV  ", "mmHg"]}):
        savemat(tmp_path / "r.mat", {"data": np.hstack([ECG, 80 + 40 * ECG]), "fs": FS, **words})
        assert_allclose(millivolts(read(tmp_path / "r.mat")), ECG)


def test_each_of_a_files_recordings_gets_a_row(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    cells = np.array([ECG, ECG[:2500]], object)
    savemat(folder / "a.mat", {"recordings": cells, "fs": FS})
    with h5py.File(hdf5(folder / "b.mat", fs=([[FS]], {})), "a") as file:
        refs = [file.create_dataset(f"#refs#/{i}", data=one.T).ref for i, one in enumerate(cells)]
        file.create_dataset("recordings", data=[refs], dtype=h5py.ref_dtype)
        file["recordings"].attrs["MATLAB_class"] = b"cell"
    book = workbook(folder / "c.xlsx", *([["RR"], *RR[:n, None].tolist()] for n in (400, 300)))
    assert run("screen", folder, "-o", tmp_path / "rows.csv", "-j", 1).status == 0
    rows = pd.read_csv(tmp_path / "rows.csv")
    assert rows.record.tolist() == [
        f"{x}#{n}" for x in ("a.mat", "b.mat", "c.xlsx") for n in (1, 2)
    ]
    assert rows.duration_s[:4].tolist() == [20, 10, 20, 10]
    assert_allclose(intervals_of(read(Locator(tmp_path / "rows.csv")("c.xlsx#2").path)), RR[:300])
    assert pafcore.screen(f"{book}#2", jobs=1).beats.tolist() == [301]
    with pytest.raises(FormatError, match="has no recording 3"):
        read(f"{book}#3")


def test_an_option_that_names_one_of_them_gives_one_row(tmp_path):
    savemat(tmp_path / "r.mat", {"rest": RR, "walk": RR[:300]})
    assert pafcore.screen(tmp_path, jobs=1, column="walk").record.tolist() == ["r.mat"]


def test_a_sheet_that_is_full_or_too_long(tmp_path, monkeypatch):
    monkeypatch.setattr(excel, "MAX_ROWS", 300)
    assert (
        "probably cut off"
        in read(workbook(tmp_path / "r.xlsx", RR[:300, None].tolist())).warnings[0]
    )
    with pytest.raises(FormatError, match="over 300 rows"):
        read(workbook(tmp_path / "r.xlsx", RR[:, None].tolist()))


@pytest.mark.parametrize("kind", ["time of day", "date alone"])
def test_excel_times_that_pass_midnight(tmp_path, kind):
    seconds = (np.cumsum(RR) - RR[:200].sum()) / 1000
    if kind == "date alone":
        times = [
            datetime(2024, 3, 2) + timedelta(seconds=s) if s else date(2024, 3, 2) for s in seconds
        ]
    else:
        times = [datetime(1900, 1, 1) + timedelta(seconds=s) for s in seconds]
        times = [one if one.year == 1900 else one.time() for one in times]
    rows = [["Time", "RR"], *zip(times, RR.tolist(), strict=True)]
    recording = read(workbook(tmp_path / "r.xlsx", rows, iso_dates=kind == "date alone"))
    assert (recording.warnings, "times from" in recording.read_as) == ((), True)
    assert_allclose(intervals_of(recording), RR)


def test_polars_flags_make_gaps(tmp_path):
    header = "PP-interval [ms];error estimate [ms];blocker;contact;contact"
    rows, ones = np.arange(len(RR)), np.ones(len(RR), int)
    for contact, n_gaps in ((rows != 300, 2), (rows < 0, 1)):
        text = table_text(header, RR, 9 * ones, 1 * (rows == 100), 1 * contact, ones, between=";")
        assert len(read(saved(tmp_path / "r.txt", text)).gaps) == n_gaps


def test_an_ecg_comes_before_an_interval_that_is_held_beside_it(tmp_path):
    text = table_text("ECG,RR", ECG[:1000, 0], RR[np.arange(1000) // 200])
    assert_allclose(millivolts(read(saved(tmp_path / "r.csv", text), fs=FS)), ECG[:1000])


def test_intervals_that_are_stamped_a_second_apart(tmp_path):
    stamps = [f"09:{s // 60:02}:{s % 60:02}" for s in range(len(RR))]
    recording = read(saved(tmp_path / "r.csv", table_text("Time,RR (ms)", stamps, RR)))
    assert "was not used" in recording.warnings[0]
    assert_allclose(intervals_of(recording), RR)


def test_labchart_names_its_channels_in_the_title(tmp_path):
    title = "Interval=\t0.004 s\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV"
    text = table_text(title, TIMES, -ECG[:, 0], ECG[:, 0], between="\t")
    assert_allclose(millivolts(read(saved(tmp_path / "r.txt", text))), ECG)


def test_a_sleep_studys_r_points(tmp_path):
    seconds, types = np.cumsum(RR) / 1000, np.ones(len(RR), int)
    types[[50, 100, 150]] = 2, 3, 0
    text = table_text(
        "RPoint,Type,samplingrate,seconds", np.rint(seconds * 256), types, 256 + 0 * RR, seconds
    )
    for column in (None, "seconds"):
        row = pafcore.analyze(saved(tmp_path / "r.csv", text), column=column).summary
        assert (row["beats"], row["pvcs"], row["pacs"]) == (len(RR) - 1, 1, 1)


def test_a_column_whose_heading_is_only_a_unit_can_be_named(tmp_path):
    text = table_text("epoch,seconds", RR % 7, np.cumsum(RR) / 1000)
    assert_allclose(intervals_of(read(saved(tmp_path / "r.csv", text), column="seconds")), RR[1:])


@pytest.mark.parametrize("header", ["Tempo (s);Canal 1", "Zeit [s];Kanal 1", "时间;通道1"])
def test_headings_in_other_languages(tmp_path, header):
    text = table_text(header, TIMES, ECG[:, 0], between=";")
    assert_allclose(millivolts(read(saved(tmp_path / "r.csv", text.encode()))), ECG)


@pytest.mark.parametrize("row", [0, 30, 9000])
def test_a_note_may_have_a_line_break(tmp_path, row):
    rr, notes = np.tile(RR, 40), [""] * 40 * len(RR)
    notes[row::1000] = ['"stood up,\r\nfelt ""dizzy"""'] * len(notes[row::1000])
    recording = read(saved(tmp_path / "r.csv", table_text("RR,note", rr, notes).encode()))
    assert_allclose(intervals_of(recording), rr)


def test_names_in_a_zip_that_are_utf8_without_its_flag(tmp_path):
    name = "Pru\N{COMBINING DIAERESIS}fung.txt".encode()
    content = zip_bytes({"x" * len(name): table_text("RR", RR).encode()})
    saved(tmp_path / "a.zip", content.replace(b"x" * len(name), name))
    assert pafcore.screen(tmp_path, jobs=1).record.tolist() == ["a.zip/Prüfung.txt"]


def test_labels_may_have_a_title_and_excels_sep(tmp_path):
    text = "sep=;\nMy study, 2024\n\nRecord;Subject;PAF\na.edf;1;yes\nb.edf;2;maybe\n"
    with pytest.raises(FormatError, match="line 6: paf must be"):
        read_labels(saved(tmp_path / "labels.csv", text))


def nested_zip():
    content = zip_bytes({"r.txt": b"800"})
    for _ in range(2):
        content = zip_bytes({"in.zip": content})
    return content


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "r.csv",
            table_text("time,ECG", TIMES, [""] * len(TIMES)),
            "ECG column (1 'ECG') is empty",
        ),
        ("r.txt", table_text("A remark.\n" * 500 + "RR", RR), "title of over 400 lines"),
        ("r.zip", nested_zip(), "nested over 2 deep"),
        ("r.json", json.dumps({"DeviceLog": 1}).replace("1", "[" * 5000), "RecursionError"),
        ("r.csv", table_text("", np.arange(1.0, 130), 2285 + np.arange(129) % 3), "a temperature"),
    ],
    ids=["empty column", "long title", "nested zip", "nested json", "thermometer"],
)
def test_a_refusal_names_the_true_cause(tmp_path, name, content, cause):
    saved(tmp_path / name, content)
    assert cause in pafcore.screen(tmp_path, jobs=1).message.item()


def test_the_days_of_a_clock_jump_are_never_read(tmp_path, monkeypatch):
    times = TIMES + 30 * 86_400 * (TIMES >= 10)
    recording = read(saved(tmp_path / "r.csv", table_text("time,II", times, ECG[:, 0])))
    stored, frames = recording.signal.stored, []
    monkeypatch.setattr(
        recording.signal, "stored", lambda a, b: frames.append(b - a) or stored(a, b)
    )
    assert pafcore.analyze(recording).summary["beats"] == pytest.approx(len(TRUTH.times), abs=2)
    assert sum(frames) < 20 * len(ECG)
