"""Files of beat times with a start, as a recorder leaves them day by day."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import wfdb

START = datetime(2031, 3, 4, 22, 0)


def write_beats(path, *parts, after_s=None, marks=None):
    """Returns the length in seconds. `marks` gives the rhythm from each numbered beat on."""
    path.parent.mkdir(parents=True, exist_ok=True)
    ticks = np.cumsum(np.hstack(parts)).astype(int)
    place = {"write_dir": str(path.parent)}
    wfdb.wrann(path.name, "qrs", ticks, ["N"] * len(ticks), **place)
    if marks:
        notes = list(marks.values())
        wfdb.wrann(path.name, "ref", ticks[[*marks]], ["+"] * len(notes), aux_note=notes, **place)
    start = "" if after_s is None else f" {START + timedelta(seconds=after_s):%H:%M:%S %d/%m/%Y}"
    path.with_suffix(".hea").write_text(f"{path.name} 0 1000 {ticks[-1] + 1}{start}\n")
    return ticks[-1] / 1000


def sheet(**records_of):
    rows = [(record, who) for who, records in records_of.items() for record in records.split()]
    return pd.DataFrame(rows, columns=["record", "patient"])
