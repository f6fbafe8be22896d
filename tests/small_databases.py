"""Tiny stand-ins for the reference databases."""

import numpy as np
import wfdb

from pafcore._datasets.synthetic import synthetic_ecg
from rhythm_cases import fibrillation, sinus


def write_ecg(folder, name, samples, comments=()):
    folder.mkdir(exist_ok=True)
    leads = samples.shape[1]
    names = ["I", "II"][:leads]
    wfdb.wrsamp(
        name,
        250,
        ["mV"] * leads,
        names,
        samples,
        fmt=["16"] * leads,
        comments=list(comments),
        write_dir=str(folder),
    )


def write_databases(root):
    """Of each database: one with AF, one without, and one with AF that its reference denies."""
    (root / "vitaldb").mkdir()
    for at, (is_af, is_marked) in enumerate([(True, True), (False, False), (True, False)]):
        made = synthetic_ecg(20, fs=250, af=[(0, 20)] * is_af, seed=at)
        write_ecg(root / "ptbxl", f"0{at}", made.ecg)
        write_ecg(root / "cinc2017", f"A{at}", made.ecg[:, :1])
        write_ecg(
            root / "chapman",
            f"JS{at}",
            made.ecg,
            [f"Dx: 1,{164890007 if is_marked else 426783006}"],
        )
        times = (
            900
            + np.cumsum(np.hstack([sinus(500), (fibrillation if is_af else sinus)(1000)])) / 1000
        )
        rows = [
            f"{time},{'S,AFIB/AFL' if is_marked and i >= 500 else 'N,N'}"
            for i, time in enumerate(times)
        ]
        text = "\n".join(["\ufefftime_second,beat_type,rhythm_label", "1,,Noise", *rows])
        (root / "vitaldb" / f"Annotation_file_{at}.csv").write_text(text, encoding="utf-8")
    (root / "cinc2017/REFERENCE-v3.csv").write_text("A0,A\nA1,N\nA2,O\nA3,N\n")
    (root / "ptbxl/rhythms.csv").write_text(
        "record,patient_id,rhythm\n00,7,AFIB\n01,8,SR\n02,8,SR\n"
    )
    for name in ("bw", "em", "ma"):
        write_ecg(root / "nstdb", name, np.random.default_rng(0).normal(size=(10_000, 1)))
    return root
