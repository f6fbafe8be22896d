"""What a column of numbers holds, judged by its heading and by its values."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io import leads
from pafcore.io.options import VALUES, Options

Role: TypeAlias = Literal[
    "rr", "time", "samples", "ecg", "label", "index", "subject", "rate", "clinical", ""
]

SAMPLE_ROWS = 10_000
"""Enough values to tell what they are."""

_USUAL_RR_S = (0.25, 2.5)
# Whole-number steps below this are as likely to be samples as milliseconds.
_SURELY_MS = 450
_SECONDS_PER = {"s": 1.0, "ms": 1e-3}
_LARGEST = 1e30
_BURST_WINDOW = 2048

_UNITS = {
    "ms": r"ms|msecs?|millis|milliseconds?",
    "s": r"s|secs?|seconds?",
    "mV": r"mv|millivolts?",
    "uV": "[u\N{GREEK SMALL LETTER MU}]v|microvolts?",
    "V": r"volts?|(?<=[(\[])v(?=[)\]])",
}
_ROLES: dict[Role, str] = {
    "rr": r"(?:ecg |raw |corrected |artifact corrected )?(?:r ?r ?i?s?|nn ?i?|ibis?|r to r"
    r"|inter ?beat|beat to beat|interv[a-z]*)(?: ?interv[a-z]*| values?| data| series| time)?",
    "time": r"t|(?:(?:beat|r|r ?peak|peak|qrs|elapsed|phone|sensor|date) ?)?time(?:s| ?stamps?)?"
    r"|elapsed|onsets?|(?:ecg )?r ?peaks?|peaks?|qrs|zeit|temps|tiempo",
    "samples": r"(?:(?:r|r ?peak|peak|beat) )?samples?(?: (?:no|number|index))?",
    "label": r"(?:beat ?)?(?:labels?|type|class|symbol|code|ann|annotations?)",
    "index": r"index|idx|n|no|nr|row|id|beats?(?: (?:no|number|index))?|unnamed 0",
    "subject": r"(?:subject|patient|participant|record|recording|file)(?: ?(?:id|name))?",
    "rate": r"(?:hr|heart ?rate|pulse)(?: bpm)?|bpm",
    "clinical": r"(?:age|sex|gender|height|weight|bmi|dob|diagnosis|finding)(?: .*)?|.*birth.*",
}


class Heading(NamedTuple):
    name: str
    """Without the unit."""
    role: Role
    unit: str


UNNAMED = Heading("", "", "")


@lru_cache(maxsize=256)
def heading(text: str) -> Heading:
    name, unit = text.strip(" \t\"'")[:80], ""
    for symbol, spellings in _UNITS.items():
        pattern = rf"(?i)(?:^|[\s_/,(\[]+(?:in )?)(?:{spellings})[)\]]?$"
        if match := re.search(pattern, name.replace("\N{MICRO SIGN}", "u")):
            name, unit = name[: match.start()], symbol
            break
    words = re.sub(r"[\W_]+", " ", name.casefold()).strip()
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, words):
            return Heading(name, role, unit)
    is_ecg = leads.is_ecg_name(name) or unit.endswith("V")
    return Heading(name, "ecg" if is_ecg else "", unit)


def of_values(
    path: str, values: Floats, named: Heading, options: Options
) -> tuple[str, tuple[str, ...]]:
    """One of `VALUES`, and any doubt about it."""
    if options.values:
        return options.values, ()
    values = finite(values)
    if not len(values):
        raise FormatError(f"{path}: holds no numbers")
    # A lone x or y is as likely to be any variable as a Frank lead.
    if named.role == "ecg" and named.name.lower() not in ("x", "y", "v1"):
        return "ecg", ()
    if named.role == "rate":
        raise FormatError(f"{path}: holds heart rates, which cannot be analysed; R-R intervals can")
    if named.role == "samples" or (
        rises(values) and (named.role == "time" or not _is_short_list_of_intervals(values))
    ):
        return _kind_of_times(path, values, named, options), ()
    unit = named.unit if named.unit in _SECONDS_PER else interval_unit(values)
    if named.role == "rr" or named.unit in _SECONDS_PER:
        if unit:
            return f"rr_{unit}", ()
    elif unit and not is_waveform(values):
        doubt = "read as R-R intervals, although --fs was given; --values ecg overrides that"
        return f"rr_{unit}", (doubt,) if options.fs else ()
    elif options.fs or is_waveform(values):
        doubt = f"read as ECG, although the values could be intervals; see --values rr_{unit}"
        return "ecg", (doubt,) if unit else ()
    raise _ambiguous(
        path,
        f"the median value, {checks.typical(values):g}, is no R-R interval in seconds or "
        "milliseconds. For ECG, give --fs",
    )


def finite(values: Floats) -> Floats:
    sample = values[:SAMPLE_ROWS]
    return sample[np.abs(sample) < _LARGEST]


def rises(values: Floats) -> bool:
    """Whether the values go up as times do, give or take a few that are out of order."""
    return len(values) > 1 and float(np.mean(values[1:] > values[:-1])) >= 0.9


def counts_rows(values: Floats) -> bool:
    return len(values) > 1 and bool((np.diff(values) == 1).all())


def interval_unit(values: Floats) -> str | None:
    """The unit in which the values are R-R intervals, if there is one."""
    if not len(values) or np.count_nonzero(values < 0) > 0.02 * len(values):
        return None
    low, high = _USUAL_RR_S
    median = checks.typical(values)
    return next((unit for unit, s in _SECONDS_PER.items() if low <= median * s <= high), None)


def is_waveform(values: Floats) -> bool:
    """Whether the values are ECG, which in converter units can have the size of R-R intervals.

    In ECG, bursts of large steps recur with every beat. In R-R intervals, large steps are common,
    as in AF, or irregular, or reverse at once, as around a premature beat.
    """
    if np.count_nonzero(values < 0) > max(0.1 * len(values), 20):
        return True
    if len(values) < _BURST_WINDOW // 2:
        return False
    length = min(len(values) - 1, _BURST_WINDOW)
    steps = np.diff(values)[: (len(values) - 1) // length * length].reshape(-1, length)
    # Most windows must pass all three tests, of which the cheapest comes first.
    passed = (steps[:, 1:] * steps[:, :-1]).sum(axis=1) > 0
    if passed.mean() <= 0.5:
        return False
    sizes = np.abs(steps)
    ranked, mean = np.sort(sizes), sizes.mean(axis=1)
    passed &= ranked[:, length * 99 // 100] > 4 * (ranked[:, length // 2] + mean)
    if passed.mean() <= 0.5:
        return False
    spectra = np.fft.rfft(sizes - mean[:, None], 2 * _BURST_WINDOW)
    correlations = np.fft.irfft(np.abs(spectra) ** 2)[:, : length // 2]
    fallen = np.logical_or.accumulate(correlations < 0, axis=1)
    peaks = correlations.max(axis=1, where=fallen, initial=0)
    return bool((passed & (peaks > 0.12 * correlations[:, 0])).mean() > 0.5)


def with_thousands(values: Floats) -> Floats:
    """Undo the reading of 1,023 as a fraction, in a list whose other values are like 987."""
    whole = (values >= 250) & (values < 1000) & (values == np.round(values))
    grouped = (values >= 1) & (values < 100)
    if not (whole.any() and grouped.any() and (whole | grouped | np.isnan(values)).all()):
        return values
    # Among milliseconds, a whole 5 is a glitch and not 5,000.
    if (values[grouped] == np.round(values[grouped])).all():
        return values
    return np.where(grouped, np.round(values * 1000), values)


def in_seconds(path: str, values: Floats, kind: str, options: Options) -> Floats:
    if kind == "samples":
        return values / required_rate(path, options, "beat positions in samples")
    return values / 1000 if kind.endswith("ms") else values


def required_rate(path: str, options: Options, what: str = "ECG samples") -> float:
    if options.fs is None:
        raise FormatError(
            f"{path}: seems to hold {what}, but no sampling rate; give it with --fs, "
            "or say what else the numbers are with --values"
        )
    return options.fs


def _is_short_list_of_intervals(values: Floats) -> bool:
    """A few intervals can rise by chance, but they cannot grow as times do."""
    return len(values) < 20 and bool(interval_unit(values)) and values[-1] < 1.8 * values[0]


def _kind_of_times(path: str, values: Floats, named: Heading, options: Options) -> str:
    if named.role == "samples":
        return "samples"
    if named.unit in _SECONDS_PER:
        return f"times_{named.unit}"
    step = checks.typical(np.diff(values))
    low, high = _USUAL_RR_S
    whole = bool((values == np.round(values)).all())
    if whole and options.fs and low <= step / options.fs <= high:
        return "samples"
    if low <= step <= high and (named.role == "time" or not whole):
        return "times_s"
    if (_SURELY_MS if whole else low * 1000) <= step <= high * 1000:
        return "times_ms"
    raise _ambiguous(
        path,
        f"the values rise in steps of about {step:g}, so they are not clearly beat times in "
        "seconds or milliseconds. For sample numbers, give --fs",
    )


def _ambiguous(path: str, cause: str) -> FormatError:
    return FormatError(f"{path}: {cause}; or say what they are with --values {'|'.join(VALUES)}")
