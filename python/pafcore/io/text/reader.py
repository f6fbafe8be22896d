"""Text and CSV files: lists of R-R intervals or beat times, and ECG."""

import os
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pafcore._data.labels import SYMBOL_CODES, N, Q, S, V
from pafcore._data.recording import Recording
from pafcore._data.signal import ArraySignal, Lead
from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Codes, Flags, Floats
from pafcore._util.words import DAY_S
from pafcore.io import beat_lists, files, leads, meaning
from pafcore.io.options import Options
from pafcore.io.signals import Mosaic, Piece
from pafcore.io.sources import SignalSource, Sources, assemble
from pafcore.io.text.columns import Plan, objection, plan_columns
from pafcore.io.text.table import Table, find_table

MAX_TEXT_BYTES = 2 << 30

_MAX_FOOTER_ROWS = 8
_ECG_JUMP_S = 0.25
_NO_BEAT = 255
_LABELS = {
    **SYMBOL_CODES,
    **dict.fromkeys(["", "normal", "sinus"], N),
    **dict.fromkeys(["pac", "apc", "apb", "sve", "sveb", "svpb"], S),
    **dict.fromkeys(["pvc", "vpc", "vpb", "ve", "veb"], V),
    **dict.fromkeys(["unknown", "paced", "fusion", "u"], Q),
    **dict.fromkeys('+~|x"![]', _NO_BEAT),
}


def read(path: str, options: Options) -> Recording:
    table = find_table(files.as_utf8(files.read_whole(path, MAX_TEXT_BYTES, "a text file")))
    if table is None:
        raise FormatError(f"{path}: is text, but holds no list of numbers")
    if options.column is None and options.leads is None and (cause := objection(table)):
        raise FormatError(f"{path}: {cause}; if it is a recording, choose with --column or --leads")
    for column in table.with_role("subject"):
        if len(set(table.words(column)[0]) - {""}) > 1:
            raise FormatError(f"{path}: lists several subjects or records; give each its own file")
    plan = plan_columns(path, table, options)
    values, warnings = _numbers(path, table, plan)
    clock = None if plan.clock is None else _clock(table, plan.clock, values[:, -1])
    if plan.kind == "ecg":
        source = _ecg(path, table, plan, values, clock, options)
        name = os.path.basename(path)
        sources = Sources(path=path, name=name, signal=lambda: source, warnings=warnings)
        return assemble(sources, options)

    listed = _clock(table, plan.columns[0], values[:, 0])
    codes, unknown_labels = _codes(table, len(values))
    # An empty row of a spreadsheet is no missing beat.
    keep = ~_empty_rows(table, values)
    if plan.kind.startswith("rr"):
        rr_s = meaning.in_seconds(path, listed, plan.kind, options)
        clock_s = None if clock is None else _as_seconds_of(clock[keep], rr_s[keep])
        codes = None if codes is None else np.minimum(codes[keep], Q)
        beats = beat_lists.from_intervals(path, rr_s[keep], codes, clock_s)
    else:
        if codes is not None:
            keep &= codes != _NO_BEAT
        times_s = meaning.in_seconds(path, listed[keep], plan.kind, options)
        beats = beat_lists.from_times(path, times_s, None if codes is None else codes[keep])
    return beat_lists.recording(path, beats, options, (*warnings, *unknown_labels))


def _numbers(path: str, table: Table, plan: Plan) -> tuple[Floats, tuple[str, ...]]:
    """The planned columns, then the clock. Text is an error, except in a few last rows."""
    columns = [*plan.columns, *([] if plan.clock is None else [plan.clock])]
    values, lines = table.numbers(columns)
    warnings = (*table.warnings, *plan.warnings)
    if np.isinf(values).any():
        with_text = np.asarray(np.isinf(values).any(axis=1))
        first = int(with_text.argmax())
        rows_after = np.isfinite(values[first:]).any(axis=1) & ~with_text[first:]
        if rows_after.any() or with_text.sum() > _MAX_FOOTER_ROWS:
            column = columns[int(np.isinf(values[first]).argmax())]
            where = f" in column {column}" if len(table.headings) > 1 else ""
            raise FormatError(f"{path}: line {lines[first]} has text{where} where a number belongs")
        values = values[:first]
        warnings += (f"left out the text from line {lines[first]} to the end",)
    if plan.kind == "rr_ms":
        values[:, 0] = meaning.with_thousands(values[:, 0])
    return values, warnings


def _empty_rows(table: Table, values: Floats) -> Flags:
    empty = np.asarray(np.isnan(values).all(axis=1)) & (len(table.headings) > 1)
    if empty.any():
        for column in table.numeric:
            words, indices = table.words(column)
            empty &= indices[: len(empty)] == (words.index("") if "" in words else -1)
    return empty


def _clock(table: Table, column: int, values: Floats) -> Floats:
    """A column's values; a time of day runs on past midnight, from a start of zero."""
    if column not in table.clocks:
        return values
    known = ~np.isnan(values)
    times = values[known]
    times += DAY_S * np.cumsum(np.diff(times, prepend=times[:1]) < -3600)
    values[known] = np.round(times - times[0], 6) if len(times) and times[0] > 60 else times
    return values


def _as_seconds_of(clock: Floats, rr_s: Floats) -> Floats | None:
    """The clock in seconds, if in some usual unit it keeps pace with the intervals."""
    steps, intervals = meaning.finite(np.diff(clock)), meaning.finite(rr_s)
    if not len(steps) or not len(intervals):
        return None
    for per_second in (1, 1e3, 1e6, 1e9):
        if 0.5 * checks.typical(intervals) < checks.typical(steps) / per_second < 3:
            return clock / per_second
    return None


def _codes(table: Table, n_rows: int) -> tuple[Codes | None, tuple[str, ...]]:
    named = [column for column in table.with_role("label") if column not in table.numeric]
    unnamed = [column for column in table.with_role("", "index") if column not in table.numeric]
    for column in named or unnamed:
        words, indices = table.words(column)
        rows = indices[:n_rows]
        codes = [_LABELS.get(word, _LABELS.get(word.lower())) for word in words[: rows.max() + 1]]
        if None not in codes and rows.max() < len(codes):
            return np.array(codes, np.uint8)[rows], ()
    return None, ("the labels are not WFDB beat symbols, and were not used",) if named else ()


def _ecg(
    path: str, table: Table, plan: Plan, values: Floats, clock: Floats | None, options: Options
) -> SignalSource:
    filled = np.flatnonzero(~np.isnan(values).all(axis=1))
    if not len(filled):
        raise FormatError(f"{path}: holds no samples")
    samples = values[: int(filled[-1]) + 1, : len(plan.columns)]
    clock_s = None
    if clock is not None and plan.clock is not None:
        unit = "s" if plan.clock in table.clocks else table.headings[plan.clock].unit
        clock_s = _sample_times_s(path, clock[: len(samples)], unit)
    fs, warnings = _rate(path, clock_s, options)
    chosen = tuple(
        Lead(name, leads.mv_per(table.headings[column].unit))
        for column, name in zip(plan.columns, plan.names, strict=True)
    )
    leads.choose(path, [leads.Channel("ECG", "mV", fs)] * len(chosen), None)
    signal = ArraySignal(np.ascontiguousarray(samples), fs, chosen)
    source = SignalSource(signal, warnings=warnings)
    if clock_s is None or not len(jumps := np.flatnonzero(np.diff(clock_s) > _ECG_JUMP_S) + 1):
        return source
    columns = tuple(range(len(chosen)))
    pieces = [
        Piece(signal, columns, round((clock_s[first] - clock_s[0]) * fs), first, last - first)
        for first, last in pairwise([0, *jumps.tolist(), len(samples)])
    ]
    placed = Mosaic(path, pieces, max(p.at + p.length for p in pieces), plan.names)
    return replace(source, signal=placed, gaps=placed.gaps)


def _sample_times_s(path: str, clock: Floats, unit: str) -> Floats | None:
    """None if the column does not tell the time."""
    known = np.flatnonzero(~np.isnan(clock))
    if len(known) < 2:
        return None
    if len(known) < len(clock):
        # A row without a time follows its neighbours at the usual pace.
        rows = np.arange(len(clock))
        pace = checks.typical(np.diff(clock[known]) / np.diff(known))
        clock = rows * pace + np.interp(rows, known, clock[known] - known * pace)
    if meaning.counts_rows(clock) and not unit:
        return None
    step = checks.typical(clock[8:] - clock[:-8]) / 8 if len(clock) > 8 else clock[1] - clock[0]
    for per_second in {"s": (1.0,), "ms": (1e3,)}.get(unit, (1.0, 1e3, 1e6, 1e9)):
        if 0.9 / checks.MAX_FS < step / per_second < 1.1 / checks.MIN_FS or unit in ("s", "ms"):
            clock_s: Floats = (clock - clock[0]) / per_second
            if (np.diff(clock_s) < -_ECG_JUMP_S).any() or clock_s[-1] > checks.MAX_DURATION_S:
                raise FormatError(f"{path}: its time column runs backwards, or for over a year")
            return clock_s
    return None


def _rate(path: str, clock_s: Floats | None, options: Options) -> tuple[float, tuple[str, ...]]:
    steps_s = np.diff(clock_s) if clock_s is not None else np.empty(0)
    steps_s = steps_s[steps_s <= _ECG_JUMP_S]
    if steps_s.sum() < 1e-9:
        return meaning.required_rate(path, options), ()
    fs = len(steps_s) / float(steps_s.sum())
    if options.fs and abs(fs / options.fs - 1) < 0.01:
        return options.fs, ()
    # Times are rounded, and rates are nearly always whole numbers.
    fs = round(fs) if abs(fs - round(fs)) < 2e-4 * fs else fs
    overruled = (f"the time column gives {fs:g} Hz, which was used instead of --fs",)
    return fs, overruled if options.fs else ()
