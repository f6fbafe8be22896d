"""What a column's heading says: its role and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from pafcore.io import leads

Role: TypeAlias = Literal[
    "rr",
    "time",
    "samples",
    "ecg",
    "other",
    "label",
    "unreadable",
    "readable",
    "index",
    "subject",
    "rate",
    "clinical",
    "",
]

TICKS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}
OTHER_SIGNALS = (
    r"ppg|(?:photo)?pleth\w*|bvp|pulse ?wave\w*|e[emo]g|ele[ck]tro(?:myo|enc|derm)\w*|gsr|spo2"
    r"|resp|respirat\w+|breathing|temperature|acc|accel\w*|gyro\w*|pressure|abp|mmhg"
)

_MICRO = "[u\N{GREEK SMALL LETTER MU}]"
_UNITS = {
    "ms": r"ms|msecs?|millis|milliseconds?",
    "s": r"s|secs?|seconds?|sek(?:unden)?|se[gc]und[oe]s|secondes",
    "us": rf"{_MICRO}s(?:ec)?|micros|microseconds?",
    "ns": r"ns|nanos|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
    "mV": r"mv|(?:m|milli)volts?",
    "uV": rf"{_MICRO}v|(?:{_MICRO}|mi[ck]ro)volts?",
    "V": r"volts?|(?<=[(\[])v(?=[)\]])",
}
_UNIT_AT_END = re.compile(
    r"(?:^|[\s_/,(\[]+(?:in[ _])?|(?<=[a-z])(?=[A-Z]))(?i:"
    + "|".join(f"(?P<{symbol}>{spellings})" for symbol, spellings in _UNITS.items())
    + r")\s*[)\]]?$"
)
_VERSION = r"(?:raw|(?:arti?e?fact )?corrected|filtered|clean(?:ed)?)"
_INTERVAL = r"(?:interval(?:s|l|les?|l?os?|l?i|len)?|abstand|интервалы?|间期|間隔)"
# Closed lists of words, so that a heading which matches one can be quoted.
_ROLES: dict[Role, str] = {
    "rr": rf"(?:ecg |ppg |{_VERSION} |{_INTERVAL} )?"
    r"(?:r ?r ?i?s?|nn ?i?|ibis?|r to r|pp ?i|pp(?= ?interval)"
    rf"|inter ?beat|beat to beat|heart period|{_INTERVAL})"
    rf"(?: ?(?:{_INTERVAL}|values?|data|series|times?|ms|{_VERSION}|\d))*",
    "time": r"t|ts|(?:(?:beat|r|r ?peak|peak|qrs|elapsed|phone|phone data rx|sensor|device|date|ecg"
    r"|unix|epoch|utc|local|relative|sample) ?)?time(?:s| ?stamps?)?(?: utc)?|elapsed|since ?start"
    r"|onsets?|(?:ecg )?r ?(?:peaks?|locs)|peaks?|qrs"
    r"|(?:uhr)?zeit(?:stempel)?|temps|tiempo|tempo|tijd|tid|aika|czas|hora|heure|время|时间|時間|시간",
    "samples": r"(?:(?:r|r ?peak|peak|beat) )?samples?(?: (?:no|number|index))?",
    "label": r"(?:beat ?)?(?:labels?|types?|class|symbols?|code|ann|annotations?)"
    r"|(?:is ?)?(?:p[av]c|ventricular|ectopic)",
    "unreadable": r"bad(?: signal)?(?: quality)?|unreadable|blocker|invalid",
    "readable": r"(?:(?:skin|sensor) ?)?contact(?: ?status)?",
    "index": r"index|idx|n|no|nr|row|id|beats?(?: (?:no|number|index))?|unnamed 0|n ?seq|counter"
    r"|index level 0",
    "subject": r"(?:subject|patient|participant|record|recording|file|case)(?: ?(?:id|name))?",
    "rate": r"(?:hr|(?:heart ?|pulse ?)?rate|pulse)(?: bpm| 1 min)?|bpm",
}
_OPEN_ROLES: dict[Role, str] = {
    "clinical": r"^(?:(?:patient|subject) ?)?(?:age|sex|gender|height|weight|bmi|dob|diagnosis"
    r"|finding)\b|birth",
    "time": r"time ?stamp",
}
_OTHER = re.compile(rf"\b(?:{OTHER_SIGNALS}|eda|temp|mg|markers?|events?|status|trigger)\d*\b")


class Heading(NamedTuple):
    name: str
    """Without the unit. It is free text."""
    role: Role
    unit: str
    quotable: bool = False
    """Whether the name is made of known words. A title that names the patient can pass for one."""
    gain: float = 1.0
    """The units in one stored step, where a file states that."""
    zero: float = 0.0


UNNAMED = Heading("", "", "")
UNKNOWN_UNIT = "?"
_OTHER_UNIT = re.compile(r"(?i)mm ?hg|cm ?h2o|k?pa|°[cf]|deg ?c|%|bpm|m?g|m/s.*|l/.*|microsiemens")


@lru_cache(maxsize=256)
def heading(text: str) -> Heading:
    whole = unicodedata.normalize("NFKC", text[:200]).strip(" \t\"'")[:80]
    if match := _UNIT_AT_END.search(whole):
        named = _named(whole[: match.start()], match.lastgroup or "")
        # Elsewhere these letters mean something else, as in "HR (1/min)".
        if named.unit not in ("min", "h") or named.role == "time" or not named.name:
            return named
    return _named(whole, "")


def unit_of(text: str) -> str:
    """The symbol of a unit that stands alone, or nothing."""
    named = heading(f"({text.strip(' ()[]')})")
    return "" if named.name else named.unit


def with_unit(named: Heading, stated: str) -> Heading:
    """With the unit that a file stores apart from the name."""
    if named.unit or not stated.strip():
        return named
    if unit := unit_of(stated):
        return named._replace(unit=unit)
    if _OTHER_UNIT.fullmatch(stated.strip()):
        return named._replace(role="other")
    return named._replace(unit=UNKNOWN_UNIT) if named.role in ("", "ecg") else named


def _named(name: str, unit: str) -> Heading:
    words = re.sub(r"[\W_]+", " ", name.casefold()).strip()
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, words):
            return Heading(name, role, unit, quotable=True)
    for role, pattern in _OPEN_ROLES.items():
        if re.search(pattern, words):
            return Heading(name, role, unit)
    quotable = leads.is_technical(name)
    if leads.is_ecg_name(name) and not re.search(r"\bid$", words):
        return Heading(name, "ecg", unit, quotable)
    if leads.says_ecg(name) or _OTHER.search(words):
        return Heading(name, "other", unit, quotable)
    return Heading(name, "ecg" if unit.endswith("V") else "", unit, quotable)
