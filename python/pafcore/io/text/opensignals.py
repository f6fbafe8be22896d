"""The header of OpenSignals (BITalino, biosignalsplux) text files: a line of JSON."""

import json
from typing import Any

from pafcore.io import leads
from pafcore.io.tables.headings import Heading, heading
from pafcore.io.tables.title import Title

UNSPECIFIED = ("RAW", "CUSTOM")


def described(preamble: list[str], width: int) -> tuple[tuple[Heading, ...], Title] | None:
    """The columns and the rate. None for any other header."""
    line = next((line for line in preamble[:4] if line.lstrip('#" ').startswith("{")), None)
    if line is None:
        return None
    try:
        devices = list(json.loads(line[line.index("{") : line.rindex("}") + 1]).values())
        devices.sort(key=lambda device: device.get("position", 0))
        headings = [named for device in devices for named in _headings(device)]
        rates = tuple({float(device["sampling rate"]) for device in devices})
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        return None
    is_sound = len(headings) == width and all(0 < rate < 1e6 for rate in rates)
    return (tuple(headings), Title(rates=rates)) if is_sound else None


def _headings(device: dict[str, Any]) -> list[Heading]:
    """The sequence number and the digital ports come first, and then a column for each sensor."""
    columns, sensors = list(map(str, device["column"])), list(map(str, device["sensor"]))
    if not 0 < len(sensors) <= len(columns):
        raise ValueError
    first = len(columns) - len(sensors)
    found = [heading(c) if c == "nSeq" else Heading(c, "other", "") for c in columns[:first]]
    for name, sensor in zip(columns[first:], sensors, strict=True):
        named = Heading(name, "other", "", leads.is_technical(name))
        if leads.says_ecg(sensor):
            named = named._replace(role="ecg")
        found.append(named._replace(role="") if sensor.startswith(UNSPECIFIED) else named)
    return found
