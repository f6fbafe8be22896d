"""Large inputs that the benchmarks of reports and of the review share."""

import numpy as np
import pandas as pd

import pafcore
from pafcore._datasets.synthetic import synthetic_ecg, synthetic_rhythm

EVENTS = {"pacs_per_hour": 200, "pvcs_per_hour": 20, "af": [(2400, 2700)], "bigeminy": [(900, 930)]}


def repeated_hours(folder, hours):
    """A two-lead record at 128 Hz. It repeats too seldom for the page's compression to notice."""
    samples = np.round(200 * synthetic_ecg(3 * 3600, **EVENTS).ecg).astype("<i2").tobytes()
    with (folder / "long.dat").open("wb") as file:
        file.writelines([samples] * (hours // 3))
    leads = "".join(f"long.dat 16 200/mV 16 0 0 0 0 {lead}\n" for lead in ("II", "V1"))
    (folder / "long.hea").write_text(f"long 2 128 {hours * 3600 * 128}\n{leads}")
    return folder / "long"


def large_results():
    """Rows that differ in every number, of which one in twenty failed."""
    rhythm, rng, count = (
        synthetic_rhythm(1800, **EVENTS | {"af": []}),
        np.random.default_rng(0),
        100_000,
    )
    row = pafcore.analyze(pafcore.Recording.from_beats(rhythm.times, 1, rhythm.labels)).summary
    table = pd.DataFrame([row] * count).assign(
        record=[
            f"site-{n % 40}/{code:012x}.edf"
            for n, code in enumerate(rng.integers(2**48, size=count))
        ],
        paf_score=rng.random(count),
        pacs_per_hour=rng.lognormal(2, 2, count),
        duration_s=rng.uniform(80_000, 90_000, count),
        usable_s=rng.uniform(60_000, 80_000, count),
    )
    table["reason"] += table["pacs_per_hour"].map(" ({:.2f})".format)
    failed = table.index % 20 == 0
    table["status"] = table["status"].mask(failed, "error")
    table["message"] = ("/data/" + table["record"] + ": the file is empty").where(failed)
    return table
