"""From a table to a recording."""

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io.options import Options
from pafcore.io.tables.beats import read_beats
from pafcore.io.tables.ecg import read_ecg
from pafcore.io.tables.objections import UNKNOWN_HEADINGS, objection
from pafcore.io.tables.plan import plan_reading
from pafcore.io.tables.table import Table


def read_table(table: Table, options: Options) -> Recording:
    cause = objection(table) if options.column is None and options.leads is None else None
    if cause and not (cause == UNKNOWN_HEADINGS and options.values):
        remedy = "--values, --column" if cause == UNKNOWN_HEADINGS else "--column"
        raise FormatError(
            f"{table.path}: {cause}; if it is a recording, choose with {remedy} or --leads"
        )
    for column in table.with_role("subject"):
        seen: set[str] = set()
        for words, _ in table.word_blocks(column):
            seen.update(filter(None, words))
            if len(seen) > 1:
                raise FormatError(
                    f"{table.path}: lists several subjects or records; give each its own file"
                )
    plan = plan_reading(table, options)
    return (read_ecg if plan.kind == "ecg" else read_beats)(table, plan, options)
