"""Exports whose columns mean more than their headings say."""

import re

from pafcore.io.tables.headings import UNNAMED, Heading, heading, with_unit
from pafcore.io.tables.title import Title

_R_POINT_TYPES = (("0", "no beat"), ("1", "N"), ("2", "V"), ("3", "S"))
_INTERVAL = re.compile(r"(\d{1,6}(?:[.,]\d{1,15})?(?:[eE]-\d\d?)?) (m?)s")


def labchart(preamble: list[str], width: int) -> tuple[tuple[Heading, ...], Title] | None:
    """ADInstruments' text export names its channels in the title, and may add time and date."""
    stated = {key: cells for key, *cells in (line.split("\t") for line in preamble)}
    names, interval = stated.get("ChannelTitle="), stated.get("Interval=")
    if not names or not interval or not 0 <= width - len(names) <= 2:
        return None
    ranges = [cell.rpartition(" ")[2] for cell in stated.get("Range=", [])]
    units = [*stated.get("UnitName=", []), *["*"] * len(names)]
    named = [
        with_unit(heading(name), of_range if unit == "*" else unit)
        for name, unit, of_range in zip(names, units, [*ranges, *[""] * len(names)], strict=False)
    ]
    step = _INTERVAL.match(interval[0])
    step_s = float(step[1].replace(",", ".")) / (1000 if step[2] else 1) if step else 0
    before = [Heading("time", "time", "s", quotable=True), UNNAMED._replace(role="other")]
    rates = (round(1 / step_s, 6),) if step_s else ()
    return (*before[: width - len(names)], *named), Title(rates=rates)


def r_points(headings: tuple[Heading, ...]) -> tuple[tuple[Heading, ...], Title] | None:
    """The beats of the National Sleep Research Resource's studies, among other measurements."""
    names = [named.name.lower() or named.unit for named in headings]
    if not {"rpoint", "type", "s"} <= set(names):
        return None
    known = {"s": Heading("seconds", "time", "s", True), "type": Heading("Type", "label", "", True)}
    pairs = zip(names, headings, strict=True)
    described = tuple(known.get(name, named._replace(role="other")) for name, named in pairs)
    return described, Title(legend=_R_POINT_TYPES)
