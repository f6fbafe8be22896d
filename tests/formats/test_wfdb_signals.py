import subprocess
import sys
import tracemalloc
from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from pafcore import ArgumentError, FormatError, read
from pafcore._data.signal import BLOCK_SAMPLES
from pafcore.io.wfdb.header import read_header
from recording_files import lead_names, millivolts, mit_beats, ramp, saved, write_wfdb


def assert_reads_as_wfdb_does(header, channels):
    expected = wfdb.rdrecord(str(header.with_suffix("")), channels=channels, smooth_frames=False)
    recording = read(header, leads=channels, beats="detect")
    for lead, unit, theirs in zip(
        millivolts(recording).T, expected.units, expected.e_p_signal, strict=True
    ):
        theirs = theirs / (1000 if unit == "uV" else 1)
        # wfdb marks too few of the samples that a skew leaves out at several samples per frame.
        shown = len(lead) - np.isnan(lead[-64:]).sum()
        assert len(lead) == len(theirs)
        assert_allclose(lead[:shown], theirs[:shown], rtol=1e-12, atol=1e-12)
    assert recording.signal.fs == expected.fs * expected.samps_per_frame[0]


@pytest.mark.parametrize(
    ("fmt", "spec"),
    [
        (fmt, spec)
        for fmt in (8, 16, 24, 32, 61, 80, 160, 212, 310, 311)
        for spec in ("", "x3", ":2", "+6")
        if (fmt, spec) != (8, ":2")  # which wfdb cannot read
    ],
)
def test_any_bytes_in_every_format_read_as_in_wfdb(tmp_path, fmt, spec):
    data = np.random.default_rng(fmt).integers(0, 256, 40_000, np.uint8)
    data[np.random.default_rng(0).random(len(data)) < 0.3] = 0
    data[np.random.default_rng(1).random(len(data)) < 0.1] = 0x80
    if fmt == 311:  # the top two bits of each word are unused
        data[(3 + 6 * (spec == "+6")) % 4 :: 4] &= 0x3F
    saved(tmp_path / "r.dat", data.tobytes())
    lines = [f"r.dat {fmt}{spec} 100(7)/mV 12 0 5 0 0 {name}\n" for name in ("I", "II", "III")]
    header = saved(tmp_path / "r.hea", "r 3 200 1001\n" + "".join(lines))
    assert_reads_as_wfdb_does(header, [0, 1, 2])
    assert_reads_as_wfdb_does(header, [2, 0])
    signal = read(header).signal
    assert_array_equal(signal.millivolts(333, 778), signal.millivolts(0, 1001)[333:778])


@pytest.mark.parametrize("fmt", ["508", "516", "524"])
def test_flac(tmp_path, fmt):
    wfdb.wrsamp(
        "r", 250, ["mV"] * 2, ["I", "II"], d_signal=ramp(900, limit=100), fmt=[fmt] * 2,
        adc_gain=[200] * 2, baseline=[0] * 2, write_dir=str(tmp_path),
    )  # fmt: skip
    assert_allclose(millivolts(read(tmp_path / "r")), ramp(900, limit=100) / 200)


@pytest.mark.parametrize("fmt", [16, 212])
def test_blocks_are_the_stored_integers_in_constant_memory(tmp_path, fmt):
    samples = ramp(4 * BLOCK_SAMPLES + 1, 3)
    signal = read(write_wfdb(tmp_path / "r", samples, fmt=fmt)).signal
    tracemalloc.start()
    at = 0
    for block in signal.blocks():
        assert block.dtype == np.int16
        assert block.flags.c_contiguous
        assert (block == samples[at : at + len(block)]).all()
        at += len(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert at == len(samples)
    assert peak < 6 * BLOCK_SAMPLES


def test_an_ordinary_record_needs_neither_wfdb_nor_pandas(tmp_path):
    header = write_wfdb(tmp_path / "r", ramp(999), fmt=212)
    saved(tmp_path / "r.atr", mit_beats(4))
    script = (
        "import sys, pafcore; list(pafcore.read(sys.argv[1]).signal.blocks());"
        "print({'wfdb', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, header]).strip() == b"set()"


@pytest.mark.parametrize(("fmt", "kept_bytes"), [(16, 2403), (212, 1801), (212, 1802)])
def test_a_short_signal_file_gives_its_whole_frames_and_both_lengths(tmp_path, fmt, kept_bytes):
    header = write_wfdb(tmp_path / "r", ramp(1000), fmt=fmt)
    saved(tmp_path / "r.dat", (tmp_path / "r.dat").read_bytes()[:kept_bytes])
    recording = read(header)
    assert_allclose(millivolts(recording), ramp(1000)[:600] / 200)
    assert recording.warnings == (
        "r.dat holds 600 samples per signal, but the header declares 1000",
    )


def test_a_header_cannot_make_us_allocate(tmp_path):
    recording = read(write_wfdb(tmp_path / "r", ramp(500), length=10**17))
    assert recording.duration_s == 2


def test_a_file_that_shrinks_later_is_an_error(tmp_path):
    signal = read(write_wfdb(tmp_path / "r", ramp(500))).signal
    saved(tmp_path / "r.dat", b"ab")
    with pytest.raises(FormatError, match=r"r\.dat: the file shrank"):
        list(signal.blocks())


@pytest.mark.parametrize(
    "options", [{"length": ""}, {"length": "", "fmt": 212}, {"fmt": 212}, {"gain": "0"}]
)
def test_no_length_an_odd_count_and_gain_zero(tmp_path, options):
    header = write_wfdb(tmp_path / "r", ramp(999, 1), **options)
    assert read(header).warnings == ()
    assert_allclose(millivolts(read(header)), ramp(999, 1) / 200)
    assert_reads_as_wfdb_does(header, [0])


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("9:30:00 31/01/2003", datetime(2003, 1, 31, 9, 30)),
        ("31:25.5", time(0, 31, 25, 500_000)),
        ("9:30:00 0/0/0", time(9, 30)),
        ("9:30:00 31/02/2003", None),
        ("25:00:00", None),
        ("05-Feb-2020 11:39:16", None),
    ],
)
def test_start_times_good_and_malformed(tmp_path, text, start):
    recording = read(write_wfdb(tmp_path / "r", ramp(500), start=text))
    assert (recording.start, recording.duration_s) == (start, 2)
    assert len(recording.warnings) == (start is None)


def test_several_samples_per_frame_give_the_leads_true_rate(tmp_path):
    saved(tmp_path / "r.dat", ramp(100, 5).tobytes())
    lines = "r 2 125 100\nr.dat 16 10/mmHg 12 0 0 0 0 ABP\nr.dat 16x4 1/uV 12 0 0 0 0 II\n"
    recording = read(saved(tmp_path / "r.hea", lines))
    assert (recording.signal.fs, lead_names(recording)) == (500, ["II"])
    assert_allclose(millivolts(recording)[:, 0], ramp(100, 5)[:, 1:].ravel() / 1000)


@pytest.fixture
def segmented(tmp_path):
    write_wfdb(tmp_path / "a", ramp(500), names=["II", "V"])
    write_wfdb(tmp_path / "b", ramp(250, 1), names=["V"], gain="100/mV")
    layout = "".join(f"~ 0 200/mV 12 0 0 0 0 {name}\n" for name in ("II", "V"))
    saved(tmp_path / "layout.hea", f"layout 2 250 0\n{layout}")
    return saved(tmp_path / "r.hea", "r/5 2 250 2000\nlayout 0\na 500\n~ 750\nb 250\na 500\n")


def test_gaps_between_segments_stay_gaps(segmented):
    recording = read(segmented)
    assert_allclose(millivolts(recording), wfdb.rdrecord(str(segmented.with_suffix(""))).p_signal)
    assert (recording.gaps.tolist(), recording.warnings) == ([[2, 5]], ())


def test_a_missing_segment_is_a_gap_and_a_warning(segmented):
    segmented.with_name("b.dat").unlink()
    recording = read(segmented)
    assert recording.gaps.tolist() == [[2, 6]]
    assert "1 of 5 segments are missing" in recording.warnings[0]


@pytest.mark.parametrize(
    ("names", "leads", "chosen"),
    [
        (["RESP", "MLII", "PLETH", "V5"], None, ["MLII", "V5"]),
        (["ch1", "ch2"], None, ["ch1", "ch2"]),
        (["ECG", "ECG HR", "X", "Y"], None, ["ECG"]),
        (["X", "Y", "Z"], None, ["X", "Y", "Z"]),
        (["I", "II", "V1"], "v1, I", ["V1", "I"]),
        (["I", "II", "V1"], [1], ["II"]),
        (["I", "RESP"], "1", ["RESP"]),
    ],
)
def test_lead_choice(tmp_path, names, leads, chosen):
    samples = ramp(300, len(names))
    recording = read(write_wfdb(tmp_path / "r", samples, names=names), leads=leads)
    assert lead_names(recording) == chosen
    assert_allclose(millivolts(recording), samples[:, [names.index(n) for n in chosen]] / 200)


def test_a_guessed_lead_is_reported(tmp_path):
    recording = read(write_wfdb(tmp_path / "r", ramp(300), names=["patch", "EMG"]))
    assert recording.warnings == ("no channel is named as ECG; used 'patch'",)


def test_a_lead_that_is_not_there_lists_those_that_are(tmp_path):
    with pytest.raises(FormatError, match="no lead 'V6'; its channels are 'ECG0', 'ECG1'"):
        read(write_wfdb(tmp_path / "r", ramp(300)), leads="V6")


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "is empty"),
        ("hello", "is not a WFDB header"),
        ("r 2 250\nr.dat 16", "declares 2 signals but describes 1"),
        ("r 1 0\nr.dat 16", "sampling rate is 0"),
        ("r 1 10\nr.dat 16", "limits are 50 to 20000 Hz"),
        ("r 99999 250", "the limit is 1024"),
        ("r 1 250\nr.dat 17", "17 is not a WFDB signal format"),
        ("r 1 250\nr.dat sixteen", "line 2"),
        ("r 1 250\n../r.dat 16", "outside the header's folder"),
        ("r 1 250\nabsent.dat 16", r"signal file on line 2\): no such file"),
        ("r 1 250\nr.dat 16+99999", "holds 0 samples"),
        ("r 1 250\nr.dat 516", "not a FLAC file"),
        ("r 1 250\nr.dat 16 1/mmHg 12 0 0 0 0 ABP", "no ECG channel among 'ABP'"),
        ("r/1 1 250\nr 100", "no ECG channel"),
        ("r/2 2 250\nother 500\n~ 99999999999", "gaps exceed the limit"),
        ("r 0 250", "no signal and no beat annotations"),
        pytest.param("#" * (5 << 20), "limit for a header is 4 MiB", id="huge"),
    ],
)
def test_bad_headers_name_the_file_and_the_cause(tmp_path, header, cause):
    write_wfdb(tmp_path / "other", ramp(500))
    saved(tmp_path / "r.dat", ramp(500).tobytes())
    with pytest.raises(FormatError, match=cause) as raised:
        read(saved(tmp_path / "r.hea", header))
    assert str(tmp_path) in str(raised.value)


@pytest.mark.parametrize(
    "option",
    [{"beats": "../x"}, {"fs": 0}, {"leads": []}, {"leads": -1}, {"values": "rr"}, {"column": 1.5}],
)
def test_bad_options_name_the_argument(option):
    with pytest.raises(ArgumentError, match=f"^{next(iter(option))}: "):
        read("anything", **option)


def test_real_headers_parse_as_in_wfdb(data):
    headers = [
        *(data / "formats").rglob("*.hea"),
        *(first for d in data.glob("*db") for first in sorted(d.glob("*.hea"))[:1]),
    ]
    assert len(headers) > 50
    for path in headers:
        ours, theirs = read_header(str(path)), wfdb.rdheader(str(path.with_suffix("")))
        assert (ours.fs, ours.n_frames) == (theirs.fs, theirs.sig_len or None)
        assert ours.start == (theirs.base_datetime or theirs.base_time)
        if ours.signals:
            assert [(s.name, s.gain, s.baseline) for s in ours.signals] == list(
                zip(theirs.sig_name, theirs.adc_gain, theirs.baseline, strict=True)
            )


def test_real_sample_files_read_as_in_wfdb(data):
    compared = 0
    folder = data / "formats" / "wfdb"
    for path in sorted(folder.glob("*.hea")):
        header = read_header(str(path))
        if path.stem != "flac_3_constant" and (folder / header.signals[0].file_name).exists():
            for channel in range(len(header.signals)):
                assert_reads_as_wfdb_does(path, [channel])
                compared += 1
    assert compared > 80
    for name in ("041s/041s", "fixed1/v102s", "s25047/s25047-2704-05-04-10-44"):
        assert_reads_as_wfdb_does(folder / "multi-segment" / f"{name}.hea", [0, 1])
