from datetime import datetime

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import FormatError, read
from recording_files import edf_bytes, lead_names, millivolts, mit_beats, ramp, saved

ECG = ramp(6, 200)
OTHER = ramp(6, 25)


@pytest.mark.parametrize("bdf", [False, True])
def test_samples_equal_those_of_edfio(tmp_path, bdf):
    signal_type, file_type = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    values = np.random.default_rng(0).normal(300, 500, (3, 2000))
    signals = [
        signal_type(lead, 200, label=name, physical_dimension="uV", physical_range=(-3000, 4000))
        for lead, name in zip(values, ["ECG I", "EEG Fpz", "ECG II"], strict=True)
    ]
    file_type(signals, annotations=[edfio.EdfAnnotation(1, None, "x")]).write(tmp_path / "r.rec")
    recording = read(tmp_path / "r.rec")
    expected = np.column_stack([signals[0].data, signals[2].data]) / 1000
    assert_allclose(millivolts(recording), expected, atol=1e-9)
    assert_allclose(recording.signal.millivolts(150, 451), expected[150:451], atol=1e-9)
    assert recording.warnings == ()


def test_blocks_hold_each_lead_contiguously(tmp_path):
    leads = {"I": ramp(900, 200), "Resp": ramp(900, 10), "II": ramp(900, 200)[::-1]}
    signal = read(saved(tmp_path / "r.edf", edf_bytes(leads))).signal
    blocks = [(block.flags.f_contiguous, block.copy()) for block in signal.blocks()]
    assert [(order, block.dtype) for order, block in blocks] == [(True, np.int16)] * 2
    assert (np.vstack([block for _, block in blocks])[:, 1] == leads["II"].ravel()).all()


@pytest.mark.parametrize("name", ["EKG", "ECG II", "ecg1"])
@pytest.mark.parametrize("unit", ["uV", "\N{MICRO SIGN}V"])
def test_the_ecg_is_found_among_many_channels_and_converted(tmp_path, name, unit):
    channels = {f"{bank}{n}": OTHER for bank in "ABCD" for n in range(1, 17)}
    recording = read(saved(tmp_path / "r.edf", edf_bytes({**channels, name: ECG}, unit=unit)))
    assert (lead_names(recording), recording.signal.fs) == ([name], 200)
    assert recording.start == datetime(2021, 3, 2, 22, 15, 30)
    assert_allclose(millivolts(recording)[:, 0], ECG.ravel() * 0.005 / 1000, atol=1e-12)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (edf_bytes({"ECG": ECG}, declared=-1), "holds 6 data records, and the header gives no"),
        (edf_bytes({"ECG": ECG}, declared=99_999_999), "6 data records, and the header declares 9"),
        (edf_bytes({"ECG": ECG}) + bytes(31), "partial last data record of 31 bytes"),
        (edf_bytes({"unused": OTHER, "ECG": ECG}), "minimum equal to maximum) for 'unused'"),
    ],
    ids=["unknown count", "huge count", "partial record", "unused channel"],
)
def test_damage_is_worked_around_and_reported(tmp_path, content, warning):
    recording = read(saved(tmp_path / "r.edf", content))
    assert_allclose(millivolts(recording)[:, 0], ECG.ravel() * 0.005, atol=1e-12)
    assert [warning in text for text in recording.warnings] == [True]


@pytest.mark.parametrize("bdf", [False, True])
def test_gaps_in_a_discontinuous_file_stay_gaps(tmp_path, bdf):
    content = edf_bytes({"ECG": ECG}, onsets=[0, 1, 10.5, 11.5, 12.5, 20], bdf=bdf)
    recording = read(saved(tmp_path / "r.edf", content))
    assert (recording.duration_s, recording.gaps.tolist()) == (21, [[2, 10.5], [13.5, 20]])
    lead = millivolts(recording)[:, 0]
    assert np.isnan(lead[400:2100]).all()
    assert_allclose(lead[~np.isnan(lead)], ECG.ravel() * 0.005, atol=1e-12)


def test_wfdb_annotations_beside_the_file_are_used(tmp_path):
    path = saved(tmp_path / "r.edf", edf_bytes({"ECG": ECG}))
    saved(tmp_path / "r.edf.atr", mit_beats(5))
    assert read(path).annotations.times.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edf_bytes({"EEG Fpz": ECG, "Resp": OTHER}), "no ECG channel among 'EEG Fpz', 'Resp'"),
        (edf_bytes({"ECG": ECG})[:100], "cut off after 100 bytes"),
        (edf_bytes({"ECG": ECG})[:300], "cut off after 300 of 512 bytes"),
        (edf_bytes({"ECG": ECG})[:600], "no whole data record"),
        (edf_bytes({"ECG": ECG}, record_s="x"), "no valid duration"),
        (edf_bytes({"ECG": ECG}, onsets=[0, 1, 2, 1, 4, 5]), "record 4 starts before"),
        (edf_bytes({"ECG": ECG}, onsets=[0, 1, 2, 3, 4, "x"]), "does not state its time"),
        (edf_bytes({"ECG": ECG}, onsets=[0, 1, 2, 3, 4, 10**12]), "limit of 400 days"),
    ],
    ids=range(8),
)
def test_errors_name_the_file_and_the_cause(tmp_path, content, cause):
    with pytest.raises(FormatError, match=rf"r\.edf: .*{cause}"):
        read(saved(tmp_path / "r.edf", content))


def test_real_files(data):
    folder = data / "formats" / "edf"
    original = millivolts(read(data / "mitdb" / "203"))
    assert_allclose(millivolts(read(folder / "203.edf"))[: len(original)], original, atol=1e-9)
    assert lead_names(read(folder / "test_generator_2.edf")) == ["ECG"]
    assert read(folder / "test_merged.edf", leads="A1").gaps.tolist() == [[6, 43200]]
    theirs = edfio.read_bdf(folder / "test_generator.bdf").signals[0]
    ours = read(folder / "test_generator.bdf", leads=theirs.label)
    assert_allclose(millivolts(ours)[:, 0], theirs.data / 1000, atol=1e-9)
    for name in ("test_merged.edf", "test_edfann.edf", "test_generator.bdf"):
        with pytest.raises(FormatError, match="no ECG channel"):
            read(folder / name)
