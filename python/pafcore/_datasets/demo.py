"""The synthetic archive of `pafcore demo`."""

from pathlib import Path
from typing import Any

import numpy as np

from pafcore._datasets.synthetic import SyntheticEcg, synthetic_ecg
from pafcore._util.errors import ArgumentError
from pafcore._util.files import make_folder

DURATION_S = 2 * 3600.0
UNITS_PER_MV = 200
LABEL = "SYNTHETIC: made by pafcore demo, and not recorded from a person."

RECORDS: dict[str, dict[str, Any]] = {
    "healthy": {"seed": 1, "heart_rate_bpm": 64, "pacs_per_hour": 0.5, "pvcs_per_hour": 1},
    "pac_rich": {
        "seed": 2,
        "heart_rate_bpm": 72,
        "pacs_per_hour": 180,
        "pvcs_per_hour": 6,
        "bigeminy": [(2500, 2520), (6500, 6540), (7000, 7050)],
        "atrial_runs": [(900, 3), (3900, 4), (5600, 3), (6800, 7), (7120, 5)],
    },
    "af": {
        "seed": 3,
        "heart_rate_bpm": 68,
        "pacs_per_hour": 40,
        "pvcs_per_hour": 4,
        # Atrial ectopy builds up before the first onset.
        "bigeminy": [(4150, 4180), (4380, 4420), (4560, 4610), (4700, 4760)],
        "atrial_runs": [(4280, 3), (4480, 5), (4650, 6)],
        "af": [(4800, 5700), (6600, 6780)],
    },
    "ventricular": {
        "seed": 4,
        "heart_rate_bpm": 66,
        "pvcs_per_hour": 60,
        "ventricular_runs": [(1500, 4), (3000, 14)],
        "vf": [(5400, 5414)],
        "pauses": [(6300, 6304)],
    },
}


def write_archive(folder: Path) -> list[Path]:
    """Write the records in WFDB format, and return their headers."""
    headers = [folder / f"{name}.hea" for name in RECORDS]
    for header in headers:
        is_ours = header.is_file() and LABEL.encode() in header.read_bytes()
        for path in (header, header.with_suffix(".dat")):
            if path.exists() and not is_ours:
                raise ArgumentError(f"{path}: exists, and is not the demo's; choose another folder")
    make_folder(folder)
    for name, rhythm in RECORDS.items():
        write_wfdb(folder / name, synthetic_ecg(DURATION_S, leads=("II", "V1"), **rhythm))
    return headers


def write_wfdb(record: Path, synthetic: SyntheticEcg) -> None:
    import wfdb

    n_leads = len(synthetic.leads)
    wfdb.wrsamp(
        record.name,
        fs=synthetic.fs,
        units=["mV"] * n_leads,
        sig_name=list(synthetic.leads),
        d_signal=np.round(synthetic.ecg * UNITS_PER_MV).astype(np.int16),
        fmt=["16"] * n_leads,
        adc_gain=[UNITS_PER_MV] * n_leads,
        baseline=[0] * n_leads,
        comments=[LABEL],
        write_dir=str(record.parent),
    )
