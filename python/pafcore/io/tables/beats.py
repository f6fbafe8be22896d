"""From a table whose rows are R-R intervals or beat times to a recording."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pafcore._data.labels import N, Q
from pafcore._data.recording import Recording
from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Flags, Floats
from pafcore.io import beat_lists
from pafcore.io.options import Options
from pafcore.io.sources import BeatSource
from pafcore.io.tables import behaviour, clocks, kinds
from pafcore.io.tables.labels import NO_BEAT, UNLABELLED, Labels, read_labels, unreadable_rows
from pafcore.io.tables.plan import Plan
from pafcore.io.tables.table import Lists, Rows, Table

# A number beside a note is an interval only if it is within this factor of the others.
_NOTED_FACTOR = 4


def read_beats(table: Table, plan: Plan, options: Options) -> Recording:
    column, warnings = plan.columns[0], [*table.warnings, *plan.warnings]
    ticks_per_s, what = _unit(table, plan, options)
    if table.is_large:
        _check_limits(table, plan, ticks_per_s)
    values, counts, clock = _cells(table, plan, warnings)
    used = [*plan.columns, *([] if plan.clock is None else [plan.clock])]
    labels = read_labels(table, used, len(counts))
    unreadable = unreadable_rows(table, len(counts))
    read_as = what + table.place(plan.columns)
    if plan.kind.startswith("rr"):
        rr_s = (kinds.with_thousands(values) if plan.kind == "rr_ms" else values) / ticks_per_s
        clock_s = _clock_s(table, plan, rr_s, counts, clock, options, warnings)
        beats = _from_intervals(table, rr_s, counts, clock_s, labels, unreadable)
        if clock_s is not None and plan.clock is not None:
            read_as += f", times{table.place([plan.clock])}"
    else:
        if column in table.clocks:
            values = next(clocks.unwrapped([values]))
        beats, first_s = _from_times(table, values / ticks_per_s, labels, unreadable)
        if first_s != beats.annotations.times[0]:
            read_as += ", counted from the first beat"
    if table.with_role("readable") and unreadable.any():
        warnings.append(f"the device marks {unreadable.sum()} rows as bad, which count as gaps")
    if beats.annotations.codes is not None and labels.column < len(table.headings):
        read_as += f", labels{table.place([labels.column])}"
    recording = beat_lists.recording(table.path, beats, options, (*warnings, *labels.warnings))
    return replace(recording, read_as=read_as)


def _unit(table: Table, plan: Plan, options: Options) -> tuple[float, str]:
    if plan.kind == "samples":
        if (fs := kinds.stated_rate(table, options)) is None:
            raise kinds.no_rate(table.path, "beat positions in samples")
        return fs, f"beat positions in samples at {fs:g} Hz"
    what, unit = plan.kind.split("_")
    described = f"{'R-R intervals' if what == 'rr' else 'beat times'} in {unit}"
    return 1000.0 if unit == "ms" else 1.0, described


def _check_limits(table: Table, plan: Plan, ticks_per_s: float) -> None:
    n_beats, total, low, high = 0, 0.0, np.inf, -np.inf
    for block in table.list_blocks(plan.columns[0]):
        values = behaviour.finite(block.values)
        n_beats, total = n_beats + len(block.values), total + values[values > 0].sum()
        low, high = values.min(initial=low), values.max(initial=high)
        span = total if plan.kind.startswith("rr") else high - low
        beat_lists.check_limits(table.path, n_beats, span / ticks_per_s)


def _cells(
    table: Table, plan: Plan, warnings: list[str]
) -> tuple[Floats, NDArray[np.intp], Floats | None]:
    """The values, how many of them each row has, and each row's time."""
    lists = _whole_column(table, plan.columns[0], may_list=plan.kind.startswith("rr"))
    values, counts = lists.values, lists.counts.astype(np.intp)
    rows = (values if len(values) == len(counts) else values[np.cumsum(counts) - counts])[:, None]
    if lists.noted.any():
        rows = np.where(_doubtful_notes(rows[:, 0], lists.noted, plan)[:, None], np.inf, rows)
    others = [*plan.columns[1:], *([] if plan.clock is None else [plan.clock])]
    if others:
        rows = np.column_stack([rows, np.concatenate([b.values for b in table.blocks(others)])])
    columns = [plan.columns[0], *others]
    (rows,) = table.without_footer([Rows(rows, lists.lines)], columns, warnings)
    counts = counts[: len(rows)]
    values = values[: counts.sum()]
    if len(plan.columns) > 1:
        further = rows[:, 1 : len(plan.columns)]
        held = further > 0
        values = np.insert(values, np.cumsum(counts)[held.nonzero()[0]], further[held])
        counts = counts + held.sum(axis=1)
    if plan.clock is None:
        return values, counts, None
    clock = rows[:, -1]
    return values, counts, next(clocks.unwrapped([clock])) if plan.clock in table.clocks else clock


def _whole_column(table: Table, column: int, *, may_list: bool) -> Lists:
    blocks = list(table.list_blocks(column))
    if not blocks:
        raise FormatError(f"{table.path}: holds no numbers")
    lists = (
        blocks[0] if len(blocks) == 1 else Lists(*map(np.concatenate, zip(*blocks, strict=True)))
    )
    if len(lists.values) == len(lists.counts):
        return lists
    # 658,608 is two intervals, unless other cells show that the column has decimal commas.
    plain = np.concatenate([block.values[:, 0] for block in table.blocks([column])])
    starts, several = np.cumsum(lists.counts, dtype=np.intp) - lists.counts, lists.counts > 1
    firsts = lists.values[starts]
    either = several & (plain > firsts) & (plain < firsts + 1)
    with_decimals = ~several & (firsts != np.round(firsts)) & np.isfinite(firsts)
    seconds = lists.values[starts[either] + 1]
    are_alike = not either.any() or np.median(np.abs(np.log(seconds / firsts[either]))) < 0.3
    if may_list and are_alike and with_decimals.sum() * either.any() <= either.sum() / 20:
        return lists
    return lists._replace(
        values=np.where(several, plain, firsts), counts=np.ones_like(lists.counts)
    )


def _doubtful_notes(values: Floats, noted: Flags, plan: Plan) -> Flags:
    """Remarks that only begin with a number, such as `30 min rest`, or `600 beats` at the end."""
    if not (plain := ~noted & np.isfinite(values)).any():
        return np.zeros(len(values), bool)
    doubtful: Flags = noted & (np.arange(len(values)) > np.flatnonzero(plain)[-1])
    if plan.kind.startswith("rr"):
        usual = checks.typical(values[plain])
        doubtful |= noted & ((values * _NOTED_FACTOR < usual) | (values > _NOTED_FACTOR * usual))
    return doubtful


def _row_sums(rr_s: Floats, counts: NDArray[np.intp]) -> Floats:
    if len(rr_s) == len(counts):
        return rr_s
    return np.add.reduceat(np.nan_to_num(rr_s), np.cumsum(counts) - counts)


def _clock_s(
    table: Table,
    plan: Plan,
    rr_s: Floats,
    counts: NDArray[np.intp],
    clock: Floats | None,
    options: Options,
    warnings: list[str],
) -> Floats | None:
    if clock is None or plan.clock is None:
        return None
    fs = options.fs or next(iter(table.title.rates), None)
    try:
        return clocks.seconds_of_beats(table, plan.clock, clock, _row_sums(rr_s, counts), fs)
    except clocks.ConflictError:
        if not (options.values or _is_stamped_each_second(table, plan, rr_s, clock)):
            raise
        warnings.append("the time column does not fit the intervals, and was not used")
        return None


def _is_stamped_each_second(table: Table, plan: Plan, rr_s: Floats, clock: Floats) -> bool:
    """Some exports number intervals by the second. A log of the latest one would repeat it."""
    is_named = plan.headings[0].role == "rr" and plan.clock in table.clocks
    return is_named and bool((np.diff(clock) == 1).all() and np.mean(np.diff(rr_s) == 0) < 0.3)


def _from_intervals(
    table: Table,
    rr_s: Floats,
    counts: NDArray[np.intp],
    clock_s: Floats | None,
    labels: Labels,
    unreadable: Flags,
) -> BeatSource:
    sums_s = _row_sums(rr_s, counts)
    keep = ~_empty_rows(table, sums_s, clock_s)
    codes = labels.codes
    if codes is not None:
        codes = np.where(codes == UNLABELLED, N, np.where(codes == NO_BEAT, Q, codes))
    if len(rr_s) > len(counts):
        row = np.repeat(np.arange(len(counts)), counts)
        keep, unreadable, codes = keep[row], unreadable[row], None if codes is None else codes[row]
        if clock_s is not None:
            # A row's time is that of its last beat.
            clock_s = np.where(np.diff(row, append=len(counts)) > 0, clock_s[row], np.nan)
    part = slice(None) if keep.all() else keep
    return beat_lists.from_intervals(
        table.path,
        rr_s[part],
        None if codes is None else codes[part],
        None if clock_s is None else clock_s[part],
        unreadable[part],
    )


def _empty_rows(table: Table, values: Floats, clock_s: Floats | None = None) -> Flags:
    """Rows that stand for no beat: a spreadsheet's empty ones, or a log's between two beats."""
    missing = ~(values > 0)
    if clock_s is not None and missing.any():
        timed = np.flatnonzero(~missing & ~np.isnan(clock_s))
        steps_s, skipped = np.diff(clock_s[timed]), np.diff(np.cumsum(missing)[timed])
        unexplained_s = (steps_s - values[timed[1:]])[skipped > 0].sum()
        if unexplained_s < 0.5 * skipped.sum() * checks.typical(values[timed]) or (
            skipped.sum() > len(timed) / 50
            and np.ptp(clock_s[timed] - np.cumsum(values[timed])) < 5
        ):
            return missing
    empty = np.isnan(values) & (len(table.headings) > 1)
    if empty.any():
        rows = [np.isnan(block.values).all(axis=1) for block in table.blocks(table.numeric)]
        words = [table.words(c) for c in table.numeric if len(table.numeric) == 1]
        empty &= np.concatenate(rows)[: len(empty)]
        for known, indices in words:  # NaN written out is a missing beat
            empty &= indices[: len(empty)] == (known.index("") if "" in known else -1)
    return empty


def _from_times(
    table: Table, times_s: Floats, labels: Labels, unreadable: Flags
) -> tuple[BeatSource, float]:
    """The beats, and the time that the file gives the first."""
    keep, codes = ~_empty_rows(table, times_s), labels.codes
    if codes is not None:
        keep &= codes != NO_BEAT
        # Such a row may be a beat or a mark, so no interval is measured across it.
        unreadable = unreadable | (codes == UNLABELLED)
        codes = codes[keep]
    times_s, unreadable = times_s[keep], unreadable[keep]
    beats = beat_lists.from_times(table.path, times_s, codes, unreadable)
    return beats, float(np.nanmin(times_s[~unreadable]))
