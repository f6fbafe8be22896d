import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from pafcore import FormatError, read
from pafcore._data.labels import SYMBOL_CODES
from pafcore.io.wfdb.annotations import read_annotations
from recording_files import SUB, mit_beats, note, ramp, saved, skip, word, write_wfdb

RHYTHM, NOISE, PVC = 28, 14, 5


@pytest.fixture
def record(tmp_path):
    """A minute of signal at 250 Hz."""
    return write_wfdb(tmp_path / "r", ramp(15_000))


def annotate(record, extension, content):
    return saved(record.with_suffix(f".{extension}"), content)


def assert_reads_as_wfdb_does(path):
    ours, theirs = read_annotations(path), wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    symbols = np.array([symbol if isinstance(symbol, str) else " " for symbol in theirs.symbol])
    is_beat = np.isin(symbols, list(SYMBOL_CODES))
    assert_array_equal(ours.times, theirs.sample[is_beat] / theirs.fs)
    assert_array_equal(ours.symbols, symbols[is_beat])
    assert ours.codes.tolist() == [SYMBOL_CODES[symbol] for symbol in symbols[is_beat]]
    assert ours.rhythms == [
        (sample / theirs.fs, text.strip("(\0"))
        for sample, symbol, text in zip(theirs.sample, symbols, theirs.aux_note, strict=True)
        if symbol == "+"
    ]
    assert ours.warnings == ()


@pytest.mark.parametrize("fs", [None, 1000])
def test_every_symbol_and_field_reads_as_in_wfdb(record, fs):
    random = np.random.default_rng(0)
    symbols = random.choice(wfdb.io.annotation.ann_label_table.symbol[1:], 600).tolist()
    wfdb.wrann(
        "r", "atr", np.cumsum(random.integers(1, 3000, 600)), symbols,
        subtype=random.integers(0, 4, 600), chan=random.integers(0, 3, 600),
        num=random.integers(0, 3, 600), aux_note=random.choice(["", "(N", "(AFIB"], 600).tolist(),
        fs=fs, write_dir=str(record.parent),
    )  # fmt: skip
    assert_reads_as_wfdb_does(record.with_suffix(".atr"))


@pytest.mark.parametrize(
    "name",
    [
        "mitdb/203.atr", "ltafdb/00.atr", "afdb/00735.atr", "afpdb/n27.qrs", "nsr2db/nsr001.ecg",
        "cpsc2021/data_101_6.atr", "ludb/1.ii", "formats/wfdb/03700181.sqrs",
        "formats/wfdb/03700181.gqrsh", "formats/wfdb/12726.wabp", "formats/wfdb/1003.atr",
    ],
)  # fmt: skip
def test_real_files_read_as_in_wfdb(data, name):
    assert_reads_as_wfdb_does(data / name)


def test_reviewed_beats_come_first_and_keep_the_signal(record):
    annotate(record, "atr", word(PVC, 200) + mit_beats(70))
    annotate(record, "qrs", mit_beats(60))
    recording = read(record)
    assert (recording.beat_source, recording.annotations.origin) == ("reviewed", "atr")
    assert recording.annotations.codes[:2].tolist() == [2, 0]
    assert recording.signal.n_frames == 15_000


def test_detection_comes_before_unreviewed_beats_unless_they_are_asked_for(record):
    qrs = annotate(record, "qrs", mit_beats(60))
    assert read(record).beat_source == read(record.with_suffix(".dat")).beat_source == "detected"
    for recording in (read(record, beats="qrs"), read(record, beats="annotations"), read(qrs)):
        assert (recording.beat_source, len(recording.annotations.times)) == ("unreviewed", 60)


def test_detection_can_be_forced(record):
    annotate(record, "atr", mit_beats(70))
    assert read(record, beats="detect").annotations is None
    record.with_suffix(".dat").unlink()
    with pytest.raises(FormatError, match=r"r\.dat: no such file"):
        read(record, beats="detect")


def test_a_named_annotator_that_is_missing_is_an_error(record):
    with pytest.raises(FormatError, match=r"r\.man: no such file"):
        read(record, beats="man")


@pytest.mark.parametrize("extension", ["atr", "qrs", "mine"])
def test_without_the_signal_file_the_annotations_are_analysed(record, extension):
    annotate(record, extension, mit_beats(70))
    record.with_suffix(".dat").unlink()
    recording = read(record)
    assert (recording.signal, recording.duration_s, recording.warnings) == (None, 60, ())
    assert_allclose(recording.annotations.times, np.arange(1, 71) * 0.8)


def test_rhythm_marks_alone_give_way_to_qrs_beats(tmp_path):
    header = saved(tmp_path / "r.hea", "r 0 250 0\n")
    marks = word(RHYTHM, 250) + note(b"(AFIB") + word(RHYTHM, 500) + note(b"(N\0") + word(0)
    atr = annotate(header, "atr", marks)
    annotate(header, "qrs", mit_beats(60))
    assert (read(header).annotations.origin, read(header).warnings) == ("qrs", ())
    assert read_annotations(atr).rhythm_spans(("AFIB",), 48).tolist() == [[1, 3]]


def test_times_past_32_bits_and_repeated_or_negative_skips(tmp_path):
    content = skip(2**31 - 1) * 3 + skip(-7) + word(1, 10) + word(0, 5) + word(1, 795) + word(0)
    found = read_annotations(saved(tmp_path / "r.atr", content), fs=1000)
    assert found.times.tolist() == [3 * 2**31 / 1000, (3 * 2**31 + 800) / 1000]


def test_beats_out_of_order_are_sorted_and_repeats_reported(record):
    content = word(1, 500) + skip(-250) + word(PVC) + word(1) + word(1, 500) + word(0)
    found = read_annotations(annotate(record, "atr", content))
    assert (found.times.tolist(), found.symbols.tolist()) == ([1, 2, 3], ["V", "N", "N"])
    assert "left out 1 beats" in found.warnings[0]


def test_a_cut_off_file_says_what_is_missing(record):
    annotate(record, "atr", mit_beats(70)[:41])
    said = "r.atr is cut off: any beats after 16.0 s are missing"
    assert read(record).warnings == (said, "beats were detected in the signal instead")
    assert read(record).beat_source == "detected"
    record.with_suffix(".dat").unlink()
    assert (len(read(record).annotations.times), read(record).warnings) == (20, (said,))


@pytest.mark.parametrize(("content", "cause"), [(b"", "is empty"), (word(50) * 9, "byte 0: 50")])
def test_an_unusable_file_is_a_warning_with_a_signal_and_an_error_without(record, content, cause):
    annotate(record, "atr", content)
    assert cause in read(record).warnings[0]
    record.with_suffix(".dat").unlink()
    with pytest.raises(FormatError, match=rf"r\.dat: no such file.*r\.atr.*{cause}"):
        read(record)


def test_unreadable_stretches_are_gaps(record):
    content = word(1, 250) + word(NOISE, 125) + word(SUB, 255) + word(NOISE, 125) + mit_beats(9)
    annotate(record, "atr", content)
    assert read(record).gaps.tolist() == [[1.5, 2.8]]


def test_a_dot_ecg_may_be_wfdb_annotations(tmp_path):
    header = saved(tmp_path / "r.hea", "r 0 250 0\n")
    path = annotate(header, "ecg", mit_beats(5000))
    for recording in (read(header), read(path)):
        assert (recording.beat_source, len(recording.annotations.times)) == ("reviewed", 5000)


def test_without_a_header_the_rate_must_be_given(tmp_path):
    path = saved(tmp_path / "r.qrs", mit_beats(10))
    with pytest.raises(FormatError, match=r"r\.hea beside them, or give --fs"):
        read(path)
    assert read(path, fs=200).duration_s == 10
    with pytest.raises(FormatError, match="too close to be heartbeats"):
        read(path, fs=20_000)


def test_the_duration_is_limited(record):
    annotate(record, "atr", skip(2**31 - 1) * 9 + mit_beats(2))
    with pytest.raises(FormatError, match="days; the limit is 400"):
        read(record)
