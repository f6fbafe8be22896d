"""The tables that a Holter reader expects: events, markers, and the hours."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from pafcore._data.beats import Beats
from pafcore._measures import holter
from pafcore._pipeline.events import heart_rates_bpm
from pafcore._report.wording import (
    EVIDENCE,
    MISSING,
    Clock,
    event_length,
    event_name,
    number,
    percent,
)
from pafcore._util.words import duration

MAX_LISTED = {"af": 12, "flutter": 12, "vf": 12}
"""Of each rhythm and certainty. Of the others, so many:"""
FEW = 3


class Figure(NamedTuple):
    label: str
    value: str
    detail: str


def event_tally(beats: Beats) -> str:
    names = Counter(map(event_name, beats.events))
    return " \N{MIDDLE DOT} ".join(f"{name}: {amount:,}" for name, amount in names.items())


def listed_events(beats: Beats) -> list[dict[str, Any]]:
    """The longest of each kind and the fastest tachycardias, in order of time."""
    rates = dict(zip(beats.events, heart_rates_bpm(beats), strict=True))
    runs = ([event for event in beats.events if event.rhythm == name] for name in ("svt", "vt"))
    chosen = {max(some, key=lambda event: rates[event] or 0) for some in runs if some}
    taken: Counter[tuple[str, str]] = Counter()
    for event in sorted(beats.events, key=lambda event: -event.duration_s):
        taken[event.rhythm, event.certainty] += 1
        if taken[event.rhythm, event.certainty] <= MAX_LISTED.get(event.rhythm, FEW):
            chosen.add(event)
    return [
        {
            "onset_s": event.onset_s,
            "name": event_name(event),
            "lasting": event_length(event),
            "rate": _whole(rates[event]),
            "evidence": EVIDENCE[event.evidence],
        }
        for event in sorted(chosen)
    ]


def markers(row: Mapping[str, Any], clock: Clock) -> list[Figure]:
    def rate(label: str, name: str) -> Figure:
        at_s = row[f"{name}_heart_rate_at_s"]
        if at_s is None:
            return Figure(label, MISSING, "needs a usable minute")
        return Figure(
            label, f"{row[f'{name}_heart_rate_bpm']:.0f} bpm", f"minute from {clock(at_s)}"
        )

    needs_a_day = f"needs {duration(holter.MIN_DAY_S)} outside AF"
    is_day, fragmentation = row["pacs_per_day"] is not None, row["fragmentation_pct"]
    pauses = {None: "needs the ECG", 0: "of 3 s or more"}.get(row["pauses"])
    runs = {None: "needs the ECG or labels", 0: "of 3 beats or more"}.get(row["vt_runs"])
    figures = [
        rate("Lowest rate", "min"),
        rate("Highest rate", "max"),
        Figure(
            "Pauses", number(row["pauses"]), pauses or f"longest {row['longest_pause_s']:.1f} s"
        ),
        Figure(
            "VT runs", number(row["vt_runs"]), runs or f"longest {row['longest_vt_beats']:,} beats"
        ),
        Figure("PACs a day", _whole(row["pacs_per_day"]), "outside AF" if is_day else needs_a_day),
        Figure(
            "Excessive ectopy",
            {True: "Yes", False: "No", None: MISSING}[row["esvea"]],
            "ESVEA: 30 PACs an hour, or a run of 20" if is_day else needs_a_day,
        ),
        Figure("Micro-AF runs", number(row["micro_af_runs"]), "irregular, under 30 s"),
        Figure(
            "Fragmentation",
            MISSING if fragmentation is None else f"{fragmentation:.0f}%",
            "too few sinus beats" if fragmentation is None else "of sinus intervals",
        ),
    ]
    if row["paced_share"]:
        figures.append(Figure("Paced", percent(row["paced_share"]), "of the beats"))
    return figures


def hours(beats: Beats, clock: Clock, *, has_ecg: bool) -> list[tuple[float, list[str]]]:
    """Each hour's start, and its cells. An hour without beats has measured nothing."""
    return [
        (
            hour.start_s,
            [
                _whole(hour.usable_s / 60),
                *map(
                    _whole, (hour.beats or None, hour.lowest_bpm, hour.mean_bpm, hour.highest_bpm)
                ),
                *map(number, (hour.pacs, hour.longest_run, hour.pvcs)),
                number(hour.pauses if has_ecg and hour.beats else None),
                number(round(hour.af_s / 60, 1) if hour.beats else None),
            ],
        )
        for hour in holter.by_hour(beats, clock.start_s or 0)
    ]


def _whole(value: float | None) -> str:
    return MISSING if value is None else f"{value:,.0f}"
