from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import FormatError, read
from recording_files import ishne_annotation_bytes, ishne_bytes, lead_names, millivolts, ramp, saved

SAMPLES = ramp(2000, 3)


@pytest.mark.parametrize("count", [2000, 6000])
def test_the_count_may_be_per_lead_or_a_total(tmp_path, count):
    recording = read(saved(tmp_path / "r.any", ishne_bytes(SAMPLES, count=count)))
    assert_allclose(millivolts(recording), SAMPLES * 0.005)
    assert (lead_names(recording), recording.warnings) == (["I", "II", "III"], ())
    assert (recording.start, recording.duration_s) == (datetime(2021, 3, 2, 22, 15, 30), 10)


def test_a_lead_fault_is_a_missing_sample(tmp_path):
    samples = SAMPLES.copy()
    samples[5:9, 1] = -32768
    values = millivolts(read(saved(tmp_path / "r.ecg", ishne_bytes(samples)), leads="II"))
    assert np.flatnonzero(np.isnan(values)).tolist() == [5, 6, 7, 8]


def test_a_short_file_is_read_with_both_lengths(tmp_path):
    recording = read(saved(tmp_path / "r.ecg", ishne_bytes(SAMPLES, count=2**31 - 1)[:-601]))
    assert_allclose(millivolts(recording), SAMPLES[:1899] * 0.005)
    assert "1899 samples in each of 3 leads, but the header declares 2147" in recording.warnings[0]


@pytest.mark.parametrize(("checksum", "warned"), [(b"\0\0", False), (b"\1\2", True)])
def test_a_wrong_checksum_only_warns(tmp_path, checksum, warned):
    content = ishne_bytes(SAMPLES)
    recording = read(saved(tmp_path / "r.ecg", content[:8] + checksum + content[10:]))
    assert recording.warnings == ("the header's checksum is wrong",) * warned


@pytest.mark.parametrize(
    ("offset", "field", "cause"),
    [
        (22, b"\xff\xff\xff\x7f", "puts the data at byte 2147483647"),
        (156, b"\x0d\0", "declares 13 leads"),
        (272, b"\0\0", "sampling rate is 0"),
    ],
)
def test_bad_headers(tmp_path, offset, field, cause):
    content = bytearray(ishne_bytes(SAMPLES))
    content[offset : offset + len(field)] = field
    with pytest.raises(FormatError, match=rf"r\.ecg: .*{cause}"):
        read(saved(tmp_path / "r.ecg", bytes(content)))


def test_annotations_alone_or_with_their_signal(tmp_path):
    entries = [("N", 100), ("S", 100), ("X", 50), ("V", 150), ("!", 65_400), ("B", 200), ("P", 200)]
    path = saved(tmp_path / "r.ann", ishne_annotation_bytes(entries, first=100))
    alone = read(path)
    assert alone.annotations.times.tolist() == [1, 1.5, 2.5, 330.5, 331.5]
    assert alone.annotations.codes.tolist() == [0, 1, 2, 0, 3]
    assert_allclose(alone.gaps, [[1.5, 2.5], [2.5, 330.5]])
    signal = saved(tmp_path / "r.ecg", ishne_bytes(SAMPLES))
    for recording in (read(signal), read(path)):
        assert (recording.beat_source, recording.signal.n_frames) == ("reviewed", 2000)
    assert read(signal, beats="detect").annotations is None


def test_cut_off_annotations_say_what_is_missing(tmp_path):
    recording = read(saved(tmp_path / "r.ann", ishne_annotation_bytes([("N", 200)] * 9)[:-1]))
    assert recording.warnings == ("r.ann is cut off: any beats after 8.0 s are missing",)


def test_real_annotations_fall_on_the_qrs_complexes(data):
    recording = read(data / "formats" / "ishne" / "ECG_P28.01.ecg")
    assert (len(recording.annotations.times), recording.warnings) == (87, ())
    slope = np.abs(np.diff(millivolts(recording), axis=0)).sum(axis=1)
    around = np.round(recording.annotations.times[1:-1, None] * 1000).astype(int) + range(-400, 400)
    assert abs(slope[around].mean(axis=0).argmax() - 400) < 60
