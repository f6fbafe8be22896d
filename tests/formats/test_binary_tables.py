"""Excel, Parquet, .npz, MATLAB and HDF5 files, and IRIDIA-AF's records."""

import gzip
import pickle
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from pafcore import FormatError, analyze, read, screen
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import discover
from recording_files import PATIENT, intervals_ms, lead_names, millivolts, saved
from table_files import intervals_of, write_hdf5

FS = 200
ECG = np.round(synthetic_ecg(6, fs=FS).ecg.astype(float), 3)
SECONDS = np.arange(len(ECG)) / FS
RR = intervals_ms()
LABELS = np.where(np.arange(len(RR)) % 10 == 5, "V", "N")


def write_matlab_73(path, arrays):
    write_hdf5(path, {name: np.atleast_2d(a).T for name, a in arrays.items()}, userblock_size=512)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


ARRAY_WRITERS = {
    "r.npz": lambda path, arrays: np.savez(path, **arrays),
    "packed.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "r.mat": savemat,
    "packed.mat": lambda path, arrays: savemat(path, {"rec": arrays}, do_compression=True),
    "v73.mat": write_matlab_73,
    "r.h5": write_hdf5,
}
WRITERS = {
    **ARRAY_WRITERS,
    "r.xlsx": lambda path, columns: pd.DataFrame(columns).to_excel(path, index=False),
    "r.parquet": lambda path, columns: pd.DataFrame(columns).to_parquet(path),
}


def written(folder, name, arrays):
    WRITERS[name](folder / name, arrays)
    return folder / name


@pytest.mark.parametrize("name", WRITERS)
def test_intervals_with_labels(tmp_path, name):
    path = written(tmp_path, name, {"time": np.cumsum(RR) / 1000, "rr": RR, "label": LABELS})
    recording = read(path)
    assert_allclose(intervals_of(recording), RR)
    assert recording.annotations.codes.tolist() == [0, *(LABELS == "V") * 2]
    assert [entry.name for entry in discover([tmp_path]).entries] == [name]


@pytest.mark.parametrize("name", WRITERS)
def test_ecg_with_lost_samples(tmp_path, name):
    kept = np.arange(len(ECG)) // 20 != 30
    path = written(tmp_path, name, {"t": SECONDS[kept], "II": ECG[kept, 0], "V1": ECG[kept, 1]})
    recording = read(path)
    assert_allclose(millivolts(recording), np.where(kept[:, None], ECG, np.nan))
    assert (lead_names(recording), recording.signal.fs) == (["II", "V1"], FS)


@pytest.mark.parametrize("name", WRITERS)
def test_a_tachogram_is_refused_and_so_is_a_damaged_file(tmp_path, name):
    path = written(tmp_path, name, {"time": np.arange(len(RR)) / 4, "rr": RR})
    with pytest.raises(FormatError, match="evenly spaced"):
        read(path)
    saved(path, path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(FormatError, match=f"{name}: .*damaged"):
        read(path)
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize("name", ARRAY_WRITERS)
@pytest.mark.parametrize("matrix", [ECG, ECG.T], ids=["columns", "rows"])
def test_a_matrix_with_its_rate_comes_before_its_beats(tmp_path, name, matrix):
    path = written(tmp_path, name, {"ecg": matrix, "Fs": FS, "rr": RR, "gain": [1.0, 1.0]})
    recording = pickle.loads(pickle.dumps(read(path)))
    assert_allclose(millivolts(recording), ECG)
    assert recording.signal.fs == FS
    assert [text[:22] for text in recording.warnings] == ["passed over 1 array of"]
    assert_allclose(intervals_of(read(path, values="rr_ms")), RR)
    assert_allclose(millivolts(read(path, leads=1)), ECG[:, 1:])


@pytest.mark.parametrize("name", ARRAY_WRITERS)
def test_several_candidates_need_a_name(tmp_path, name):
    path = written(tmp_path, name, {"rest": RR, f"walk_{PATIENT.split()[0]}": RR[:100]})
    with pytest.raises(FormatError, match=r"more than one recording.*#1.*--column") as raised:
        read(path)
    assert PATIENT.split()[0] not in str(raised.value)
    assert_allclose(intervals_of(read(path, column="rest")), RR)


def test_hdf5_attributes_lead_names_and_records(tmp_path):
    write_hdf5(path := tmp_path / "r.h5", {"ecg/data": ECG * 1000, "leads": ["I", "aVF"]})
    with h5py.File(path, "a") as file:
        file["ecg/data"].attrs.update(sampling_rate=FS, unit="uV")
    assert_allclose(millivolts(read(path)), ECG)
    assert lead_names(read(path)) == ["I", "aVF"]
    write_hdf5(path, {"beats": np.rec.fromarrays([RR, LABELS.astype("S")], names="rr,label")})
    assert read(path).beat_source == "reviewed"


def test_hdf5_reaches_no_other_file_and_no_unwritten_array(tmp_path):
    write_hdf5(tmp_path / "other.h5", {"rr": RR})
    with h5py.File(path := tmp_path / "r.h5", "w") as file:
        file["rr"] = h5py.ExternalLink(tmp_path / "other.h5", "rr")
        file.create_dataset("ibi", (120,), "i8", external=[(tmp_path / "other.h5", 0, 960)])
    with pytest.raises(FormatError, match="holds no array"):
        read(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("ecg", (1 << 40,), "f4", chunks=(1024,))
    with pytest.raises(FormatError, match="cannot hold"):
        read(path, fs=FS)


def test_a_matlab_array_over_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("pafcore.io.arrays.matlab.MAX_LOADED_BYTES", 1 << 20)
    with pytest.raises(FormatError, match=r"limit of 1 MiB; save it as version 7\.3"):
        read(written(tmp_path, "packed.mat", {"ecg": np.zeros(1 << 18)}))


def test_a_workbook_with_a_title_dates_and_other_sheets(tmp_path):
    times = pd.Timestamp("2024-03-01 23:59:00") + pd.to_timedelta(np.cumsum(RR), "ms")
    beats = pd.DataFrame({"Time": times, "RR (ms)": RR})
    with pd.ExcelWriter(path := tmp_path / "r.xlsx") as book:
        pd.DataFrame({"name": [PATIENT], "age": [60]}).to_excel(book, sheet_name="Subject")
        beats.to_excel(book, sheet_name=PATIENT, startrow=3, startcol=1, index=False)
        book.sheets[PATIENT]["A1"] = f"Holter of {PATIENT}"
    recording = read(path)
    assert_allclose(intervals_of(recording), RR)
    assert recording.read_as == "R-R intervals in ms from column 2 'RR', times from column 1 'Time'"
    with pd.ExcelWriter(path, mode="a") as book:
        beats.rename(columns={"RR (ms)": "IBI"})[:50].to_excel(book, sheet_name="Night")
    with pytest.raises(FormatError, match=r"more than one recording \(2\)"):
        read(path)
    assert_allclose(intervals_of(read(path, column="ibi")), RR[:50])


def test_parquet_with_a_time_index_or_a_stated_rate(tmp_path):
    index = pd.Timestamp("2024-03-01") + pd.to_timedelta(SECONDS, "s")
    pd.DataFrame({"ecg": ECG[:, 0]}, index=index).to_parquet(path := tmp_path / "r.parquet")
    assert read(path).signal.fs == FS
    table = pd.DataFrame({"ecg": ECG[:, 0]})
    table.attrs["fs"] = 250
    table.to_parquet(path)
    assert read(path).signal.fs == 250


def test_tables_of_subjects_and_of_results_are_skipped(tmp_path):
    subjects = {"patient_id": ["a1", "b2"], "patient_age": [64, 71], "rr": [812, 790]}
    for name in ("r.xlsx", "r.parquet"):
        written(tmp_path, name, subjects)
    cases = pd.DataFrame({"case_id": range(len(RR)), "start": RR + 0.5, "total_beats": RR})
    cases.to_csv(tmp_path / "metadata.csv", index=False)
    np.save(tmp_path / "r.npy", RR)
    screen(tmp_path / "r.npy", jobs=1).to_parquet(tmp_path / "out.parquet")
    assert [entry.name for entry in discover([tmp_path]).entries] == ["r.npy"]


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("r.xlsx", "openpyxl", "excel"),
        ("r.parquet", "pyarrow.types", "parquet"),
        ("r.h5", "h5py", "hdf5"),
    ],
)
def test_without_its_extra_a_file_says_what_to_install(tmp_path, monkeypatch, name, module, extra):
    written(tmp_path, name, {"rr": RR})
    monkeypatch.setitem(sys.modules, module, None)
    (entry,) = discover([tmp_path]).entries
    with pytest.raises(FormatError, match=rf"pip install 'pafcore\[{extra}\]'"):
        read(entry.path)


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_can_be_compressed(tmp_path, name):
    content = gzip.compress(written(tmp_path, name, {"rr": RR}).read_bytes())
    assert_allclose(intervals_of(read(saved(tmp_path / "gz" / f"{name}.gz", content))), RR)


def test_an_iridia_record_is_one_recording(tmp_path):
    ecg, folder = synthetic_ecg(80, fs=FS).ecg, tmp_path / "record_007"
    header = "start_datetime,start_file_index,start_qrs_index,end_file_index,end_qrs_index\n"
    saved(folder / "record_007_ecg_labels.csv", header + "2012-10-02T10:50:11,0,7000,1,900\n")
    for part in range(2):
        write_hdf5(folder / f"record_007_ecg_0{part}.h5", {"ecg": np.split(ecg, 2)[part]})
        write_hdf5(folder / f"record_007_rr_0{part}.h5", {"rr": np.split(RR, 2)[part]})
    (entry,) = discover([tmp_path]).entries
    assert (entry.name, len(entry.files)) == ("record_007/record_007", 4)
    analysis = analyze(entry.path)
    assert_allclose(millivolts(analysis.recording), ecg)
    assert analysis.summary["usable_s"] == pytest.approx(50, abs=1)
    assert_allclose(intervals_of(read(entry.path, beats="annotations")), RR)

    (folder / "record_007_ecg_01.h5").rename(folder / "record_007_ecg_02.h5")
    recording = read(entry.path)
    assert recording.gaps.tolist() == [[0, 30], [40, 86_440]]
    assert "missing part (01)" in recording.warnings[0]
    for path in folder.glob("*ecg_0*"):
        path.unlink()
    assert read(discover([tmp_path]).entries[0].path).read_as.startswith("IRIDIA-AF R-R")
