"""The layouts that devices and their apps export, filled with synthetic values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import FormatError, analyze, read
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import discover
from recording_files import PATIENT, intervals_ms, lead_names, millivolts, saved
from table_files import opensignals_header, table_text

FS = 200
UV = np.round(synthetic_ecg(12, fs=FS).ecg[:, 0].astype(float) * 1000, 3)
MV = np.round(UV / 1000, 6)
ROWS = np.arange(len(UV))
MS = ROWS * 1000 // FS
RR = intervals_ms(300)
ENDS_MS = np.cumsum(RR)
START = np.datetime64("2024-03-01T23:59:55.000")
JITTER_MS = np.random.default_rng(0).integers(0, 40, len(UV))


def apple(rate="Sample Rate,200 hertz", lead="Lead,Lead I", unit="Unit,µV"):
    title = (
        f'Name,{PATIENT}\nDate of Birth,"Mar 2, 1964"\nRecorded Date,2024-03-01 10:00:00 +0100\n'
    )
    title += 'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"\n'
    return f"{title}{rate}\n\n\n{lead}\n{unit}\n\n"


GERMAN = apple('Messrate,"200,000 Hertz"', "Ableitung,Ableitung I", "Einheit,µV")
ECG_EXPORTS = {
    "Apple Watch": apple() + table_text("", UV),
    "Apple Watch in German": GERMAN + table_text("", UV).replace(".", ","),
    "Apple Watch, quoted": GERMAN + "".join(f'"{value}"\n' for value in UV).replace(".", ","),
    "Apple Watch through a spreadsheet": apple() + table_text("", UV).replace("\n", ",\n"),
    "OpenSignals": table_text(
        opensignals_header(["EMG", "ECG"], FS),
        ROWS % 16, ROWS * 0, ROWS * 0, MV[::-1], MV, between="\t"
    ).replace("\n", "\t\n"),
    "BioSPPy": table_text("# Sampling Rate (Hz):= 200.00\n# Resolution:= 12\n# Labels:= ECG", MV),
    "comment": table_text("# Sampling Rate: 0.2 kHz\n# Notch frequency: 50 Hz", MV),
    "title above columns": table_text("Weight,80\nfs,200\nUnits,uV\nn,ch1", ROWS, UV),
    "Polar Sensor Logger": table_text(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        *(START + MS + JITTER_MS[ROWS // 73], 599616050941733632 + MS * 10**6, MS * 1.0, UV),
        between=";",
    ),
    "Polar ECG logger": table_text("time,ecg,hr,rr,marker", (1709337595000 + MS) * 10**6, MV),
    "Movesense": table_text(
        '# created 2024-03-01T10:00:00Z\n# bandwidth 10 - 33 Hz\n# gender F\n# age 60\n#unit s mV\n"Elapsed time","ECG"',  # noqa: E501
        *(MS / 1000, MV),
    ),
    "Movesense packets": table_text("Timestamp,Sample", 81_234 + MS // 80 * 80, MV),
    "Shimmer": table_text(
        '"sep=\t"\nS_8D_Timestamp_Unix_CAL\tS_8D_ECG_EMG_Status1_CAL\tS_8D_ECG_LL-RA_24BIT_CAL\t\nms\tno_units\tmV\t',
        *(1709337595000 + MS, ROWS * 0 + 128, MV),
        between="\t",
    ),
    "rate in a heading": table_text("n,ECG (200 Hz)", ROWS, MV),
    "rate below the header": table_text("n;ECG\nSampleRate;200", ROWS, MV, between=";"),
    "minutes": table_text("time (min),ECG", np.round(MS / 60_000, 7), MV),
    "empty cells between tabs": table_text("time\thr\tecg", MS, np.where(ROWS % 9, "", "61"), MV, between="\t"),  # noqa: E501
}  # fmt: skip
DATES = np.char.replace((START + ENDS_MS).astype("datetime64[s]").astype(str), "T", " ")
RR_EXPORTS = {
    "Polar Sensor Logger": table_text(
        "Phone timestamp;RR-interval [ms]", START + ENDS_MS // 1000 * 1000 + JITTER_MS[:300], RR,
        between=";",
    ),
    "Movesense": table_text("Average,RRData", np.round(60_000 / RR, 1), RR),
    "HRV Logger": table_text("date, rr, since start", np.char.add(DATES, " +0000"), RR, ENDS_MS),
    "HRV Logger, epoch": table_text("timestamp, rr, since_start", 1709337595000 + ENDS_MS, RR, ENDS_MS),  # noqa: E501
    "Firstbeat": table_text(
        f"Name;{PATIENT};\nStart time;01.03.2024 10:00:00;\nRR;Artifact corrected RR;Raw artifact;",
        *(RR, RR // 50 * 50, RR % 40 // 39, [""] * 300),
        between=";",
    ),
    "Firstbeat SDF": table_text("[HEADER]\nNOTES=\nSTARTTIME=01.03.2024 15:59.02\n[POINTS]\n[CUSTOM1]", RR),  # noqa: E501
    "Empatica": table_text("1709337595.000000, IBI", ENDS_MS / 1000 + 90, RR / 1000),
    "h:m": table_text("time,rr", [date[11:16] for date in DATES], RR),
    "sample numbers too": table_text("time,rr", ENDS_MS * 360 // 1000, RR),
    "unit in cells": table_text("beat,RR (ms)", ROWS[1:301], [f"{ms} ms" for ms in RR]),
    "unit in lone cells": table_text("", [f"{ms / 1000} s" for ms in RR]),
    "quoted thousands": table_text("beat,RR (ms)", ROWS[1:301], [f'"{ms:,}"' if ms > 999 else ms for ms in RR]),  # noqa: E501
    "full-width brackets": table_text("beat,RR \uff08ms\uff09", ROWS[1:301], RR),
    "notes": table_text("RR", RR, np.where(ROWS[:300] % 70, "", "stood up"), between="\t"),
    "notes in a column": table_text("RR,remark", RR, np.where(ROWS[:300] % 70, "", "stood up")),
}  # fmt: skip


@pytest.mark.parametrize("device", ECG_EXPORTS)
def test_ecg_is_read_without_options(tmp_path, device):
    recording = read(saved(tmp_path / "r.csv", ECG_EXPORTS[device]))
    assert_allclose(millivolts(recording), MV[:, None], atol=1e-6)
    assert (recording.signal.fs, recording.warnings) == (FS, ())
    assert PATIENT not in recording.read_as
    assert len(discover([tmp_path]).entries) == 1


@pytest.mark.parametrize("device", RR_EXPORTS)
def test_intervals_are_read_without_options(tmp_path, device):
    recording = read(saved(tmp_path / "r.csv", RR_EXPORTS[device]))
    assert_allclose(np.diff(recording.annotations.times) * 1000, RR)
    assert (recording.warnings, len(recording.gaps)) == ((), 0)
    assert len(discover([tmp_path]).entries) == 1


def test_a_title_gives_the_lead_and_a_fractional_rate(tmp_path):
    path = saved(tmp_path / "r.csv", apple("Sample Rate,512.422 hertz") + table_text("", UV))
    assert (lead_names(read(path)), read(path).signal.fs) == (["I"], 512.422)
    assert read(path).read_as == "ECG in uV, at 512.422 Hz from the file"
    assert "instead of --fs" in read(path, fs=250).warnings[0]


def test_a_title_and_a_time_column_that_disagree_need_fs(tmp_path):
    path = saved(tmp_path / "r.csv", table_text("# fs = 250\ntime,ecg", MS / 1000, MV))
    with pytest.raises(FormatError, match=r"gives 200 Hz, but the file says 250 Hz.*--fs"):
        read(path)
    assert [read(path, fs=fs).signal.fs for fs in (200, 250)] == [200, 250]


def test_opensignals_without_an_ecg_sensor_is_refused(tmp_path):
    text = table_text(
        opensignals_header(["EMG"], FS), ROWS % 16, ROWS * 0, ROWS * 0, UV + 512, between="\t"
    )
    with pytest.raises(FormatError, match="other than ECG"):
        read(saved(tmp_path / "r.txt", text))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (table_text("Var1,Var2", MS / 1000, MV), "ecg"),
        (table_text("a,b", RR % 9 + 60, RR), "rr_ms"),
    ],
    ids=["ecg", "rr"],
)
def test_unknown_headings_are_read_with_values(tmp_path, text, values):
    path = saved(tmp_path / "r.csv", text)
    assert len(discover([tmp_path]).entries) == 1
    with pytest.raises(FormatError, match="--values"):
        read(path)
    assert read(path, values=values).duration_s == pytest.approx(
        12 if values == "ecg" else RR.sum() / 1000
    )


def test_an_excerpt_counts_from_its_first_beat_and_keeps_its_marks(tmp_path):
    types, bad = np.where(ROWS[:300] % 50 == 9, "S", "N"), np.isin(ROWS[:300], [100, 101, 102])
    types[[100, 200]] = "", "U"
    text = table_text("time_second,beat_type,bad_signal_quality", 5000 + ENDS_MS / 1000, types, bad)
    row = analyze(saved(tmp_path / "r.csv", text)).summary
    assert (row["status"], row["beats"], row["pacs"]) == ("ok", 297, 6)
    assert row["duration_s"] == pytest.approx(RR[1:].sum() / 1000)
    assert row["usable_s"] == pytest.approx(row["duration_s"] - RR[100:104].sum() / 1000)
    assert "counted from the first beat" in row["read_as"]


def test_a_phone_that_stalls_and_catches_up_loses_no_beats(tmp_path):
    arrivals_ms = np.maximum.accumulate(ENDS_MS + JITTER_MS[:300] * 9 + (ROWS[:300] == 99) * 6000)
    recording = read(saved(tmp_path / "r.csv", table_text("timestamp,rr", arrivals_ms, RR)))
    assert (recording.duration_s, recording.warnings) == (RR.sum() / 1000, ())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_of_many_blocks_is_read_as_a_small_one_is(tmp_path, monkeypatch, encoding):
    for name in (
        "text.reader.BLOCK_BYTES",
        "text.table.BLOCK_BYTES",
        "text.table._FIRST_BLOCK_BYTES",
        "tables.frames._IN_MEMORY_BYTES",
    ):
        monkeypatch.setattr(f"pafcore.io.{name}", 1002)
    lines = table_text("time,ecg", MS, MV).splitlines()
    path = saved(tmp_path / "r.csv", "\r\n".join(lines).encode(encoding))
    assert_allclose(millivolts(read(path))[:, 0], MV, atol=1e-6)
    lines[2000] += "x"
    with pytest.raises(FormatError, match="line 2001 has text"):
        read(saved(path, "\r\n".join(lines).encode(encoding)))


def test_real_excerpts(data):
    rows = [analyze(path).summary for path in sorted((data / "vitaldb").glob("*.csv"))[::8]]
    assert np.mean([row["usable_s"] / row["duration_s"] for row in rows]) > 0.85
    assert not any("labels" in (row["message"] or "") for row in rows)
