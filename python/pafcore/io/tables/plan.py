"""Which columns of a table are the recording, and what they hold."""

import re
from typing import NamedTuple

import numpy as np

from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore.io import leads
from pafcore.io.options import Options
from pafcore.io.tables import behaviour, kinds
from pafcore.io.tables.headings import TICKS_PER_S, UNKNOWN_UNIT, Heading, heading
from pafcore.io.tables.objections import proportional
from pafcore.io.tables.table import Table

# Correction and cleaning remove the premature beats and the AF that are being looked for.
_PROCESSED = re.compile(r"(?i)corrected|filt|clean|^nn")
# Beside an ECG, few rows have an interval.
_MAX_SPARSE_SHARE = 0.2


class Plan(NamedTuple):
    kind: str
    """One of the choices of `--values`."""
    columns: tuple[int, ...]
    headings: tuple[Heading, ...]
    """For ECG, the name and unit of each lead. Its role is empty if nothing calls it ECG."""
    clock: int | None = None
    """The column that gives the time of each interval or sample."""
    counter: int | None = None
    """A column that numbers the samples, and so shows lost ones where there is no clock."""
    warnings: tuple[str, ...] = ()


def plan_reading(table: Table, options: Options) -> Plan:
    return _Planner(table, options).plan()


class _Planner:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.values = {column: behaviour.finite(rows) for column, rows in table.sample.items()}
        self.headings = {column: self._described(column) for column in table.numeric}
        self.clock = self._clock()
        self.measured = [
            column
            for column in self._with_role("", "rr", "ecg", "other")
            if len(self.values) == 1 or not self._keeps_count(column)
        ]

    def plan(self) -> Plan:
        table, options = self.table, self.options
        self._require_samples()
        if options.column is not None:
            column = self._find(options.column, list(range(len(table.headings))))[0]
        elif self._holds_ecg():
            return self._ecg(self._leads())
        else:
            column = self._beat_column()
        named = self.headings[column]
        if column in table.clocks and not options.values:
            return self._beats("times_s" if named.role != "rr" else "rr_s", column)
        listed = kinds.with_thousands(self.values[column])
        kind, doubts = kinds.kind_of(table, named, listed, options)
        if kind != "ecg":
            return self._beats(kind, column, doubts)
        wanted = self._leads() if options.leads and options.column is None else [column]
        return self._ecg(wanted, doubts)

    def _require_samples(self) -> None:
        """Without them, the clock or another column would be read in the ECG's place."""
        named, options = self.table.with_role("ecg"), self.options
        is_told = options.column is not None or options.leads or options.values not in (None, "ecg")
        if named and not (is_told or set(named) & set(self.values) or self._with_role("rr")):
            raise FormatError(
                f"{self.table.path}: its ECG column ({self.table.listing(named)}) is empty, or "
                "holds no numbers, in the first rows"
            )

    def _with_role(self, *roles: str) -> list[int]:
        return [column for column, named in self.headings.items() if named.role in roles]

    def _described(self, column: int) -> Heading:
        """A heading, corrected by its values and completed from the title."""
        named, values, title = self.table.headings[column], self.values[column], self.table.title
        if column in self.table.clocks:
            return named if named.role == "rr" else named._replace(role="time")
        if (
            len(self.values) > 1
            and named.role in ("", "ecg", "time")
            and behaviour.is_marker(values)
        ):
            is_ordered = named.role == "time" and (np.diff(values) >= 0).all()
            return named if is_ordered else named._replace(role="other")
        # Movesense calls its voltages samples.
        if named.role == "samples" and len(values) > 20 and np.mean(np.diff(values) < 0) > 0.15:
            named = named._replace(role="")
        if named.unit or named.role not in ("", "ecg") or title.only_other_signal:
            return named
        if title.unit == UNKNOWN_UNIT and not self._keeps_count(column):
            return named._replace(unit=title.unit)
        if title.unit.endswith("V") and not self._keeps_count(column):
            return named._replace(role="ecg", unit=title.unit)
        is_alone = len(self.values) == 1 and not named.role
        return named._replace(unit=title.unit) if is_alone else named

    def _keeps_count(self, column: int) -> bool:
        """Whether a column numbers or times the rows."""
        values = self.values[column]
        if len(values) < 3:
            return False
        steps = np.diff(values)
        # Stamps per packet stand still in between.
        moves = np.count_nonzero(steps) >= min(0.9 * len(steps), 10)
        return bool((steps >= 0).all() and moves) or (
            len(values) > 20 and behaviour.counts_rows(values)
        )

    def _clock(self) -> int | None:
        def rank(column: int) -> tuple[bool, bool]:
            # A sensor stamps a sample as it takes it, and a phone as it arrives.
            by_sensor = re.search("(?i)sensor|device|since", self.headings[column].name)
            return not by_sensor, column in self.table.clocks and not self._has_fractions(column)

        named = [column for column in self._with_role("time") if self._advances(column)]
        rising = [
            column
            for column in self._with_role("")
            if self._keeps_count(column) and not behaviour.counts_rows(self.values[column])
        ]
        named.sort(key=lambda column: "phone" in self.headings[column].name.lower())
        return min(named, key=rank) if named else next(iter(rising), None)

    def _advances(self, column: int) -> bool:
        values = self.values[column]
        return len(values) < 2 or bool(values.min() < values.max())

    def _has_fractions(self, column: int) -> bool:
        return bool((self.values[column] % 1).any())

    def _clock_step_s(self) -> float | None:
        """The mean time between rows. A clock without a unit is taken to be in seconds."""
        if self.clock is None or len(times := self.values[self.clock]) < 2:
            return None
        lag = max(len(times) // 8, 1)
        step = checks.typical(times[lag:] - times[:-lag]) / lag
        unit = "s" if self.clock in self.table.clocks else self.headings[self.clock].unit
        return step * len(times) / len(self.table.sample[self.clock]) / TICKS_PER_S.get(unit, 1)

    def _is_one_for_each_row(self, column: int) -> bool:
        values = self.values[column]
        values = values[values > 0]
        return len(values) > _MAX_SPARSE_SHARE * len(self.table.sample[column]) and not (
            behaviour.is_held(values) or behaviour.is_interpolated(values)
        )

    def _holds_ecg(self) -> bool:
        options = self.options
        if options.values:
            return options.values == "ecg"
        signals = [c for c in self.measured if self.headings[c].role in ("", "ecg")]
        intervals = [c for c in self.measured if self.headings[c].role == "rr"]
        others = [self.headings[c].name for c in self.measured if c not in intervals]
        if any(str(lead).casefold() in map(str.casefold, others) for lead in options.leads or ()):
            return True
        if len(self.values) == 1 or not signals:
            return False
        step_s = self._clock_step_s()
        if step_s is not None and 0 < step_s <= 1 / checks.MIN_FS:
            return True
        if intervals:
            is_named = any(self.headings[c].role for c in signals)
            if is_named and all(behaviour.seldom_changes(self.values[c]) for c in intervals):
                return True
            return not any(map(self._is_one_for_each_row, intervals)) and any(
                self.headings[c].role or behaviour.is_waveform(self.values[c]) for c in signals
            )
        if any(self.headings[c].role or behaviour.is_waveform(self.values[c]) for c in signals):
            return True
        like_intervals = [c for c in signals if behaviour.interval_unit(self.values[c])]
        if options.leads and len(signals) > 1:
            return True
        # Such a step is too long for beats in seconds, and right for samples in milliseconds.
        if (
            step_s
            and behaviour.USUAL_RR_S[1] < step_s <= 1000 / checks.MIN_FS
            and not like_intervals
        ):
            return True
        has_rate = options.fs is not None or bool(self.table.title.rates)
        return has_rate and len(like_intervals) != 1 and not self.table.with_role("label")

    def _leads(self) -> list[int]:
        if self.options.leads is not None:
            # Positions count the leads, as in the other formats, and not the time column.
            found = [c for lead in self.options.leads for c in self._find(lead, self.measured)]
            return list(dict.fromkeys(found))
        named = [c for c in self.measured if self.headings[c].role == "ecg"]
        unnamed = [c for c in self.measured if not self.headings[c].role]
        varying = [c for c in unnamed if self._advances(c)]
        chosen = self._unprocessed(named) or varying or unnamed
        if len(self.values) == 1 and self.options.values:
            return list(self.values)
        if not chosen:
            raise FormatError(
                f"{self.table.path}: no ECG column among {self.table.listing()}; "
                "name one with --leads"
            )
        return chosen

    def _unprocessed(self, columns: list[int]) -> list[int]:
        return [c for c in columns if not _PROCESSED.search(self.headings[c].name)] or columns

    def _lead_name(self, column: int) -> str:
        named = self.headings[column]
        position = self.measured.index(column) if column in self.measured else 0
        if leads.is_ecg_name(named.name):
            return leads.safe_name(named.name, position)
        return (len(self.measured) == 1 and self.table.title.lead) or f"ECG{position}"

    def _ecg(self, columns: list[int], doubts: tuple[str, ...] = ()) -> Plan:
        is_told = self.options.values or self.options.leads
        is_named = any(self.headings[column].role == "ecg" for column in columns)
        if self.table.title.only_other_signal and not (is_told or is_named):
            raise kinds.other_signal(self.table.path)
        counters = [
            column
            for column in self._with_role("samples", "index", "", "time")
            if column not in columns and behaviour.counts_rows(self.values[column])
        ]
        clock = None if self.clock in columns else self.clock
        if clock in counters and clock is not None:
            is_timed = self.headings[clock].unit or clock in self.table.clocks
            clock = clock if is_timed else None
        named = [self.headings[c]._replace(name=self._lead_name(c)) for c in columns]
        return Plan("ecg", (*columns,), (*named,), clock, next(iter(counters), None), doubts)

    def _beats(self, kind: str, column: int, doubts: tuple[str, ...] = ()) -> Plan:
        columns = [column]
        if self.options.leads is not None:
            doubts += ("--leads was not used, because the file was read as a list of beats",)
        if kind.startswith("rr"):
            columns += self._overflow(column) if self.options.column is None else []
        elif not self.options.values and self._times_other_values(column):
            raise FormatError(
                f"{self.table.path}: its times are evenly spaced, so its rows are no beats; "
                "choose a column with --column, or for ECG give --values ecg"
            )
        elif not self.options.values and kind == "times_s" and not self._has_fractions(column):
            raise kinds.ambiguous(
                self.table.path, "its times are whole seconds, which is too coarse for beats"
            )
        clock = self.clock if kind.startswith("rr") and self.clock != column else None
        return Plan(kind, (*columns,), (self.headings[column],), clock, warnings=doubts)

    def _times_other_values(self, column: int) -> bool:
        others = self.table.with_role("", "ecg", "other", "rate", "samples")
        has_others = any(
            c != column and (self.table.headings[c].name or c in self.measured) for c in others
        )
        return has_others and behaviour.is_even(self.values[column])

    def _overflow(self, column: int) -> list[int]:
        """Columns such as `rr2`, for the further intervals of a row that covers a second."""
        first = re.fullmatch(r"(.*?)([01]?)", self.headings[column].name)
        family = [
            other
            for other in self.table.with_role("rr")
            if first
            and other > column
            and re.fullmatch(rf"{re.escape(first[1])}\W?\d", self.table.headings[other].name)
        ]
        filled = [np.count_nonzero(self.values.get(c, np.empty(0)) > 0) for c in (column, *family)]
        return family if filled[-1] < 0.9 * filled[0] else []

    def _beat_column(self) -> int:
        table, wanted = self.table, self.options.values
        counted = self._with_role("samples")
        if wanted == "samples" and counted:
            return counted[0]
        if (wanted or "rr").startswith("rr"):
            named = [
                c for c in self._with_role("rr") if c in self.measured or len(self.values) == 1
            ]
            if (unread := table.with_role("rr")) and not set(unread) & set(self.values):
                raise FormatError(
                    f"{table.path}: column {table.listing(unread[:1])} holds no numbers; "
                    "choose another with --column"
                )
            unnamed = [c for c in self.measured if not self.headings[c].role]
            found = self._unprocessed(named) or [
                c for c in unnamed if behaviour.interval_unit(self.values[c])
            ]
            if found := [c for c in found if c not in self._overflow(found[0])]:
                return self._one_of(found)
        if len(self.values) == 1:
            return table.numeric[0]
        if self.clock is not None or counted:
            return counted[0] if self.clock is None else self.clock
        if wanted and len(self.measured) == 1:
            return self.measured[0]
        raise FormatError(
            f"{table.path}: none of its columns ({table.listing()}) clearly holds R-R intervals "
            "or beat times; choose with --column, or for ECG give --fs"
        )

    def _one_of(self, candidates: list[int]) -> int:
        first, *others = (self.values[column] for column in candidates)
        if not all(proportional(first, other) for other in others):
            raise FormatError(
                f"{self.table.path}: more than one of its columns ({self.table.listing()}) may "
                "hold R-R intervals; choose with --column, or for ECG give --fs"
            )
        return max(candidates, key=lambda c: len(np.unique(self.values[c])) if others else 0)

    def _find(self, wanted: str | int, among: list[int]) -> list[int]:
        names = [self.table.headings[column].name for column in among]
        name = heading(wanted).name if isinstance(wanted, str) else wanted
        found = leads.positions(names, name or wanted)
        if not name and isinstance(wanted, str):  # a heading that is only a unit, such as "seconds"
            unit = heading(wanted).unit
            found = found or [
                i
                for i, c in enumerate(among)
                if not names[i] and self.table.headings[c].unit == unit
            ]
        if not found and among == self.measured:
            found = leads.positions([self._lead_name(column) for column in among], wanted)
        if not found or among[found[0]] not in self.values:
            raise FormatError(
                f"{self.table.path}: has no column {wanted!r} of numbers, "
                f"among {self.table.listing()}"
            )
        return [among[index] for index in found if among[index] in self.values]
