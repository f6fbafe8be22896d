"""A table's beat labels, and its marks of unreadable signal."""

from typing import NamedTuple

import numpy as np

from pafcore._data.labels import PACED_SYMBOLS, SYMBOL_CODES, N, Q, S, V
from pafcore._util.types import Codes, Flags, Floats
from pafcore.io.beat_lists import PACED
from pafcore.io.tables import behaviour
from pafcore.io.tables.table import MAX_WORDS, Table, Words

NO_BEAT, UNLABELLED, _UNKNOWN = 255, 254, 253

_CODES = {
    **SYMBOL_CODES,
    **dict.fromkeys(["normal", "sinus"], N),
    **dict.fromkeys(["pac", "apc", "apb", "sve", "sveb", "svpb", "atrial", "supraventricular"], S),
    **dict.fromkeys(["pvc", "vpc", "vpb", "ve", "veb", "ventricular"], V),
    **dict.fromkeys(["unknown", "unclassified", "fusion", "u"], Q),
    **dict.fromkeys([*PACED_SYMBOLS, "paced", "p"], PACED),
    **dict.fromkeys('+~|x"![]', NO_BEAT),
    "no beat": UNLABELLED,
}
_TRUE = {"true", "1", "1.0", "yes"}
# With more unknown labels than this, the known ones may mean something else too.
_MAX_UNKNOWN_SHARE = 0.2


class Labels(NamedTuple):
    codes: Codes | None = None
    """For each row a label's code, `NO_BEAT`, or `UNLABELLED` where other rows say normal."""
    column: int = 0
    warnings: tuple[str, ...] = ()


def read_labels(table: Table, used: list[int], n_rows: int) -> Labels:
    named = [column for column in table.with_role("label") if column not in used]
    others = [column for column in table.with_role("", "index") if column not in used]
    wordy = [column for column in others if column not in table.numeric]
    flags = {column: code for column in named if (code := _flagged_code(table, column))}
    if flags:
        codes = np.full(n_rows, N, np.uint8)
        for column, code in flags.items():
            codes[_is_true(table.words(column), n_rows)] = code
        return Labels(codes, min(flags))
    for column in named or [*wordy, len(table.headings)]:
        if labels := _from_words(table, column, n_rows, is_named=bool(named)):
            return labels
    coded = [c for c in others if c in table.numeric and behaviour.is_marker(_numbers(table, c))]
    named = [column for column in named if _says_something(table, column)]
    if not (named or [column for column in coded if not table.headings[column].name]):
        return Labels()
    return Labels(
        warnings=(
            "the labels are not WFDB beat symbols, and were not used, so every premature beat "
            "counts as a PAC; write them as N, S and V",
        )
    )


def unreadable_rows(table: Table, n_rows: int) -> Flags:
    flagged = np.zeros(n_rows, bool)
    for column in table.with_role("unreadable"):
        flagged |= _is_true(table.words(column), n_rows)
    # Polar's second such column says whether the sensor can tell. One that cannot always says no.
    for column in table.with_role("readable")[:1]:
        has_contact = _is_true(table.words(column), n_rows)
        flagged |= ~has_contact & has_contact.any()
    return flagged


def _says_something(table: Table, column: int) -> bool:
    if column in table.numeric:
        return bool(np.ptp(_numbers(table, column)) > 0)
    return any(table.words(column)[0])


def _numbers(table: Table, column: int) -> Floats:
    values = behaviour.finite(table.sample[column])
    return values if len(values) else np.zeros(1)


def _flagged_code(table: Table, column: int) -> int | None:
    """The label that a column such as `is_pvc` gives to the rows in which it is true."""
    return _CODES.get(table.headings[column].name.lower().removeprefix("is").strip(" _"))


def _is_true(column: Words, n_rows: int) -> Flags:
    words, indices = column
    return np.isin(indices[:n_rows], [i for i, word in enumerate(words) if word.lower() in _TRUE])


def _from_words(table: Table, column: int, n_rows: int, *, is_named: bool) -> Labels | None:
    words, indices = table.words(column)
    if not any(words) or len(indices) < n_rows:
        return None
    legend = dict(table.title.legend)
    meanings = [legend.get(word.removesuffix(".0"), word).strip("()") for word in words]
    known = [_CODES.get(word, _CODES.get(word.lower(), _UNKNOWN)) for word in meanings]
    if "" in words:
        # Some files label only the beats that are not normal.
        known[words.index("")] = UNLABELLED if N in known else N
    lookup = np.full(MAX_WORDS + 1, _UNKNOWN, np.uint8)
    lookup[: len(known)] = known
    codes = lookup[indices[:n_rows]]
    n_unknown = np.count_nonzero(codes == _UNKNOWN)
    n_worded = n_rows - np.count_nonzero(indices[:n_rows] == words.index("") if "" in words else 0)
    if n_unknown > _MAX_UNKNOWN_SHARE * n_worded:
        return None
    if not is_named and not np.isin(codes[codes != UNLABELLED], (S, V, PACED, NO_BEAT)).any():
        return None
    codes[codes == _UNKNOWN] = Q
    warning = f"{n_unknown} beats have a label that is not known, and count as unclassified"
    return Labels(codes, column, (warning,) if n_unknown else ())
