"""Records the results of some synthetic ECGs on one processor, and compares them on another.

Usage: same_results.py record|compare FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pafcore
from pafcore._core import ecg
from pafcore._datasets.synthetic import synthetic_ecg


def cases() -> dict[str, tuple[NDArray[Any], float]]:
    """Between them they reach the detector and every network."""
    rhythm: dict[str, Any] = {
        "pacs_per_hour": 400,
        "pvcs_per_hour": 200,
        "bigeminy": [(100, 130)],
        "atrial_runs": [(200, 8)],
        "af": [(300, 420)],
    }
    holter = synthetic_ecg(600, seed=1, **rhythm).ecg
    damaged = holter.astype(np.float32)
    damaged += np.random.default_rng(0).normal(0, 0.08, holter.shape)
    damaged[60 * 128 : 70 * 128] = damaged[330 * 128 : 350 * 128, 0] = damaged[::1501, 1] = np.nan
    damaged[360 * 128, 1] = np.inf
    stored = (synthetic_ecg(600, fs=360, leads=3, seed=2, **rhythm).ecg * 200).astype(np.int16)
    return {
        "holter": (holter, 128),
        "int16 in two leads": (np.ascontiguousarray(holter * 200, np.int16), 128),
        "noise and NaN": (damaged, 128),
        "int16 at 360 Hz": (stored, 360),
        "strip of AF": (synthetic_ecg(10, fs=500, leads=12, seed=3, af=[(0, 10)]).ecg, 500),
    }


def results(samples: NDArray[Any], fs: float) -> dict[str, NDArray[Any]]:
    first_pass = pafcore.kernels.detect_beats(samples, fs)
    analysis = pafcore.analyze(pafcore.Recording.from_ecg(samples, fs))
    beats, p_wave = analysis.beats, pafcore.p_wave_average(analysis)
    return {
        "times": first_pass.times,
        "first labels": first_pass.codes,
        "P-wave match": first_pass.p_wave_match,
        "labels": beats.codes,
        "unusable": beats.unusable,
        "events": np.array([repr(event) for event in beats.events], np.str_),
        # These rest on the system's `exp`, whose last bits vary.
        "P waves": np.round([p_wave.beats, *p_wave.onset_ms, *p_wave.offset_ms] if p_wave else []),
    }


def main(action: str, folder: Path) -> int:
    if action == "record":
        folder.mkdir(parents=True, exist_ok=True)
        for name, (samples, fs) in cases().items():
            np.savez(folder / name, samples=samples, fs=fs, **results(samples, fs))
        print(f"Recorded with {ecg.simd_paths()[-1]}.")
        return 0
    differences = 0
    for path in (paths := sorted(folder.glob("*.npz"))):
        with np.load(path) as recorded:
            found = results(recorded["samples"], float(recorded["fs"]))
            differing = [
                name
                for name, values in found.items()
                if not np.array_equal(values, recorded[name], equal_nan=values.dtype.kind == "f")
            ]
        verdict = f"DIFFERS in {', '.join(differing)}" if differing else "the same"
        counts = f"{len(found['times'])} beats, {len(found['events'])} events"
        print(f"{path.stem} with {ecg.simd_paths()[-1]}: {verdict} ({counts})")
        differences += len(differing)
    return int(differences > 0 or not paths)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
