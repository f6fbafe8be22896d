"""Legal WFDB records that are seldom met, the habits of large databases, and names kept private."""

import gzip

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

import pafcore
from pafcore import FormatError, read
from pafcore._data.signal import BLOCK_SAMPLES
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm
from pafcore._report import recording_page
from pafcore.io import discover
from pafcore.io.wfdb.annotations import read_annotations
from recording_files import (
    PATIENT,
    edf_bytes,
    lead_names,
    millivolts,
    mit_beats,
    note,
    ramp,
    saved,
    word,
    write_wfdb,
)

NORMAL, UNKNOWN, COMMENT, RHYTHM = 1, 13, 22, 28


@pytest.mark.parametrize("rest", ["", "900 9:30:00 31/02/2003"])
@pytest.mark.parametrize("fmt", [8, 516])
def test_format_8_and_flac_without_a_length_or_with_a_bad_date(tmp_path, fmt, rest):
    samples = ramp(900, limit=50)
    wfdb.wrsamp(
        "r", 250, ["mV"] * 2, ["I", "II"], d_signal=samples, fmt=["516"] * 2,
        adc_gain=[200] * 2, baseline=[0] * 2, write_dir=str(tmp_path),
    )  # fmt: skip
    if fmt == 8:
        saved(tmp_path / "r.dat", np.diff(samples, axis=0, prepend=7).astype(np.int8).tobytes())
    lines = f"r 2 250 {rest}\n" + f"r.dat {fmt} 200/mV 12 0 7 0 0 ECG\n" * 2
    assert_allclose(millivolts(read(saved(tmp_path / "r.hea", lines))), samples / 200)


def test_format_8_is_read_from_anywhere(tmp_path):
    steps = np.random.default_rng(0).integers(-9, 11, 2 * BLOCK_SAMPLES, np.int8)
    saved(tmp_path / "r.dat", steps.tobytes())
    signal = read(saved(tmp_path / "r.hea", "r 1 250\nr.dat 8 1/mV 12 0 5 0 0 II\n")).signal
    assert_allclose(signal.millivolts(len(steps) - 9, len(steps))[:, 0], steps.cumsum()[-9:] + 5)


@pytest.mark.parametrize("name", ["./r.dat", "signals/r.dat", "./a/b/x.bin", "signals\\r.dat"])
def test_a_signal_file_in_a_subfolder_belongs_to_its_record(tmp_path, name):
    saved(tmp_path / name.replace("\\", "/"), ramp(500, 1).tobytes())
    header = saved(tmp_path / "r.hea", f"r 1 250\n{name} 16\n")
    assert_allclose(millivolts(read(header)), ramp(500, 1) / 200)
    for given in (tmp_path, header):
        ((entry,), skipped) = discover([given])
        assert (len(entry.files), skipped) == (2, 0)


@pytest.mark.parametrize("null", ["n 0 250 250\n", "n 2 250 250\n~ 0\n~ 0\n", "n 1 250\nn.dat 0\n"])
@pytest.mark.parametrize("layout", ["", "layout 0\n"])
def test_a_null_segment_is_a_gap_and_no_damage(tmp_path, null, layout):
    write_wfdb(tmp_path / "a", ramp(500))
    saved(tmp_path / "layout.hea", "layout 2 250 0\n~ 0 1 1 0 0 0 0 ECG0\n~ 0 1 1 0 0 0 0 ECG1\n")
    saved(tmp_path / "n.hea", null)
    lines = f"r/{4 + bool(layout)} 2 250\n{layout}n 250\na 500\n~ 250\na 500\n"
    recording = read(saved(tmp_path / "r.hea", lines))
    assert (recording.gaps.tolist(), recording.warnings) == ([[0, 1], [3, 4]], ())
    assert_allclose(millivolts(recording)[250:750], ramp(500) / 200)


def test_two_leads_of_one_name_in_a_variable_layout_stay_apart(tmp_path):
    write_wfdb(tmp_path / "a", ramp(500, 3), names=["RESP", "ECG", "ECG"])
    saved(tmp_path / "layout.hea", "layout 2 250 0\n" + "~ 0 200/mV 12 0 0 0 0 ECG\n" * 2)
    recording = read(saved(tmp_path / "r.hea", "r/2 2 250\nlayout 0\na 500\n"))
    assert_allclose(millivolts(recording), ramp(500, 3)[:, 1:] / 200)


def test_extensions_in_upper_case_are_found(tmp_path):
    write_wfdb(tmp_path / "r", ramp(15_000))
    saved(tmp_path / "r.ATR", mit_beats(70))
    assert read(tmp_path / "r").beat_source == "reviewed"
    for extension in ("hea", "dat"):
        (tmp_path / f"r.{extension}").rename(tmp_path / f"r.{extension.upper()}")
    for name, beats in [("r", "auto"), ("r.DAT", "atr"), ("r.ATR", "auto")]:
        recording = read(tmp_path / name, beats=beats)
        assert (len(recording.annotations.times), recording.signal.n_frames) == (70, 15_000)
    assert [len(entry.files) for entry in discover([tmp_path]).entries] == [3]


@pytest.mark.parametrize(("name", "pack"), [("r.ATR", bytes), ("r.atr.gz", gzip.compress)])
def test_rival_annotation_files_are_told_apart(tmp_path, name, pack):
    header = saved(tmp_path / "r.hea", "r 0 250\n")
    other = saved(tmp_path / name, pack(mit_beats(60)))
    if (tmp_path / "r.atr").exists():
        pytest.skip("this file system ignores case")
    saved(tmp_path / "r.atr", mit_beats(70))
    assert len(read(header).annotations.times) == 70
    assert f"r.atr and {name} differ" in read(header).warnings[0]
    assert (len(read(other).annotations.times), read(other).warnings) == (60, ())
    saved(other, pack(mit_beats(70)))
    assert read(header).warnings == ()


@pytest.fixture(scope="module")
def steps():
    """Ticks at 250 Hz between the beats of 15 minutes with AF from 300 to 600 s."""
    times = synthetic_rhythm(900, af=[(300, 600)]).times
    return np.diff(np.rint(times * 250), prepend=0).astype(int).tolist()


def test_rhythms_in_a_comment_on_every_beat_as_in_shdb_af(tmp_path, steps):
    header = saved(tmp_path / "001.hea", "001 0 250\n")
    saved(tmp_path / "001.qrs", b"".join(word(NORMAL, step) for step in steps) + word(0))
    names = [b"(AFIB" if 300 <= tick / 250 < 600 else b"(N" for tick in np.cumsum(steps)]
    marks = [word(COMMENT, step) + note(name) for step, name in zip(steps, names, strict=True)]
    found = read_annotations(saved(tmp_path / "001.atr", b"".join(marks) + word(0)))
    assert [name for _, name in found.rhythms] == ["N", "AFIB", "N"]
    assert_allclose(found.rhythm_spans(("AFIB",), 900), [[300, 600]], atol=1.5)
    saved(tmp_path / "RECORDS.txt", "001\n")
    (row,) = pafcore.screen(tmp_path, jobs=1).itertuples()
    assert (row.status, row.finding, row.beats) == ("ok", "af", len(steps))
    with pytest.raises(FormatError, match="no beats, only rhythm marks"):
        read(header, beats="atr")


@pytest.mark.parametrize("scattered", [False, True])
def test_closed_rhythms_and_many_unknown_beats_as_in_icentia11k(tmp_path, steps, scattered):
    header = saved(tmp_path / "s.hea", "s 0 250\n")
    index = np.arange(len(steps))
    unknown = np.random.default_rng(0).random(len(index)) < 0.25 if scattered else index % 80 < 20
    words = [
        word(UNKNOWN if q else NORMAL, step) + note(b"None")
        for q, step in zip(unknown, steps, strict=True)
    ]
    onset, end = np.searchsorted(np.cumsum(steps) / 250, [300, 600])
    words[onset] += word(RHYTHM) + note(b"(AFIB")
    words[end] += word(RHYTHM) + note(b")")
    found = read_annotations(saved(tmp_path / "s.atr", b"".join(words) + word(0)))
    assert [name for _, name in found.rhythms] == ["AFIB", ""]
    assert_allclose(found.rhythm_spans(("AFIB",), 900), [[300, 600]], atol=1.5)
    analysis = pafcore.analyze(header)
    assert (analysis.summary["pacs"], analysis.summary["pvcs"]) == (0, 0)
    assert_allclose(analysis.af_episodes, [[300, 600]], atol=30)


SIGNAL = "16 200/mV 12 0 0 0 0"
NAMED = {
    "record line": f"{PATIENT} 1 250\nr.dat {SIGNAL} record {PATIENT}, signal 0\n# {PATIENT}\n",
    "lead": f"r 1 250\nr.dat {SIGNAL} ECG {PATIENT}\n",
    "guessed lead": f"r 1 250\nr.dat {SIGNAL} {PATIENT}\n",
    "no lead": f"r 1 250\nr.dat 16 1/{PATIENT} 12 0 0 0 0 {PATIENT}\n",
    "date": f"r 1 250 5000 {PATIENT}\nr.dat {SIGNAL} II\n",
    "missing file": f"r 1 250\n{PATIENT}_lost.dat {SIGNAL} II\n",
    "missing folder": f"r 1 250\n{PATIENT}_lost/r.dat {SIGNAL} II\n",
    "one missing file": f"r 2 250\nr.dat {SIGNAL} I\nr.{PATIENT} {SIGNAL} II\n",
    "short file": f"r 1 250 9000\n{PATIENT}.dat {SIGNAL} II\n",
    "empty file": f"r 1 250\n{PATIENT}.dat 16+99999\n",
    "two formats": f"r 2 250\n{PATIENT}.dat 16\n{PATIENT}.dat 212\n",
    "huge frame": f"r 2 250\n{PATIENT}.dat {SIGNAL} II\n{PATIENT}.dat 16x99999999 1/mmHg\n",
    "no FLAC": f"r 1 250\n{PATIENT}.dat 516\n",
    "missing segment": f"r/2 1 250\n{PATIENT} 5000\n{PATIENT}_lost 5000\n",
    "short segment": f"r/1 1 250\n{PATIENT} 9000\n",
    "other segment": f"r/1 1 500\n{PATIENT} 5000\n",
}


@pytest.mark.parametrize("case", [*NAMED, "edf"])
def test_free_text_in_a_header_reaches_no_row_or_page(tmp_path, case):
    samples = (synthetic_ecg(20, fs=250).ecg[:, :1] * 200).astype(np.int16)
    write_wfdb(tmp_path / PATIENT, samples, names=[f"ECG {PATIENT}"])
    saved(tmp_path / "r.dat", samples.tobytes())
    if case == "edf":
        channels = {f"ECG {PATIENT}": samples.reshape(20, 250), "unused": ramp(20, 2)}
        path = saved(tmp_path / "r.edf", edf_bytes(channels))
    else:
        path = saved(tmp_path / "r.hea", NAMED[case])
    (row,) = pafcore.screen(path, jobs=1, features="pwave").itertuples()
    assert PATIENT not in repr(row)
    if row.status != "error":
        assert PATIENT not in repr(lead_names(read(path))) + recording_page(pafcore.analyze(path))
