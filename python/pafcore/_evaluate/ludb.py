"""P waves against the cardiologists' marks in the Lobachevsky University database."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pafcore._data.recording import Recording
from pafcore._data.signal import Signal
from pafcore._evaluate._statistics import bootstrap_interval
from pafcore._evaluate._tables import Result, Table
from pafcore._evaluate.request import Request
from pafcore._measures.pwave import leads
from pafcore._pipeline.measures import p_waves
from pafcore._util.errors import ArgumentError, FormatError
from pafcore._util.types import Cell, Floats
from pafcore.io import read
from pafcore.io.wfdb.annotations import read_annotations

TOLERANCE_S = 0.15
POINTS = ("onset", "peak", "offset")

Delineator = Callable[[Recording, Signal], dict[int, Floats]]
"""Gives, for each lead that it was run on, a row per P wave: onset, peak and offset in seconds."""


@dataclass(frozen=True, eq=False)
class Score:
    """One lead of one record."""

    record: str
    lead: str
    missed: int
    false: int
    errors_ms: Floats
    """A row per P wave found: its onset, peak and offset less the reference's."""


def evaluate(request: Request) -> Result:
    return _evaluate(request, "pafcore", _pafcore)


def evaluate_one_lead(request: Request) -> Result:
    return _evaluate(request, "pafcore on one lead", partial(_pafcore_reduced, ["II"], 500))


def evaluate_holter(request: Request) -> Result:
    return _evaluate(request, "pafcore at 128 Hz", partial(_pafcore_reduced, ["II", "V1"], 128))


def evaluate_neurokit2(request: Request) -> Result:
    if find_spec("neurokit2") is None:
        note = "Install neurokit2 to score its delineator on the same records."
        return Result([Table("neurokit2", ["Lead"], [["-"]], [note])], [])
    return _evaluate(request, "neurokit2", _neurokit2)


def _pafcore(recording: Recording, signal: Signal) -> dict[int, Floats]:
    waves = p_waves(recording)
    points = waves[["onset_s", "peak_s", "offset_s"]].to_numpy()
    return {lead: points[waves["lead"] == lead] for lead in range(len(signal.leads))}


def _pafcore_reduced(
    names: list[str], fs: int, recording: Recording, signal: Signal
) -> dict[int, Floats]:
    """Detection and delineation from only some leads, at another sampling rate."""
    from scipy.signal import resample_poly

    columns = _columns(recording, signal, names)
    ecg = signal.millivolts(0, signal.n_frames)[:, columns]
    reduced = Recording.from_ecg(resample_poly(ecg, fs, round(signal.fs), padtype="line"), fs)
    found = _pafcore(reduced, signal)
    return {column: found[lead] for lead, column in enumerate(columns)}


def _columns(recording: Recording, signal: Signal, names: list[str]) -> list[int]:
    if columns := leads.find([lead.name for lead in signal.leads], names):
        return columns
    raise FormatError(f"{recording.name}: {leads.lacking(names)}")


def _neurokit2(recording: Recording, signal: Signal) -> dict[int, Floats]:
    """Its default cleaning, detection and wavelet delineation, on lead II alone, as it is slow."""
    lead, fs = _columns(recording, signal, ["II"])[0], round(signal.fs)
    with warnings.catch_warnings(action="ignore"):
        import neurokit2 as nk

        ecg = nk.ecg_clean(signal.millivolts(0, signal.n_frames)[:, lead], fs)
        try:
            found = nk.ecg_delineate(ecg, nk.ecg_peaks(ecg, fs)[1], fs)[1]
        except (ValueError, IndexError, ZeroDivisionError):  # how it fails on too few beats
            return {lead: np.empty((0, 3))}
    columns = [found[f"ECG_P_{name}"] for name in ("Onsets", "Peaks", "Offsets")]
    points = np.array(columns, dtype=np.float64).T / fs
    return {lead: points[np.isfinite(points[:, 1])]}


def score_records(folder: Path, delineator: Delineator = _pafcore) -> list[Score]:
    records = sorted(path.with_suffix("") for path in folder.rglob("*.ii"))
    if not records:
        raise ArgumentError(f"{folder}: holds no LUDB records, such as 1.hea with 1.ii")
    return [score for record in records for score in _score_record(record, delineator)]


def _evaluate(request: Request, name: str, delineator: Delineator) -> Result:
    scores = score_records(request.directory, delineator)
    records = {score.record for score in scores}
    names = dict.fromkeys(score.lead for score in scores)
    by_lead = {lead: [score for score in scores if score.lead == lead] for lead in names}
    table = Table(
        f"P waves by {name}, {len(records)} records",
        ["Lead", "P waves", "Se %", "PPV %", *(f"{point.title()} error ms" for point in POINTS)],
        [[lead, *_cells(group)] for lead, group in by_lead.items()],
        [
            f"Errors are mean and SD. Peaks match within {TOLERANCE_S * 1000:g} ms.",
            *([_intervals(by_lead["ii"], request.seed)] if "ii" in by_lead else []),
            "Reference marks: Kalyakulina et al.",
        ],
    )
    if request.plots is not None:
        _plot(by_lead, request.plots / f"ludb-{name.replace(' ', '-')}.png")
    return Result([table], [_record_row(score) for score in scores])


def _score_record(record: Path, delineator: Delineator) -> list[Score]:
    recording = read(f"{record}.hea", beats="detect")
    if (signal := recording.signal) is None:
        raise FormatError(f"{record}.hea: has no ECG signal")
    scores = []
    for lead, found in delineator(recording, signal).items():
        name = signal.leads[lead].name.lower()
        reference, marked = _reference(f"{record}.{name}", signal.fs)
        scores.append(Score(record.name, name, *match(reference, found, marked)))
    return scores


def _reference(path: str, fs: float) -> tuple[Floats, tuple[float, float]]:
    """A lead's P waves, and the stretch that was marked: the outermost beats were not."""
    marks = read_annotations(path, fs)
    times = np.pad(marks.mark_times, 1, constant_values=np.nan)
    symbols = np.concatenate([[""], marks.mark_symbols, [""]])
    peaks = np.flatnonzero(symbols == "p")
    onsets = np.where(symbols[peaks - 1] == "(", times[peaks - 1], np.nan)
    offsets = np.where(symbols[peaks + 1] == ")", times[peaks + 1], np.nan)
    every = np.concatenate([marks.mark_times, marks.times])
    marked = (every.min(initial=np.inf), every.max(initial=-np.inf))
    return np.column_stack([onsets, times[peaks], offsets]), marked


def match(reference: Floats, found: Floats, marked: tuple[float, float]) -> tuple[int, int, Floats]:
    """The waves missed, the false ones within the marked stretch, and the errors of the rest."""
    is_spare = np.ones(len(found), np.bool_)
    errors = []
    for wave in reference:
        distances = np.where(is_spare, np.abs(found[:, 1] - wave[1]), np.inf)
        if distances.min(initial=np.inf) <= TOLERANCE_S:
            is_spare[distances.argmin()] = False
            errors.append(1000 * (found[distances.argmin()] - wave))
    is_false = is_spare & (found[:, 1] >= marked[0]) & (found[:, 1] <= marked[1])
    return len(reference) - len(errors), int(is_false.sum()), np.reshape(errors, (-1, 3))


def figures(scores: Sequence[Score]) -> dict[str, float]:
    """Gross figures, over all the waves of the scores."""
    errors = np.concatenate([score.errors_ms for score in scores])
    marked = len(errors) + sum(score.missed for score in scores)
    reported = len(errors) + sum(score.false for score in scores)
    values = {
        "p_waves": marked,
        "se_pct": 100 * len(errors) / marked if marked else math.nan,
        "ppv_pct": 100 * len(errors) / reported if reported else math.nan,
    }
    for point, column in zip(POINTS, errors.T, strict=True):
        known = column[np.isfinite(column)]
        values[f"{point}_mean_ms"] = float(known.mean()) if len(known) else math.nan
        values[f"{point}_sd_ms"] = float(known.std(ddof=1)) if len(known) > 1 else math.nan
    return values


def _cells(scores: Sequence[Score]) -> list[object]:
    values = figures(scores)
    errors = [f"{values[f'{p}_mean_ms']:+.1f} ± {values[f'{p}_sd_ms']:.1f}" for p in POINTS]
    return [values["p_waves"], round(values["se_pct"], 1), round(values["ppv_pct"], 1), *errors]


def _intervals(scores: Sequence[Score], seed: int) -> str:
    def interval(key: str) -> str:
        low, high = bootstrap_interval(scores, lambda drawn: figures(drawn)[key], seed=seed)
        return f"{low:.1f}-{high:.1f}"

    return (
        f"95% intervals over patients in lead ii: Se {interval('se_pct')}, "
        f"PPV {interval('ppv_pct')}, onset SD {interval('onset_sd_ms')}, "
        f"offset SD {interval('offset_sd_ms')}."
    )


def _record_row(score: Score) -> dict[str, Cell]:
    counts = {"found": len(score.errors_ms), "missed": score.missed, "false": score.false}
    errors = {key: value for key, value in figures([score]).items() if key.endswith("_ms")}
    return {"record": score.record, "lead": score.lead, **counts, **errors}


def _plot(by_lead: dict[str, list[Score]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    errors = [np.concatenate([score.errors_ms for score in group]) for group in by_lead.values()]
    for axes, point in zip(figure.subplots(1, 2, sharey=True), ("onset", "offset"), strict=True):
        columns = [lead[:, POINTS.index(point)] for lead in errors]
        axes.axhline(0, color="0.8", linewidth=1)
        axes.boxplot([c[np.isfinite(c)] for c in columns], whis=(2.5, 97.5), showfliers=False)
        axes.set_xticks(range(1, len(by_lead) + 1), list(by_lead))
        axes.set_title(f"P {point}: quartiles and 95% range")
    figure.axes[0].set_ylabel("Error (ms)")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
