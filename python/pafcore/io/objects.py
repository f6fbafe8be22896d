"""Recordings that other packages hold in memory, known by their class without importing them."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pafcore._data import spans
from pafcore._data.recording import Recording
from pafcore._util.errors import ArgumentError
from pafcore.io import leads, tracks
from pafcore.io.options import Options

_NOT_RECORDED = "BAD_ACQ_SKIP"


def read_object(source: object, options: Options) -> Recording | None:
    """An MNE `Raw` or a `wfdb.Record`. None for anything else."""
    if all(hasattr(source, name) for name in ("get_data", "ch_names", "info", "n_times")):
        return _from_mne(source, options)
    if all(hasattr(source, name) for name in ("p_signal", "d_signal", "sig_name", "fs")):
        return _from_wfdb(source, options)
    return None


def _from_mne(raw: Any, options: Options) -> Recording:
    """Only the chosen channels are loaded. MNE keeps every voltage in volts."""
    what, fs, names = "MNE Raw", float(raw.info["sfreq"]), list(raw.ch_names)
    kinds, bad = raw.get_channel_types(), set(raw.info.get("bads", ()))
    picks = [at for at, kind in enumerate(kinds) if kind == "ecg" and names[at] not in bad]
    warnings: tuple[str, ...] = ()
    if options.leads is not None or not picks:
        channels = [leads.Channel(name, "V", fs) for name in names]
        chosen, warnings = leads.choose(what, channels, options.leads)
        picks = list(chosen)
    found = [
        tracks.Track(names[at], "mV", fs, samples=1000 * volts)
        for at, volts in zip(picks, raw.get_data(picks=picks), strict=True)
    ]
    # Its clock and its annotations count from before any cropping.
    cropped_s, start = float(getattr(raw, "first_time", 0)), raw.info.get("meas_date")
    skipped = [
        (mark["onset"] - cropped_s, mark["onset"] - cropped_s + mark["duration"])
        for mark in getattr(raw, "annotations", ())
        if mark["description"].upper() == _NOT_RECORDED
    ]
    recording = tracks.recording(
        what,
        what,
        found,
        replace(options, leads=tuple(range(len(found)))),
        start=start.replace(tzinfo=None) + timedelta(seconds=cropped_s) if start else None,
        gaps=spans.union(skipped),
        warnings=warnings,
    )
    file = next(iter(getattr(raw, "filenames", ())), None)
    return replace(recording, name=Path(file).name if file else "")


def _from_wfdb(record: Any, options: Options) -> Recording:
    what, per_frame = "wfdb.Record", [1] * len(record.sig_name or ())
    if record.p_signal is not None or record.d_signal is not None:
        columns = list((record.dac() if record.p_signal is None else record.p_signal).T)
    elif record.e_p_signal is not None or record.e_d_signal is not None:
        columns = record.dac(expanded=True) if record.e_p_signal is None else record.e_p_signal
        per_frame = record.samps_per_frame
    else:
        raise ArgumentError(f"source: this {what} holds no samples; read it with wfdb.rdrecord")

    def of_channel(values: list[Any] | None, at: int, default: Any) -> Any:
        return (values[at] if values else None) or default

    found = [
        tracks.Track(
            of_channel(record.sig_name, at, ""),
            of_channel(record.units, at, "mV"),
            float(record.fs or 0) * of_channel(per_frame, at, 1),
            samples=np.asarray(samples),
        )
        for at, samples in enumerate(columns)
    ]
    start = record.base_time
    if start is not None and record.base_date is not None:
        start = datetime.combine(record.base_date, start)
    recording = tracks.recording(what, what, found, options)
    return replace(recording, name=record.record_name or "", start=start)
