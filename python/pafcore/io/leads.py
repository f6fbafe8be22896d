"""Which of a file's channels are ECG leads, and what to call them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pafcore._data.signal import Lead
from pafcore._util.checks import MAX_FS, MAX_LEADS, MIN_FS
from pafcore._util.errors import FormatError

MAX_CHANNELS = 1024
_MAX_LISTED = 160

_PREFIXES = {"": 1e3, "m": 1.0, "milli": 1.0, "n": 1e-6, "nano": 1e-6} | dict.fromkeys(
    ["u", "\N{GREEK SMALL LETTER MU}", "micro", "mikro"], 1e-3
)
_MV_PER_UNIT = {
    prefix + volt: mv for prefix, mv in _PREFIXES.items() for volt in ("v", "volt", "volts")
}
_UNCALIBRATED = {"", "?", "-", "nu", "au", "a.u.", "adu", "adc", "raw", "n/a", "none"}
_UNCALIBRATED |= {"count", "counts", "lsb", "bit", "bits", "unknown", "arbitrary"}

_STANDARD = r"i{1,3}|av[rlf]|v[1-9]?r?|ml ?i{1,3}|mcl[1-6]?|mv[1-6]|c[cms][1-6]{1,2}|d[1-3]|v?[xyz]"
_SAYS_ECG = re.compile(r"e[ck]g|ele[ck]tro[ck]ardio|экг|心[电電]")
_LEAD = re.compile(rf"(?:(?:mod\.?|lead)[ _-]?)?(?:{_STANDARD}|es|as|ai|[aev]-[si])")
# What programs compute from an ECG, and name after it.
_DERIVED = re.compile(
    r"resp|rate|pulse|quality|mark|event|status|trig|peak|onset|offset|phase|time|label|annot"
    r"|interval|imped|lead.?off|(?<![a-z])(?:hrv?|rri?|ibi|bpm|edr|sqi|fs|beats?)(?![a-z])"
)
# EEG caps and accelerometers use these names too.
_AMBIGUOUS = re.compile(r"d[1-3]|[xyz]|es|as|ai")
_MAX_ECG_CHANNELS = 16
_NUMBERED = re.compile(
    r"(?:ch|chan|channel|col|lead|noise|sig|(?:record .*)?signal|[ck]anal[e]?|kanaal|kanava|voie"
    r"|ableitung|d[ée]rivation|deriva[cç][iã][óo]n?|derivazione|канал|通道|导联|チャンネル)?"
    r"[ _#-]*\d*(?:,.*)?"
)
_OTHER = re.compile(
    r"e[emo]g|eda|gsr|resp|pleth|ppg|s[ap]o2|co2|flow|press|temp|acc|snor|thor|abd|chest|chin|leg"
    r"|sound|pcg|mark|event|status|trig|rate|pulse|quality"
    r"|(?<![a-z])(?:hrv?|rri?|a?bp|art|pap|cvp|icp|uc|[lr]oc|(?:fp|[fcpot])[\dz])(?![a-z])"
)
# A label is free text, in which a recorder may put the patient's name or birth date. One that is
# made of these words and a few short numbers holds neither.
_TECHNICAL_WORD = re.compile(
    r"[fm]?e[ck]g|ele[ck]tro[ck]ardiogramm?|i{1,3}|av[rlf]|ml|mli{1,3}|mcl|mv|c[cms]|v[xyzr]|es|as"
    r"|ai|leads?|mod|ch|chan|channel|col|noise|sig|signal|fmt|raw|clean|filtered|ref|bit|cal|[lr][al]"
    r"|chest|thorax|thor|abdomen|abd|limb|leg|arm|left|right|patch|bipolar|e[emo]g|eda|gsr|resp|imp"
    r"|pleth|ppg|s[ap]o|co|flow|airflow|pressure|temp|acc|snore|sound|pcg|marker|event|status|pulse"
    r"|hrv?|rri?|[an]?bp(?:sys|dias|mean)?|art|pap|cvp|icp|uc|[lr]oc|(?:fp|[fcpo])z|fp|[um]v"
    r"|e[ck]g[lr][al]?|[ck]anal|hz|unused|spare|aux|dc"
)
_MAX_LABEL_CHARACTERS = 32


class Channel(NamedTuple):
    name: str
    unit: str
    fs: float


class Choice(NamedTuple):
    indices: tuple[int, ...]
    warnings: tuple[str, ...] = ()


class _NoChoiceError(Exception):
    pass


def mv_per(unit: str) -> float:
    """Millivolts in a unit. An uncalibrated signal is taken as it is."""
    return _MV_PER_UNIT.get(unit.strip().casefold(), 1.0)


def is_voltage(unit: str) -> bool:
    return unit.strip().casefold() in _MV_PER_UNIT


def calibrated(name: str, unit: str, gain: float = 1.0, zero: float = 0.0) -> Lead:
    """`gain` is the units in one stored step."""
    return Lead(name, gain * mv_per(unit), zero, has_unit=is_voltage(unit))


def standard_name(text: str) -> str:
    """The lead in a code or a phrase, such as `MDC_ECG_LEAD_AVR` or `Lead I (Einthoven)`."""
    words = re.sub(r"(?i)^(?:mdc_ecg_)?lead[ _]|\s*\(.*", "", text.strip()[:80])
    return re.sub("^AV", "aV", words.upper()) if _LEAD.fullmatch(words.casefold()) else text


def is_ecg_name(name: str) -> bool:
    name = name.strip().casefold()
    return bool(_LEAD.fullmatch(name) or (says_ecg(name) and not _DERIVED.search(name)))


def says_ecg(text: str) -> bool:
    return bool(_SAYS_ECG.search(text.casefold()))


def safe_name(label: str, position: int) -> str:
    """What outputs call a channel: its label, unless that may hold a name or a date."""
    if is_technical(label):
        return label.strip()
    # The lead itself is kept, because some P-wave indices need to know it.
    lead = re.search(r"(?<![^\W_])(?:(?:ML)?I{1,3}|a[vV][RLF]|V[1-9])(?![^\W_]|\.)", label)
    return f"ECG {lead[0]}" if lead and says_ecg(label) else f"ECG{position}"


def is_technical(label: str) -> bool:
    """Whether a label can be shown as it is."""
    label = label.strip().casefold()
    if len(label) > _MAX_LABEL_CHARACTERS or not re.fullmatch(r"[a-z0-9 _#:,./()\[\]+-]+", label):
        return False
    numbers, words = re.findall(r"\d+", label), re.findall(r"[a-z]+", label)
    unknown = [word for word in words if not _TECHNICAL_WORD.fullmatch(word)]
    # A letter is an electrode, as in C1, but two without their numbers may be initials.
    letters = re.findall(r"(?<![a-z])[a-z](?![a-z\d])", label)
    return (
        all(len(word) == 1 for word in unknown)
        and (len(letters) < 2 or bool(_LEAD.fullmatch(label)))
        and len(numbers) <= 2
        and all(len(number) <= 3 for number in numbers)
    )


def is_numbered(name: str) -> bool:
    """Whether a name, such as `ch1`, says nothing about its signal."""
    return bool(_NUMBERED.fullmatch(name.casefold()))


def choose(path: str, channels: Sequence[Channel], wanted: Sequence[str | int] | None) -> Choice:
    """The channels to analyse. They share one sampling rate, which is within the limits."""
    try:
        return _choose(tuple(channels), None if wanted is None else tuple(wanted))
    except _NoChoiceError as cause:
        raise FormatError(f"{path}: {cause}") from None


def positions(names: Sequence[str], wanted: str | int) -> list[int]:
    """Where a name occurs, whatever its case. A number that is no name is a position."""
    if isinstance(wanted, str):
        found = [i for i, name in enumerate(names) if name.casefold() == wanted.casefold()]
        if found or not (wanted.isascii() and wanted.isdigit()):
            return found
    return [int(wanted)] if int(wanted) < len(names) else []


def listing(names: Sequence[str]) -> str:
    """The labels that can be shown, for a message."""
    shown = ", ".join(
        repr(name) if is_technical(name) else "(other label)" for name in names[:_MAX_LISTED]
    )
    hidden = len(names) - _MAX_LISTED
    return f"{shown} and {hidden} more" if hidden > 0 else shown or "none"


# An archive repeats a few montages many times.
@lru_cache(maxsize=64)
def _choose(channels: tuple[Channel, ...], wanted: tuple[str | int, ...] | None) -> Choice:
    indices, warnings = _automatic(channels) if wanted is None else _named(channels, wanted)
    fs = channels[indices[0]].fs
    if not MIN_FS <= fs <= MAX_FS:
        raise _NoChoiceError(
            f"the ECG is sampled at {fs:g} Hz; the limits are {MIN_FS:g} to {MAX_FS:g} Hz"
        )
    if len(indices) > MAX_LEADS:
        raise _NoChoiceError(
            f"has {len(indices)} ECG leads; choose at most {MAX_LEADS} with --leads"
        )
    return Choice(indices, warnings)


def _named(channels: tuple[Channel, ...], wanted: tuple[str | int, ...]) -> Choice:
    names = [channel.name for channel in channels]
    shown = [safe_name(name, index) for index, name in enumerate(names)]
    indices: list[int] = []
    for lead in wanted:
        if not (found := positions(names, lead) or positions(shown, lead)):
            raise _NoChoiceError(f"has no lead {lead!r}; its channels are {listing(names)}")
        indices += [index for index in found if index not in indices]
    if len({channels[index].fs for index in indices}) > 1:
        rates = ", ".join(f"{shown[i]} at {channels[i].fs:g} Hz" for i in indices)
        raise _NoChoiceError(f"the chosen leads must share one sampling rate, but are {rates}")
    return Choice(tuple(indices))


def _automatic(channels: tuple[Channel, ...]) -> Choice:
    names = [channel.name for channel in channels]
    units = [channel.unit.strip().casefold() for channel in channels]
    electric = [i for i, unit in enumerate(units) if unit in _MV_PER_UNIT or unit in _UNCALIBRATED]
    indices = [i for i in electric if is_ecg_name(names[i])]
    if len(names) > _MAX_ECG_CHANNELS or any(map(says_ecg, names)):
        indices = [i for i in indices if not _AMBIGUOUS.fullmatch(names[i].casefold())]
    indices = indices or [i for i in electric if is_numbered(names[i])]
    warnings: tuple[str, ...] = ()
    if not indices:
        # Of the body's signals, few but the ECG are measured in millivolts.
        indices = [i for i in electric if units[i] == "mv" and not _OTHER.search(names[i].lower())]
        used = listing([safe_name(names[i], i) for i in indices])
        warnings = (f"no channel is named as ECG; used {used}",)
    if not indices:
        raise _NoChoiceError(
            f"no ECG channel among {listing(names)}; give its name or position with --leads"
        )
    fastest = max(channels[i].fs for i in indices)
    return Choice(tuple(i for i in indices if channels[i].fs == fastest), warnings)
