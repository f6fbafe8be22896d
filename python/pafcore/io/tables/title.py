"""What a file states about its numbers, in a title block or in attributes."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from pafcore.io import leads
from pafcore.io.tables import headings

_RATE_WORDS = (
    r"(?:ecg[ _]?)?(?:sampl(?:e|es|ing)[ _-]?(?:rate|freq(?:uency)?|per[ _]second)|f_?s|s_?rate"
    r"|s_?freq|rate|freq(?:uency)?|sr|hz|(?:re)?sampled (?:at|to)|abtast(?:rate|frequenz)|messrate"
    r"|fr[ée]quence d.[ée]chantillonnage|frecuencia de muestreo)(?:[ _]?\(?\[?hz\]?\)?)?"
)
_NUMBER = r"(\d{1,6}(?:[.,]\d{1,12})?)"
# A key begins its line or follows punctuation, which "heart rate" and "notch frequency" do not.
_KEYED_RATE = re.compile(
    rf"""(?:^|[^\w\s]|\t|\s(?=(?:re)?sampl|fs))\s*{_RATE_WORDS}[\s"':=,;]+{_NUMBER}(?![\d.:/])"""
    r"\s*(k(?=hz))?(?!\s*(?:bpm|ms|s\b|/min))"
)
# Apple's exports translate the key, but spell the unit out in every language.
_BARE_RATE = re.compile(rf"(?<![\d.]){_NUMBER}\s*(k)?(?:hertz|赫兹|ヘルツ|герц|samples/s|sps\b)")
_RATE_OF_SIGNAL = re.compile(rf"(?:e[ck]g|{headings.OTHER_SIGNALS})\W+(?:at )?{_NUMBER} ?(k)?hz")
_VAGUE_KEY = re.compile(r"\W*(?:ecg[ _]?)?(?:rate|freq)")
_FASTEST_HEART_BPM = 250
_FILTER = re.compile(r"filt|pass|notch|mains|band|cut.?off|power|resampl|interpol")
_KEY_AND_VALUE = re.compile(r"\W*([^\W\d][\w ]*?)\s*(?::=|[:=,;\t])\s*(.*?)[\s,;]*")
_UNIT_KEY = re.compile(r"(?i)\W*(?:units?|einheit|unit[éeà]|unidade?|eenheid|enhe[dt]|[单単]位)\b")
_COUNTS = re.compile(r"(?i)\W+(?:ad[cu]\W*)?(?:counts?|ad[cu]|raw|lsb|a\.?u)\W*")
_LEAD_KEY = re.compile(r"(?i)lead|ableitung|d[ée]rivation|derivaci[óo]n")
_PERSON = re.compile(r"\W*(?:patient|subject|name|user|operator|physician)")
_INTERVALS = re.compile(r"\b(?:r-?r[is]?|ibi|nn|ppi|hrv|inter-?beat|tachogram)\b")
_OTHER = re.compile(rf"\b(?:{headings.OTHER_SIGNALS})\b|[:=,]\W*eda\W*$")
_LEGEND = re.compile(r"(?<![\w.:])(\d{1,2}) ?[=:] ?([A-Za-z]+)|([A-Za-z]+) ?= ?(\d{1,2})(?![\d.])")


class Title(NamedTuple):
    rates: tuple[float, ...] = ()
    """Each different sampling rate that it states."""
    unit: str = ""
    lead: str = ""
    says_ecg: bool = False
    says_intervals: bool = False
    says_other_signal: bool = False
    legend: tuple[tuple[str, str], ...] = ()
    """Numbers and the words that they stand for, as in `1 = ventricular`."""

    @property
    def only_other_signal(self) -> bool:
        return self.says_other_signal and not (self.says_ecg or self.says_intervals)


def read_title(lines: Iterable[str]) -> Title:
    lines = [unicodedata.normalize("NFKC", line[:2000]) for line in lines]
    if not lines:
        return Title()
    lowered = [line.casefold() for line in lines]
    rates = [(rate, line) for line in lowered if (rate := _rate(line))]
    # A title may list the rate of each of a device's sensors.
    of_ecg = [rate for rate, line in rates if leads.says_ecg(line)]
    words = "\n".join(line.replace("_", " ") for line in lowered if not _PERSON.match(line))
    return Title(
        rates=tuple(dict.fromkeys(of_ecg or [rate for rate, _ in rates])),
        unit=next(filter(None, map(_unit, lines)), ""),
        lead=next(filter(None, map(_lead, lines)), ""),
        says_ecg=leads.says_ecg(words),
        says_intervals=bool(_INTERVALS.search(words)),
        says_other_signal=any(map(_OTHER.search, words.splitlines())),
        legend=tuple((a or d, b or c) for line in lines for a, b, c, d in _LEGEND.findall(line)),
    )


def is_statement(line: str) -> bool:
    """Whether a line states the rate, the unit or the lead, and so is no header."""
    line = unicodedata.normalize("NFKC", line[:2000])
    return bool(_rate(line.casefold()) or _unit(line) or _lead(line))


def _rate(line: str) -> float:
    match = _KEYED_RATE.search(line) or _BARE_RATE.search(line) or _RATE_OF_SIGNAL.search(line)
    if not match or ("sampl" not in match[0] and _FILTER.search(line[: match.end()])):
        return 0.0
    # No recorder samples at 1.000 Hz.
    digits = re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", match[1]) if not match[2] else match[1]
    rate = float(digits.replace(",", ".")) * (1000 if match[2] else 1)
    # "Rate: 72" may be the heart's, and "Frequency: 50 Hz" that of the mains.
    is_doubtful = rate in (50, 60) or (
        rate < _FASTEST_HEART_BPM and not re.search("he?r?t?z", line)
    )
    return 0.0 if is_doubtful and _VAGUE_KEY.match(match[0]) else rate


def _unit(line: str) -> str:
    if key := _UNIT_KEY.match(line):
        units = [headings.unit_of(word) for word in re.findall(r"\w+", line[key.end() :])[:40]]
        # Movesense lists the unit of the time, and then that of the ECG.
        if _COUNTS.fullmatch(line[key.end() :]):
            return headings.UNKNOWN_UNIT
        return next((unit for unit in units if unit.endswith("V")), units[0] if units else "")
    pair = _KEY_AND_VALUE.fullmatch(line[:80])
    unit = headings.unit_of(pair[2]) if pair and not headings.unit_of(pair[1]) else ""
    return unit if unit.endswith("V") and pair and not headings.heading(pair[1]).role else ""


def _lead(line: str) -> str:
    pair = _KEY_AND_VALUE.fullmatch(line[:80])
    if not (pair and _LEAD_KEY.fullmatch(pair[1])):
        return ""
    name = pair[2].strip('"').rpartition(" ")[2]
    return name if leads.is_ecg_name(name) and leads.is_technical(name) else ""
