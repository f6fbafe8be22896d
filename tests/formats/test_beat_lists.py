"""R-R intervals and beat times, in text, CSV, Polar and .npy files."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import FormatError, analyze, read
from pafcore._datasets.synthetic import synthetic_rhythm
from pafcore.io import discover
from pafcore.io.tables import behaviour
from recording_files import PATIENT, intervals_ms, polar_text, saved

RR = intervals_ms()
TIMES = np.cumsum([0, *RR]) / 1000
LATE_EVENING = datetime(2021, 3, 2, 23, 59, 30)


def rows(template, header="", footer=""):
    """A line per interval, with its index i, its length in ms and s, and its end t or clock."""
    lines = [
        template.format(
            i=i, ms=ms, s=ms / 1000, t=t, t_ms=round(t * 1000), t0=t - ms / 1000,
            clock=LATE_EVENING + timedelta(seconds=t), epoch=1614729570000 + round(t * 1000),
        )
        for i, (ms, t) in enumerate(zip(RR, TIMES[1:], strict=True))
    ]  # fmt: skip
    return header + "".join(f"{line}\n" for line in lines) + footer


def european(text):
    return text.replace(",", ";").replace(".", ",")


INTERVALS = {
    "ms": rows("{ms}"),
    "seconds": rows("{s}"),
    "numpy": rows("{s:.18e}", "# rr\n"),
    "header": rows("{ms}", "RR (ms)\n"),
    "first beat without an interval": rows("{ms}", "rr\nNaN\n"),
    "unknown header": rows("{ms}", "value\n"),
    "title": rows("{ms}", f"Holter export, {PATIENT}\nRecorded: 2021-03-02 22:15\n\n"),
    "comments": rows("{ms}  # beat {i}\n% more", "# Sampling rate: 1000\n"),
    "no last newline": rows("{ms}").strip(),
    "blank lines": rows("{ms}\n", "\n\n"),
    "crlf": rows("{ms}", "rr\n").replace("\n", "\r\n"),
    "cr": rows("{ms}", "rr\n").replace("\n", "\r"),
    "bom": rows("{ms}").encode("utf-8-sig"),
    "utf-16": rows("{t:.3f}\t{ms}", "time\trr\n").encode("utf-16"),
    "utf-16 without bom": rows("{ms}").encode("utf-16-be"),
    "code page": rows("{ms}", "Übersicht\nIntervall [ms]\n").encode("cp1252"),
    "decimal commas": european(rows("{s:.3f}")),
    "short decimal commas": european(rows("{s:g}")),
    "decimal commas in ms": european(rows("{ms:.1f}", "RR\n")),
    "quoted decimal commas": rows('{i},"{s}"', "beat,rr\n").replace(".", ","),
    "semicolons": "sep=;\n" + european(rows("{t:.3f},{s},N", "Zeit,RR,Typ\n")),
    "thousands": rows('"{ms:,}"'),
    "bare thousands": rows("{ms:,}"),
    "european thousands": rows("{ms:,}").replace(",", "."),
    "spaced thousands": rows("{ms:,}").replace(",", " "),
    "label column": rows("{s} N"),
    "label first": rows("N,{ms}"),
    "row numbers": rows("{i},{ms}"),
    "pandas": rows("{i},{ms}", ",0\n"),
    "pandas series": rows("{ms}", "0\n"),
    "R": rows('"{i}" {ms}', '"rr"\n'),
    "times and intervals": rows("{t:.3f} {s}"),
    "whole times and intervals": rows("{t_ms},{ms}"),
    "unknown headings": rows("{t:.3f};{ms}", "Uhrzeit;Abstand\n"),
    "time and value": rows("{t:.3f},{ms}", "time,value\n"),
    "times at the start": rows("{t0:.3f},{ms}", "time,ibi\n"),
    "both units": rows("{s},{ms}", "rr_s,rr_ms\n"),
    "heart rate too": rows("{t:.3f},64,{ms}", "Time (s),HR (bpm),RR interval (ms)\n"),
    "aligned": rows("{t:10.3f}{ms:10d}", "Time (s)   RR (ms)\n"),
    "units row": rows("{t:.3f},{ms}", "time,rr\ns,ms\n"),
    "phone": rows("{clock:%Y-%m-%dT%H:%M:%S.%f};{ms}", "Phone timestamp;RR-interval [ms]\n"),
    "epoch": rows("{epoch}, {ms}", "timestamp, rr\n"),
    "spreadsheet": rows("{ms},,", "RR,,\n,,\n", ",,\n,,\n"),
    "one subject": rows("s01,{ms}", "subject,rr_ms\n"),
    "one row": rows("{ms}").strip().replace("\n", ","),
    "polar": polar_text(RR),
    "polar in utf-16": polar_text(RR).replace("\n", "\r\n").encode("utf-16"),
}
BEAT_TIMES = {
    "seconds": rows("{t:.3f}"),
    "ms": rows("{t_ms}"),
    "decimal commas": european(rows("{t:.3f}")),
    "named": rows("{i},{t:.3f},N", "beat,time_s,label\n"),
    "past midnight": rows("{clock:%H:%M:%S.%f}"),
    "dated": rows("{clock:%Y-%m-%d %H:%M:%S.%f}", "timestamp\n"),
    "epoch": rows("{epoch}"),
}


@pytest.mark.parametrize("form", INTERVALS)
def test_every_form_of_an_interval_list_gives_the_same_beats(tmp_path, form):
    recording = read(saved(tmp_path / "r.txt", INTERVALS[form]))
    assert_allclose(recording.annotations.times, TIMES, atol=1e-9)
    assert (recording.warnings, len(recording.gaps), recording.beat_source) == ((), 0, "unreviewed")
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize("form", BEAT_TIMES)
def test_every_form_of_a_time_list_gives_the_same_intervals(tmp_path, form):
    recording = read(saved(tmp_path / "r.csv", BEAT_TIMES[form]))
    assert_allclose(np.diff(recording.annotations.times) * 1000, RR[1:], atol=1e-3)
    assert recording.warnings == ()
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize("values", [RR, RR / 1000, TIMES, RR[None].astype(">u2")])
def test_lists_in_npy(tmp_path, values):
    np.save(tmp_path / "r.npy", values)
    assert_allclose(read(tmp_path / "r.npy").annotations.times, TIMES)


@pytest.mark.parametrize("text", ["800\n810\n", "800\n810\n820\n", "0.8\n0.9\n0.85"])
def test_a_few_intervals_are_a_recording(tmp_path, text):
    assert len(read(saved(tmp_path / "r.txt", text)).annotations.times) == len(text.split()) + 1


@pytest.mark.parametrize("duration_s", [1000, 1800, 4000, 20_000])
@pytest.mark.parametrize(
    "rhythm",
    [
        {},
        {"af": [(300, 600)]},
        {"af": [(100, 140), (400, 440), (700, 740)]},
        {"pacs_per_hour": 120},
        {"pvcs_per_hour": 60, "atrial_runs": [(200, 8), (500, 8), (800, 8)]},
    ],
    ids=["sinus", "AF", "short AF", "PACs", "runs"],
)
def test_no_rhythm_makes_intervals_pass_for_ecg(rhythm, duration_s):
    for seed in range(10):
        times = synthetic_rhythm(duration_s, seed=seed, **rhythm).times
        assert not behaviour.is_waveform(np.round(np.diff(times[:10_000]) * 1000)), seed


def test_labels_are_used_if_they_tell_beats_apart(tmp_path):
    recording = read(saved(tmp_path / "r.csv", "rr,type\n800,N\n500,A\n900,normal\n520,PVC\n"))
    assert recording.annotations.codes.tolist() == [0, 0, 1, 0, 2]
    unknown = read(saved(tmp_path / "r.csv", "rr,type\n800,N\n500,odd\n900,V\n"))
    assert unknown.annotations.codes is None
    assert "labels" in unknown.warnings[0]


def test_the_output_of_rdann(tmp_path):
    text = (
        "      Time   Sample #  Type  Sub Chan  Num\tAux\n"
        "    0:00.050       18     +    0    0    0\t(N\n"
        "    0:00.214       77     N    0    0    0\n"
        "    0:01.028      370     A    0    0    0\n"
        "    0:01.839      662     N    0    0    0\n"
    )
    beats = read(saved(tmp_path / "r.txt", text)).annotations
    assert (beats.times.tolist(), beats.codes.tolist()) == ([0.214, 1.028, 1.839], [0, 1, 0])


@pytest.mark.parametrize("missing", ["NaN", "#N/A", "0", "-1", '""'])
def test_no_interval_is_computed_across_a_missing_one(tmp_path, missing):
    recording = read(saved(tmp_path / "r.txt", rows("{ms}") + f"{missing}\n" + rows("{ms}")))
    rr_ms = analyze(recording).beats.rr_ms
    assert_allclose(rr_ms, [np.nan, *RR, np.nan, *RR])
    assert "1 intervals are missing" in recording.warnings[0]


def test_a_time_column_reveals_beats_that_were_left_out(tmp_path):
    lines = rows("{t:.3f},{ms}", "time,rr\n").splitlines(keepends=True)
    beats = analyze(saved(tmp_path / "r.csv", "".join(lines[:41] + lines[43:]))).beats
    assert_allclose(beats.times, np.delete(TIMES, 41))
    assert np.flatnonzero(beats.follows_gap).tolist() == [0, 41]


def test_a_footer_is_left_out_and_reported(tmp_path):
    recording = read(saved(tmp_path / "r.csv", rows("{t:.3f},{ms}", "time,rr\n", "Mean,940\n")))
    assert_allclose(recording.annotations.times, TIMES)
    assert recording.warnings == ("left out the text from line 122 to the end",)


@pytest.mark.parametrize("header", ["", "rr\n"])
def test_a_damaged_first_interval_is_not_taken_for_a_title(tmp_path, header):
    assert (
        "left out the text"
        in read(saved(tmp_path / "r.txt", rows("{ms}", f"{header}8l2\n"))).warnings[0]
    )


@pytest.mark.parametrize(
    ("text", "cause", "option"),
    [
        ("".join(f"{round(t * 360)}\n" for t in TIMES), "--fs", {"fs": 360}),
        ("sample\n" + "".join(f"{round(t * 500)}\n" for t in TIMES), "--fs", {"fs": 500}),
        ("".join(f"{ms},{ms + 90}.5\n" for ms in RR), "--column", {"column": 0}),
        (rows("{ms},{s},7", "left,right,score\n"), "--column", {"column": "Right"}),
    ],
    ids=["samples", "named samples", "two candidates", "unknown names"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, text, cause, option):
    path = saved(tmp_path / "r.csv", text)
    with pytest.raises(FormatError, match=rf"r\.csv: .*{cause}"):
        read(path)
    assert_allclose(read(path, **option).annotations.times, TIMES, atol=0.002)


def test_values_says_what_the_numbers_are(tmp_path):
    path = saved(tmp_path / "r.txt", "".join(f"{ms / 5}\n" for ms in RR))
    with pytest.raises(FormatError, match=r"median value, 190.*--values rr_ms"):
        read(path)
    assert_allclose(read(path, values="rr_ms").annotations.times, TIMES / 5)
    with pytest.raises(FormatError, match="which is no heart rate"):
        read(path, values="rr_s")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("{ms}") + "8l2\n" + rows("{ms}"), "line 121 has text"),
        (rows("{t:.3f},{ms}", "time,rr\n0.1,about 800\n"), "line 2 has text in column 1"),
        (rows("{t:.3f},{ms},N", "time,rr,label\nnear 0,800,V\n"), "line 2 has text in column 0"),
        (rows("{t:.3f}") + "5.5\n", "must increase, but value 121"),
        (rows("a,{ms}", "subject,rr\n") + rows("b,{ms}"), "several subjects"),
        ("HR (bpm)\n61\n62\n60\n", "heart rates"),
        ("rr_ms\n", "no numbers"),
        ("", "empty"),
        ("Just some words.\n", "no list of numbers"),
        (f"{PATIENT},born\n1,7\n5,3\n2,2\n", "--column"),
        (polar_text([61, 62], interval=5), r"averaged heart rates \(Interval=5\)"),
        (polar_text([800, "x", 800]), "line 16 is not an R-R interval"),
        (polar_text([]), "no R-R intervals"),
    ],
    ids=range(13),
)
def test_errors_name_the_file_and_the_cause_but_not_the_patient(tmp_path, text, cause):
    with pytest.raises(FormatError, match=rf"r\.txt: .*{cause}") as raised:
        read(saved(tmp_path / "r.txt", text))
    assert PATIENT not in str(raised.value)


def test_polar_start(tmp_path):
    assert read(saved(tmp_path / "r.hrm", polar_text(RR))).start == datetime(2021, 3, 2, 22, 15, 30)


def test_real_lists(data):
    for name, count in {
        "14121501.hrm": 19002,
        "SampleExport.txt": 424,
        "rest_rri.txt": 911,
    }.items():
        assert len(read(data / "formats" / "rr" / name).annotations.times) == count
    listed = read(data / "nsr2db" / "nsr001_rr_secs.txt").annotations.times
    assert_allclose(listed[1:], read(data / "nsr2db" / "nsr001").annotations.times)


def test_real_intervals_never_pass_for_ecg_and_real_ecg_is_mostly_recognised(data):
    recognised = []
    for entry in discover(
        data / name for name in ("mitdb", "svdb", "afpdb", "ltafdb", "nsr2db")
    ).entries:
        recording = read(entry.path, beats="annotations")
        assert not behaviour.is_waveform(np.diff(recording.annotations.times[:10_000])), entry.name
        if recording.signal:
            recognised.append(behaviour.is_waveform(recording.signal.stored(0, 10_000)[:, 0] + 4e4))
    assert np.mean(recognised) > 0.85
