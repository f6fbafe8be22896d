"""A study as files: its page, its tables and its figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pafcore._core import __version__
from pafcore._data.column import plain_rows
from pafcore._data.model import Model
from pafcore._predict.alerts import in_words
from pafcore._report.render import render
from pafcore._report.wording import MISSING, number
from pafcore._study import figures, methods_text, tables, wears
from pafcore._study.folder import INDEX, as_csv
from pafcore._study.patients import Study

MAX_ROWS = 25
"""Of a list on the page. Its CSV file has them all."""


def study_files(study: Study, by: str | None, kept: Sequence[str], model: Model) -> dict[str, str]:
    grouped = tables.groups(study, by)
    made = {
        "patients": study.patients.assign(pafcore_version=__version__),
        "flow": tables.flow(study),
        "left_out": tables.left_out(study),
        "alerts": tables.alerted(study),
        "to_monitor": tables.to_monitor(study),
        "groups": tables.by_group(grouped, [name for name in kept if name != by]),
        "af_yield": tables.af_yield(grouped),
        "burden": tables.burdens(study),
    }
    drawn = {"burden": figures.bars(made["burden"], "AF burden, % of usable time", "Patients")}
    if len(made["af_yield"]):
        drawn["af_yield"] = figures.af_yield(made["af_yield"])
    if (found := study.results.episodes()) is not None:
        made["episodes"] = episodes = wears.joined_episodes(study.rows, found)
        made["episode_lengths"] = lengths = tables.episode_lengths(episodes)
        made["onset_hours"] = hours = tables.onset_hours(study, episodes)
        drawn["episode_lengths"] = figures.bars(lengths, "Length of the episode", "Episodes")
        drawn["onset_hours"] = figures.bars(hours, "Hour of the day", "Onsets")
    methods = methods_text.paragraph(study, model)
    references = [f"[{at}] {text}" for at, text in enumerate(methods_text.REFERENCES, 1)]
    page = render(
        "study.html",
        tables={name: first_rows(table) for name, table in made.items()},
        sizes={name: len(table) for name, table in made.items()},
        figures=drawn,
        patients=len(grouped[tables.EVERYONE]),
        with_af=int((study.patients["af_status"] == "present").sum()),
        groups={name: len(people) for name, people in grouped.items()},
        measures=_group_cells(made["groups"]),
        yields=_yield_cells(made["af_yield"]),
        onsets=int(made["onset_hours"]["onsets"].sum()) if found is not None else 0,
        is_pooled=study.is_pooled,
        methods=methods,
        references=references,
        in_words=in_words,
    )
    return {
        **{f"{name}.csv": as_csv(table) for name, table in made.items()},
        **{f"{name}.svg": svg for name, svg in drawn.items()},
        "methods.txt": "\n".join([methods, "", *references, ""]),
        INDEX: page,
    }


def first_rows(table: pd.DataFrame, most: int = MAX_ROWS) -> list[dict[str, Any]]:
    rows = plain_rows(table.head(most))
    return [dict(zip(table.columns, row, strict=True)) for row in rows]


def _group_cells(table: pd.DataFrame) -> dict[str, list[tuple[str, str]]]:
    """For each measure, each group's value and what goes under it."""
    cells: dict[str, list[tuple[str, str]]] = {}
    for row in first_rows(table, len(table)):
        if not row["patients"]:
            cell = MISSING, ""
        elif row["count"] is not None:
            share = f"{row['count']:,} of {row['patients']:,} ({number(round(row['value'], 1))}%)"
            cell = share, f"CI {_range(round(row['low'], 1), round(row['high'], 1))}%"
        else:
            interval = f"CI {_range(row['low'], row['high'])}; " * (row["low"] is not None)
            spread = f"IQR {_range(row['q1'], row['q3'])}; n = {row['patients']:,}"
            cell = number(row["value"]), interval + spread
        cells.setdefault(row["measure"], []).append(cell)
    return cells


def _range(low: float | None, high: float | None) -> str:
    return f"{number(low)} to {number(high)}"


def _yield_cells(table: pd.DataFrame) -> list[dict[str, Any]]:
    everyone = table[table["group"] == tables.EVERYONE]
    return first_rows(everyone[np.isin(everyone["hours"], tables.YIELD_AT_H)].tail(8))
