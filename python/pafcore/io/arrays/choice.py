"""Which of a file's named arrays are recordings, and what the file says of each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._util.checks import MAX_LEADS
from pafcore._util.errors import FormatError
from pafcore._util.words import count
from pafcore.io import leads
from pafcore.io.arrays.variables import Variable, statement, table_of
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables import behaviour
from pafcore.io.tables.headings import UNNAMED, Heading, heading, with_unit
from pafcore.io.tables.objections import may_be_recorded
from pafcore.io.tables.reading import read_table
from pafcore.io.tables.table import SAMPLE_ROWS, as_rows, numbered_words
from pafcore.io.tables.title import Title, read_title

# A shorter array whose name says nothing is a setting, such as the gain of each lead.
_FEW_ROWS = MAX_LEADS
_LEAD_NAMES = re.compile(
    r"(?i)(?:leads?|channels?|ch|sig(?:nal)?)(?:_?(?:names?|labels?))?|labels?"
)
_UNITS = re.compile(r"(?i)units?")

Group = list[Variable]
"""The arrays of one length in one folder of the file."""


def recordings(
    path: str, variables: Sequence[Variable], options: Options, warnings: tuple[str, ...] = ()
) -> list[Opener]:
    arrays = _Arrays(path, variables, options)
    return [partial(arrays.read, group, warnings) for group in arrays.recorded]


class _Arrays:
    def __init__(self, path: str, variables: Sequence[Variable], options: Options) -> None:
        self._path, self._options = path, options
        self._series = [
            v
            for v in variables
            if len(v.shape) in (1, 2) and min(v.shape) and v.rows_and_width[0] > 1
        ]
        by_length: dict[tuple[str, int], Group] = {}
        for variable in self._series:
            by_length.setdefault((_folder(variable), variable.rows_and_width[0]), []).append(
                variable
            )
        self._groups = [group for group in by_length.values() if any(map(_is_numeric, group))]
        self._settings: dict[str, list[str]] = {}
        for v in variables:
            if np.prod(v.shape, dtype=float) == 1 and v.dtype.itemsize < 1000:
                # NWB keeps the rate in an attribute of the starting time.
                rates = [line for line in (*v.notes, ())[0] if read_title([line]).rates]
                lines = [statement(v.name, _whole(v)), *rates]
                self._settings.setdefault(_folder(v), []).extend(lines)
        self._signals = {_folder(g[0]) for g in self._groups if g[0].rows_and_width[0] > _FEW_ROWS}
        self.recorded = self._recorded()

    def read(self, group: Group, warnings: tuple[str, ...]) -> Recording:
        if sum(variable.rows_and_width[1] for variable in group) > leads.MAX_CHANNELS:
            raise FormatError(
                f"{self._path}: has shape {group[0].shape}, where (samples, leads) was expected"
            )
        headings = [named for variable in group for named in self._headings(variable)]
        table = table_of(self._path, group, headings, self._title(group), warnings)
        recording = read_table(table, _within(group, self._options))
        return replace(recording, warnings=(*recording.warnings, *self._passed_over(recording)))

    def _title(self, group: Group) -> Title:
        """An attribute belongs to its object. The nearest rate and unit count, and no other's."""
        by_role = ([v for v in group if _heading(v).role == role] for role in ("ecg", "rr", ""))
        own = [v for v in group if self._wanted & _names(v)] or next(filter(None, by_role), group)
        levels = [[line for variable in own for line in (*variable.notes, ())[0]]]
        folders = [_folder(group[0])]
        while folders[-1]:
            folders.append(folders[-1].rpartition("/")[0])
        for depth, folder in enumerate(folders, 1):
            attributes = own[0].notes[depth] if depth < len(own[0].notes) else ()
            levels.append([*attributes, *self._settings.get(folder, ())])
        # A folder that holds only settings, such as `header`, speaks for the whole file.
        apart = self._settings.keys() - self._signals - set(folders)
        levels.append([line for folder in sorted(apart) for line in self._settings[folder]])
        titles = [read_title(lines) for lines in levels]
        return read_title(line for lines in levels for line in lines)._replace(
            rates=next((one.rates for one in titles if one.rates), ()),
            unit=next((one.unit for one in titles if one.unit), ""),
        )

    @property
    def _wanted(self) -> set[str]:
        options = self._options
        return {str(name).casefold() for name in (options.column, *(options.leads or ()))}

    def _recorded(self) -> list[Group]:
        """Those that are most plainly recordings. An ECG comes before its own beats."""
        groups = self._groups
        named = [[v for v in group if self._wanted & _names(v)] for group in groups]
        if any(named):
            pairs = zip(named, groups, strict=True)
            groups = [own if own[0].rows_and_width[1] > 1 else group for own, group in pairs if own]
        if not groups:
            raise FormatError(
                f"{self._path}: holds no array of real numbers of shape (samples, leads)"
            )
        ranks = [self._rank(group) for group in groups]
        best = [group for group, own in zip(groups, ranks, strict=True) if own == min(ranks)]
        if len(best) == 1 or all(_roles(group) & {"ecg", "rr"} for group in best):
            return best
        if likely := [group for group in best if any(map(may_be_recorded, _starts(group)))]:
            return likely
        shapes = ", ".join(str(group[0].shape) for group in best[:8])
        raise FormatError(
            f"{self._path}: more than one of its arrays, of shapes {shapes}, may hold a recording; "
            "name one with --column, or for ECG with --leads"
        )

    def _rank(self, group: Group) -> float:
        roles, options = _roles(group), self._options
        order = ["ecg", "rr", "time", "samples"]
        if options.values:
            order = [{"times": "time"}.get(kind := options.values.partition("_")[0], kind)]
        elif "ecg" in roles and all(_is_axis(v) or _heading(v).role != "ecg" for v in group):
            return 3.5
        elif "ecg" in roles and not (options.fs or "time" in roles or self._title(group).rates):
            return 2 if "rr" in roles else 3  # without a rate, it comes after intervals
        best = min((order.index(role) for role in roles if role and role in order), default=None)
        if best is not None:
            return 2 * best
        return 10 + ("" not in roles) + 2 * (group[0].rows_and_width[0] <= _FEW_ROWS)

    def _passed_over(self, recording: Recording) -> list[str]:
        """Warns if beats were read in place of a waveform, or an ECG in place of more beats."""
        options, shapes = self._options, []
        if options.values or options.leads or options.column is not None:
            return []
        for group in (one for one in self._groups if not any(one is own for own in self.recorded)):
            roles, n_rows = _roles(group), group[0].rows_and_width[0]
            if recording.signal is None:
                is_other = "ecg" in roles or (
                    "" in roles and any(map(behaviour.is_waveform, _starts(group)))
                )
            else:
                # No heart beats so often in the time that the ECG lasts.
                is_other = (
                    "rr" in roles
                    and n_rows > 4 * recording.duration_s
                    and not any(map(behaviour.seldom_changes, _starts(group)))
                )
            shapes += [str(group[0].shape)] * is_other
        if not shapes:
            return []
        remedy = (
            "--values rr_ms|rr_s" if recording.signal else "--leads, and --fs if it has no rate"
        )
        what = f"{count(len(shapes), 'array')} of shape {', '.join(shapes[:4])}"
        return [f"passed over {what}, which may hold more of the recording; see {remedy}"]

    def _headings(self, variable: Variable) -> list[Heading]:
        own, width = _heading(variable), variable.rows_and_width[1]
        if width == 1:
            return [own]
        # The name of a matrix of times and intervals is that of neither column.
        role = own.role if own.role in ("ecg", "other") else ""
        unnamed = own._replace(name="", role=role, quotable=False)
        if own.unit in ("s", "ms"):
            unnamed = unnamed._replace(unit="")
        names, units = (self._words(pattern, variable) for pattern in (_LEAD_NAMES, _UNITS))
        named = [heading(n)._replace(gain=own.gain, zero=own.zero) for n in names] or [
            unnamed
        ] * width
        named = list(map(with_unit, named, units or [""] * width))
        return [one._replace(unit=one.unit or unnamed.unit) for one in named]

    def _words(self, pattern: re.Pattern[str], matrix: Variable) -> list[str]:
        """An array of text with a word for each column of a matrix, from the same folder if any."""
        found = [
            v
            for v in self._series
            if v.dtype.kind in "SU"
            and pattern.fullmatch(_leaf(v))
            and v.rows_and_width == (matrix.rows_and_width[1], 1)
            and (_folder(v) == _folder(matrix) or _folder(v) not in self._signals or not _folder(v))
        ]
        if not found:
            return []
        nearest = max(found, key=lambda v: _folder(v) == _folder(matrix))
        words, indices = numbered_words(_whole(nearest).ravel())
        return [words[index] for index in indices] if indices.max() < len(words) else []


def _whole(variable: Variable) -> NDArray[Any]:
    return np.asarray(variable.read(tuple(slice(None) for _ in variable.shape)))


def _starts(group: Group) -> list[NDArray[np.float64]]:
    """The first rows of the first columns."""
    arrays = [v for v in group[:8] if _is_numeric(v) and v.rows_and_width[1] <= MAX_LEADS]
    parts = (v.rows(0, min(v.rows_and_width[0], SAMPLE_ROWS)) for v in arrays)
    return [behaviour.finite(one) for rows in parts for one in as_rows(list(rows.T), 0).values.T]


def _folder(variable: Variable) -> str:
    return variable.name.rpartition("/")[0]


def _leaf(variable: Variable) -> str:
    return variable.name.rpartition("/")[2]


def _names(variable: Variable) -> set[str]:
    return {variable.name.casefold(), _leaf(variable).casefold()}


def _is_numeric(variable: Variable) -> bool:
    return variable.dtype.kind in "iuf"


def _is_axis(variable: Variable) -> bool:
    """A Frank lead, or as likely an axis of motion."""
    return _leaf(variable).lower() in ("x", "y", "z") and not leads.says_ecg(variable.name)


def _roles(group: Group) -> set[str]:
    return {_heading(variable).role for variable in group if _is_numeric(variable)}


def _heading(variable: Variable) -> Heading:
    """An array such as `ecg/data` takes its role from its group."""
    named = [heading(part) for part in reversed(variable.name.split("/"))]
    role = next((other for other in named if other.role in ("ecg", "rr", "other")), UNNAMED).role
    if _is_axis(variable) and any(other.role == "other" for other in named):
        named[0] = named[0]._replace(role="other")
    role = named[0].role or role if variable.role is None else variable.role
    own = named[0]._replace(role=role, gain=variable.gain, zero=variable.zero)
    return with_unit(own, variable.unit)


def _within(group: Group, options: Options) -> Options:
    """Once its group is found, a name stands for one of its columns, or for a whole matrix."""
    leaves = {variable.name.casefold(): _leaf(variable) for variable in group}
    matrices = {name for v in group if v.rows_and_width[1] > 1 for name in _names(v)}

    def local(name: str | int | None) -> str | int | None:
        key = str(name).casefold()
        return None if key in matrices else leaves.get(key, name)

    named = [local(name) for name in options.leads or ()]
    return replace(
        options,
        column=local(options.column),
        leads=tuple(name for name in named if name is not None) or None,
        values=options.values or ("ecg" if None in named else None),
    )
