"""From a table whose rows are ECG samples to a recording."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pafcore._data import amplitude, spans
from pafcore._data.recording import Recording
from pafcore._data.signal import Lead, Signal
from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore._util.words import count
from pafcore.io import leads, stamps
from pafcore.io.options import Options
from pafcore.io.signals import MAX_GAP_SAMPLES
from pafcore.io.sources import SignalSource, Sources, assemble
from pafcore.io.stamps import Breaks, RowNumbers, Timing
from pafcore.io.tables import behaviour, clocks, kinds
from pafcore.io.tables.frames import Collector, FramesSignal, Spread
from pafcore.io.tables.headings import Heading
from pafcore.io.tables.plan import Plan
from pafcore.io.tables.table import Table

# A straight line over this long leaves a QRS complex where and what it was.
_MAX_BRIDGED_S = 0.021
# Crystals and the clocks of phones agree much better than this.
_SAME_RATE = 0.01
# A splice of this length can make a normal beat look premature.
_MAX_UNSEEN_LOSS_S = 0.1
# Stamps that give down to this share of the stated rate may mean losses, rather than another rate.
_LEAST_KEPT_SHARE = 0.7
# From peak to peak.
_LEAST_IN_VOLTS, _MOST_IN_VOLTS = 1e-4, 1e-2


def read_ecg(table: Table, plan: Plan, options: Options) -> Recording:
    path, warnings = table.path, [*table.warnings, *plan.warnings]
    stated = kinds.stated_rate(table, options)
    if stated is None and plan.clock is None:
        raise kinds.no_rate(path, "ECG samples")
    _check_limits(path, len(plan.columns), stated if plan.clock is None else None)
    scan = _Scan(table, plan, warnings)
    timing = _timing(table, plan, scan, stated, options)
    fs, basis = _rate(table, timing, scan.n_rows, options, warnings)
    _check_limits(path, len(plan.columns), fs)
    chosen = _with_qrs(table, plan, fs, options)
    if chosen != plan:
        return read_ecg(table, chosen, options)
    signal = scan.signal(fs, tuple(map(_lead, plan.headings)))
    if not any(named.unit for named in plan.headings) and _is_in_volts(signal):
        warnings.append("the values are too small for mV, and were taken as volts")
        signal.leads = tuple(_lead(named._replace(unit="V")) for named in plan.headings)
    breaks = timing.breaks if timing else stamps.NO_BREAKS
    source = _placed(path, signal, breaks, scan.empty_runs())
    name = os.path.basename(path)
    sources = Sources(path=path, name=name, signal=lambda: source, warnings=(*warnings,))
    units = {named.unit for named in plan.headings if named.unit.endswith("V")}
    unit = f" in {' and '.join(sorted(units))}" if units else ""
    read_as = f"ECG{unit}{table.place(plan.columns)}, at {fs:g} Hz from {basis}"
    return replace(assemble(sources, options), read_as=read_as)


def _lead(named: Heading) -> Lead:
    return leads.calibrated(named.name, named.unit or "mV", named.gain, named.zero)


def _is_in_volts(signal: Signal) -> bool:
    return _LEAST_IN_VOLTS < amplitude.usual_range_mv(signal) < _MOST_IN_VOLTS


class _Scan:
    """One pass over the rows, which keeps the samples and finds the rows that have none."""

    def __init__(self, table: Table, plan: Plan, warnings: list[str]) -> None:
        self._table, self._columns, self.warnings = table, plan.columns, warnings
        self._frames = table.frames(plan.columns)
        self._collector = Collector(table.path, len(plan.columns))
        self._edges: list[RowNumbers] = []
        self.n_rows = 0

    def run(self, clock: int | None) -> Iterator[Floats]:
        """Yields the clock's values as it goes."""
        n_leads, seen, was_empty = len(self._columns), 0, False
        columns = [*self._columns, *([] if clock is None else [clock])]
        for rows in self._table.without_footer(self._table.blocks(columns), columns, self.warnings):
            empty = np.isnan(rows[:, 0])
            if empty.any():
                if clock is not None and self._frames is None:  # a spreadsheet's empty rows
                    rows = rows[~np.isnan(rows).all(axis=1)]
                empty = np.asarray(np.isnan(rows[:, :n_leads]).all(axis=1))
            if not len(rows):
                continue
            self._edges.append(seen + np.flatnonzero(np.diff(empty, prepend=was_empty)))
            seen, was_empty = seen + len(rows), bool(empty[-1])
            if self._frames is None:
                self._collector.add(rows[:, :n_leads])
            yield rows[:, -1]
        edges = np.concatenate([np.empty(0, np.int64), *self._edges])
        # Empty rows at the end of a text are padding, but an array has a length of its own.
        self.n_rows = int(edges[-1]) if was_empty else seen
        if not self.n_rows:
            raise FormatError(f"{self._table.path}: holds no samples")
        if self._frames is not None and was_empty:
            self.n_rows, edges = seen, np.append(edges, seen)
        self._edges = [edges[: len(edges) // 2 * 2]]

    def empty_runs(self) -> RowNumbers:
        """The first row of each run without a sample, and the row after its last."""
        return self._edges[0].reshape(-1, 2)

    def signal(self, fs: float, chosen: tuple[Lead, ...]) -> Signal:
        if self._frames is None:
            return self._collector.signal(self.n_rows, fs, chosen)
        return FramesSignal(self._frames, fs, chosen)


def _check_limits(path: str, n_leads: int, fs: float | None) -> None:
    leads.choose(path, [leads.Channel("ECG", "mV", fs or checks.MIN_FS)] * n_leads, None)


def _timing(
    table: Table, plan: Plan, scan: _Scan, stated: float | None, options: Options
) -> Timing | None:
    """Runs the scan."""
    column, ticks_per_s = plan.clock, None
    if column is not None:
        try:
            ticks_per_s = clocks.ticks_per_s_of_samples(table, column, stated)
        except clocks.ConflictError:
            if not (options.values and options.fs):
                raise
            scan.warnings.append("the time column does not fit ECG samples, and was not used")
    if ticks_per_s is None:
        column, ticks_per_s = plan.counter, stated
    if column is None or ticks_per_s is None:
        for _ in scan.run(None):
            pass
        return None
    blocks = scan.run(column)
    if column in table.clocks or column != plan.clock:
        blocks = clocks.unwrapped(blocks, is_counter=column != plan.clock)
    timing = stamps.timing(block / ticks_per_s for block in blocks)
    if timing is None:
        return None
    lost_s = timing.breaks.lost_s
    if (lost_s < -stamps.LONGEST_PACKET_S).any() or lost_s.sum() > checks.MAX_DURATION_S:
        raise FormatError(f"{table.path}: its time column runs backwards, or for over a year")
    return timing if column == plan.clock else timing._replace(period_s=1 / ticks_per_s)


def _rate(
    table: Table, timing: Timing | None, n_rows: int, options: Options, warnings: list[str]
) -> tuple[float, str]:
    """The sampling rate, and where it came from."""
    stated = kinds.stated_rate(table, options)
    is_own = len(table.title.rates) == 1
    basis = "the file" if is_own else "--fs"
    if timing is None:
        if stated is None:
            raise kinds.no_rate(table.path, "ECG samples")
        fs, source = stated, basis
    else:
        fs, source = 1 / timing.period_s, "the time column"
        # Jitter blurs the rate, and so does each loss whose length it blurs.
        blur_s = timing.jitter_s * (2 + len(timing.breaks.rows) ** 0.5)
        slack = _SAME_RATE + blur_s * fs / n_rows
        if stated and abs(fs / stated - 1) < slack:
            fs, source = stated, basis
        elif options.fs and abs(fs / options.fs - 1) < slack:
            fs, source = options.fs, "--fs"
        elif stated and is_own and options.fs == stated:
            warnings.append(f"the time column gives {fs:.4g} Hz, but the stated rate was used")
            fs, source = stated, basis
        elif stated and (is_own or _may_hide_losses(timing, fs / stated)):
            raise FormatError(
                f"{table.path}: its time column gives {fs:.4g} Hz, but {basis} says {stated:g} Hz, "
                "so samples may be lost in places that the stamps do not show; give the true rate "
                "with --fs"
            )
        elif abs(fs - round(fs)) < 2e-4 * fs:  # rates are nearly always whole numbers
            fs = round(fs)
        if not stated and timing.jitter_s > _MAX_UNSEEN_LOSS_S:
            warnings.append(
                f"the stamps vary by {timing.jitter_s:.2g} s, so shorter losses of samples would "
                "not show; give the true rate with --fs to check for them"
            )
    if options.fs and abs(fs / options.fs - 1) > _SAME_RATE:
        warnings.append(f"{source} gives {fs:g} Hz, which was used instead of --fs")
    return fs, source


def _may_hide_losses(timing: Timing, kept_share: float) -> bool:
    return timing.jitter_s > 3 * timing.period_s and _LEAST_KEPT_SHARE < kept_share < 1


def _with_qrs(table: Table, plan: Plan, fs: float, options: Options) -> Plan:
    """The plan without the columns that nothing calls ECG and that do not look like it."""
    if options.leads or options.column is not None:
        return plan
    kept = [
        (column, named)
        for column, named in zip(plan.columns, plan.headings, strict=True)
        if (named.role == "ecg" and named.name.lower() not in ("x", "y", "z"))
        or not behaviour.lacks_qrs(behaviour.finite(table.sample[column]), fs)
    ]
    if not kept and not options.values:
        raise kinds.ambiguous(
            table.path,
            f"at {fs:g} Hz its signal is too smooth for an ECG, like a pulse wave. Check --fs",
        )
    columns, headings = zip(*kept, strict=True) if kept else (plan.columns, plan.headings)
    return plan._replace(columns=columns, headings=headings)


def _placed(path: str, signal: Signal, breaks: Breaks, empty_runs: RowNumbers) -> SignalSource:
    """Each sample at its own time, with gaps where samples are lost."""
    fs, max_bridged = signal.fs, int(_MAX_BRIDGED_S * signal.fs)
    rows, last_rows, lost_s = breaks.where(breaks.rows < signal.n_frames)
    lost = np.round(np.maximum(lost_s, 0) * fs).astype(np.int64)
    if lost.sum() * len(signal.leads) > MAX_GAP_SAMPLES:
        raise FormatError(f"{path}: its gaps exceed the limit of {MAX_GAP_SAMPLES} samples")
    is_gap, repeats = lost > max_bridged, lost_s < 0
    empty_runs = empty_runs[np.diff(empty_runs)[:, 0] > max_bridged]
    # Each gap as the last good row before it, and the first good row after it.
    bounds: RowNumbers = np.concatenate(
        [
            np.column_stack([rows - 1, last_rows + (last_rows > rows)])[is_gap],
            np.column_stack([rows - 1, last_rows + 1])[repeats],
            empty_runs - np.array([1, 0], np.int64),
        ]
    )
    warnings = []
    if lost.any():
        signal = Spread(signal, rows, lost, max_bridged)
        bounds = signal.frames_of(bounds)
    if is_gap.any() or len(empty_runs):
        missing_s = (lost[is_gap].sum() + np.diff(empty_runs).sum()) / fs
        places = count(int(is_gap.sum()) + len(empty_runs), "gap")
        warnings.append(f"samples are lost: {missing_s:.6g} s in {places}")
    if bridged := int(lost[~is_gap].sum()):
        warnings.append(f"{count(bridged, 'lost sample')} bridged, at most {max_bridged} in a row")
    if repeats.any():
        places = count(int(repeats.sum()), "place")
        warnings.append(f"the time column steps back in {places}, each of which counts as a gap")
    gaps = spans.clip(spans.union((bounds + np.array([1, 0])) / fs), 0, signal.duration_s)
    return SignalSource(signal, gaps, tuple(warnings))
