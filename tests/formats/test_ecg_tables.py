"""ECG in CSV and .npy files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import ArgumentError, FormatError, Recording, read
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import discover
from recording_files import lead_names, millivolts, saved

FS = 250
ECG = np.round(synthetic_ecg(10, fs=FS).ecg, 3).astype(np.float64)


def rows(template, header=""):
    return header + "".join(
        template.format(i=i, t=i / FS, ms=i * 4, a=a, b=b, a_uv=a * 1000, b_uv=b * 1000) + "\n"
        for i, (a, b) in enumerate(ECG)
    )


FORMS = {
    "bare": (rows("{a},{b}"), FS),
    "numpy": (rows("{a:.18e} {b:.18e}"), FS),
    "named": (rows("{a},{b},36.6", "II,V1,temperature\n"), FS),
    "numbered": (rows("{a},{b}", "ch1,ch2\n"), FS),
    "sample numbers": (rows("{i},{a},{b}", "'sample #','MLII','V5'\n"), FS),
    "pandas": (rows("{i},{a},{b}", ",0,1\n"), FS),
    "microvolts": (rows("{a_uv:.0f},{b_uv:.0f}", "ECG1 (µV),ecg2_uV\n"), FS),
    "european": (rows("{a};{b}", "EKG1;EKG2\n").replace(".", ","), FS),
    "timed": (rows("{t},{a},{b}", "time,I,II\n"), None),
    "timed in ms": (rows("{ms}\t{a}\t{b}", "time_ms\tI\tII\n"), None),
    "timed, no header": (rows("{t},{a},{b}"), None),
    "rdsamp": (
        rows("'0:{t:06.3f}',{a},{b}", "'Elapsed time','I','II'\n'hh:mm:ss.mmm','mV','mV'\n"),
        None,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_signal(tmp_path, form):
    text, fs = FORMS[form]
    recording = read(saved(tmp_path / "r.csv", text), fs=fs)
    assert_allclose(millivolts(recording), ECG, atol=1e-6)
    assert (recording.signal.fs, recording.warnings) == (FS, ())
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize("offset", [0, 1024])
def test_one_bare_column_is_not_taken_for_intervals(tmp_path, offset):
    units = np.round(ECG[:, 0] * 200) + offset
    path = saved(tmp_path / "r.txt", "".join(f"{value:.0f}\n" for value in units))
    with pytest.raises(FormatError, match=r"ECG samples.*--fs"):
        read(path)
    assert_allclose(millivolts(read(path, fs=FS))[:, 0], units)
    assert len(read(path, fs=FS).warnings) == bool(offset)
    assert read(path, fs=FS, values="ecg").warnings == ()


def test_two_leads_of_whole_numbers_are_not_taken_for_decimal_commas(tmp_path):
    for offset in (0, 1024):
        units = np.round(ECG * 200).astype(int) + offset
        path = saved(tmp_path / "r.csv", "".join(f"{a},{b}\n" for a, b in units))
        assert_allclose(millivolts(read(path, fs=FS)), units)


def test_leads_are_chosen_by_name_or_position(tmp_path):
    path = saved(tmp_path / "r.csv", rows("{t},{a},{b}", "time,II,V1\n"))
    assert lead_names(read(path, leads="v1")) == lead_names(read(path, leads=1)) == ["V1"]


def test_empty_cells_are_missing_samples_and_a_jump_in_time_is_a_gap(tmp_path):
    lines = rows("{t},{a},{b}", "time,I,II\n").splitlines(keepends=True)
    lines[1], lines[11] = f",{ECG[0, 0]},{ECG[0, 1]}\n", "0.04,,NaN\n"
    recording = read(saved(tmp_path / "r.csv", "".join(lines[:501] + lines[1001:])))
    expected = ECG.copy()
    expected[10] = expected[500:1000] = np.nan
    assert_allclose(millivolts(recording), expected)
    assert recording.gaps.tolist() == [[2, 4]]


def test_one_column_beside_the_time_needs_no_known_heading(tmp_path):
    path = saved(tmp_path / "r.csv", rows("{t},{a}", "Time,Amplitude\n"))
    assert_allclose(millivolts(read(path)), ECG[:, :1])


def test_the_files_own_clock_overrules_fs(tmp_path):
    recording = read(saved(tmp_path / "r.csv", rows("{t},{a}", "time,ecg\n")), fs=128)
    assert recording.signal.fs == FS
    assert "instead of --fs" in recording.warnings[0]


@pytest.mark.parametrize(
    "array",
    [ECG, ECG.T, np.asfortranarray(ECG), ECG.T.copy(), ECG.astype(">f4"), ECG[:, 0]],
    ids=["C", "transposed", "Fortran", "a row per lead", "big-endian", "one lead"],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    assert_allclose(millivolts(read(tmp_path / "r.npy", fs=FS)), ECG[:, : array.ndim], atol=1e-6)
    with pytest.raises(FormatError, match="--fs"):
        read(tmp_path / "r.npy")


def test_a_short_npy_file_is_read_with_both_lengths(tmp_path):
    np.save(path := tmp_path / "r.npy", ECG)
    recording = read(saved(path, path.read_bytes()[:-20]), fs=FS)
    assert_allclose(millivolts(recording), ECG[:-2])
    assert "2498 samples per lead, but its header declares 2500" in recording.warnings[0]


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.array([{}]), "real numbers"), (np.zeros((4, 4, 4)), "shape"), (np.zeros(0), "shape")],
)
def test_other_arrays_are_refused(tmp_path, array, cause):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(FormatError, match=rf"r\.npy: .*{cause}"):
        read(tmp_path / "r.npy", fs=FS)


def test_lead_names_in_one_string_are_not_taken_letter_by_letter():
    signal = Recording.from_ecg(np.zeros((500, 2)), 128, leads="II, V1").signal
    assert [lead.name for lead in signal.leads] == ["II", "V1"]
    with pytest.raises(ArgumentError, match="1 names for 2 leads"):
        Recording.from_ecg(np.zeros((500, 2)), 128, leads="II")
