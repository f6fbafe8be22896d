"""The small tables and arrays that `fuzzing` mutates."""

import io
import zipfile
from functools import partial

import numpy as np
import pandas as pd
from scipy.io import savemat

from recording_files import PATIENT, intervals_ms, ramp
from table_files import content_of, opensignals_header, table_text, with_member, write_hdf5

RR, SAMPLES = intervals_ms(40), ramp(120)
ROWS, ENDS = np.arange(120), np.cumsum(RR) / 1000
BEATS = {"time": ENDS, "rr": RR, "label": np.where(RR % 5, "N", "V")}
ECG = {"ecg": SAMPLES / 200, "fs": 250}
PACKET_TIMES = (ROWS + 24 * (ROWS > 63)) // 8 * 32

_APPLE = f"Name,{PATIENT}\nSample Rate,512.4 hertz\n\nLead,Lead I\nUnit,µV\n"
_LOG = [f"{a},{b}" if i % 4 else a for i, (a, b) in enumerate(RR.reshape(-1, 2) * 6 // 10)]
_DATES = [f"2024-03-01 10:00:{second:02}" for second in range(20)]
_TEXTS = {
    "titled ecg": table_text(_APPLE, SAMPLES[:, 0]),
    "packets": table_text("timestamp,ECG " + PATIENT, PACKET_TIMES, SAMPLES[:, 0]),
    "opensignals": table_text(
        opensignals_header(["ECG"], 250), ROWS % 16, ROWS * 0, ROWS * 0, SAMPLES[:, 0], between="\t"
    ),
    "rr log": table_text("time;rr", _DATES, _LOG, between=";"),
    "rr notes": table_text("RR", [f"{ms} ms" if ms % 9 else f"{ms} (V)" for ms in RR]),
    "marked beats": table_text("time,type,bad", ENDS + 900, BEATS["label"], RR % 11 == 0),
}  # fmt: skip
_NPZ = with_member(content_of(np.savez, **ECG), "", b"")
_WORKBOOK = with_member(content_of(pd.DataFrame(BEATS).to_excel), "", b"")
_SHEET = "xl/worksheets/sheet1.xml"

CASES = {
    **{name: {"r.csv": text.encode()} for name, text in _TEXTS.items()},
    "timed array": {"r.npy": content_of(np.save, np.column_stack([PACKET_TIMES, SAMPLES]) * 1.0)},
    "npz": {"r.npz": _NPZ},
    "matlab": {"r.mat": content_of(savemat, {"rec": BEATS, "c": np.array([1, "a"], object)})},
    "matlab 7": {"r.mat": content_of(savemat, ECG, do_compression=True)},
    "hdf5": {"r.h5": content_of(write_hdf5, {**ECG, "beats/rr": RR})},
    "iridia": {
        "record_000_rr_01.h5": content_of(write_hdf5, {"rr": RR}),
        "record_000_rr_00.h5": content_of(write_hdf5, {"rr": RR}),
    },
    "parquet": {"r.parquet": content_of(pd.DataFrame(BEATS).to_parquet, compression=None)},
    "workbook": {"r.xlsx": _WORKBOOK},
}
MEMBERS = {
    "npz member": {"ecg.npy": content_of(np.save, ECG["ecg"])},
    "sheet member": {"sheet.xml": zipfile.ZipFile(io.BytesIO(_WORKBOOK)).read(_SHEET)},
}
# A member is mutated before it is put into its archive, whose checksum would hide it otherwise.
PACKED_CASES = {
    "npz array": ("npz member", "r.npz", partial(with_member, _NPZ, "ecg.npy")),
    "sheet": ("sheet member", "r.xlsx", partial(with_member, _WORKBOOK, _SHEET)),
}
