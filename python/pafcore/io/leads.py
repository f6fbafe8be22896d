"""Which of a file's channels are ECG leads."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pafcore._util.checks import MAX_FS, MAX_LEADS, MIN_FS
from pafcore._util.errors import FormatError

MAX_CHANNELS = 1024
_MAX_LISTED = 160

_MV_PER_UNIT = {
    **dict.fromkeys(["v", "volt", "volts"], 1e3),
    **dict.fromkeys(["mv", "millivolt", "millivolts"], 1.0),
    **dict.fromkeys(["uv", "\N{GREEK SMALL LETTER MU}v", "microvolt", "microvolts"], 1e-3),
    "nv": 1e-6,
}
_UNCALIBRATED = {"", "?", "-", "nu", "au", "a.u.", "adu", "adc", "raw", "counts", "n/a", "none"}

_STANDARD = r"i{1,3}|av[rlf]|v[1-9]?r?|ml ?i{1,3}|mcl[1-6]?|mv[1-6]|c[cms][1-6]{1,2}|d[1-3]|v?[xyz]"
_ECG = re.compile(rf".*e[ck]g.*|(?:(?:mod\.?|lead)[ _-]?)?(?:{_STANDARD}|es|as|ai|[aev]-[si])")
# EEG caps and accelerometers use these names too.
_AMBIGUOUS = re.compile(r"d[1-3]|[xyz]|es|as|ai")
_MAX_ECG_CHANNELS = 16
_NUMBERED = re.compile(
    r"(?:ch|chan|channel|col|lead|noise|sig|(?:record .*)?signal)?[ _#-]*\d*(?:,.*)?"
)
_OTHER = re.compile(
    r"e[emo]g|eda|gsr|resp|pleth|ppg|s[ap]o2|co2|flow|press|temp|acc|snor|thor|abd|chest|chin|leg"
    r"|sound|pcg|mark|event|status|trig|rate|pulse|quality"
    r"|(?<![a-z])(?:hrv?|rri?|a?bp|art|pap|cvp|icp|uc|[lr]oc|(?:fp|[fcpot])[\dz])(?![a-z])"
)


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


def is_ecg_name(name: str) -> bool:
    name = name.strip().casefold()
    return bool(_ECG.fullmatch(name)) and not _OTHER.search(re.sub(r".*e[ck]g", "", name))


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
    shown = ", ".join(repr(name[:40]) for name in names[:_MAX_LISTED])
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
    indices: list[int] = []
    for lead in wanted:
        if not (found := positions(names, lead)):
            raise _NoChoiceError(f"has no lead {lead!r}; its channels are {listing(names)}")
        indices += [index for index in found if index not in indices]
    if len({channels[index].fs for index in indices}) > 1:
        rates = ", ".join(f"{names[i]} at {channels[i].fs:g} Hz" for i in indices)
        raise _NoChoiceError(f"the chosen leads must share one sampling rate, but are {rates}")
    return Choice(tuple(indices))


def _automatic(channels: tuple[Channel, ...]) -> Choice:
    names = [channel.name for channel in channels]
    units = [channel.unit.strip().casefold() for channel in channels]
    electric = [i for i, unit in enumerate(units) if unit in _MV_PER_UNIT or unit in _UNCALIBRATED]
    indices = [i for i in electric if is_ecg_name(names[i])]
    if len(names) > _MAX_ECG_CHANNELS or re.search("(?i)e[ck]g", " ".join(names)):
        indices = [i for i in indices if not _AMBIGUOUS.fullmatch(names[i].casefold())]
    indices = indices or [i for i in electric if is_numbered(names[i])]
    warnings: tuple[str, ...] = ()
    if not indices:
        # Of the body's signals, few but the ECG are measured in millivolts.
        indices = [i for i in electric if units[i] == "mv" and not _OTHER.search(names[i].lower())]
        warnings = (f"no channel is named as ECG; used {listing([names[i] for i in indices])}",)
    if not indices:
        raise _NoChoiceError(f"no ECG channel among {listing(names)}; name one with --leads")
    fastest = max(channels[i].fs for i in indices)
    return Choice(tuple(i for i in indices if channels[i].fs == fastest), warnings)
