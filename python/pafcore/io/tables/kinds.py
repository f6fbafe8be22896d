"""What one column holds, judged by its heading, the file's title and its values together."""

import numpy as np

from pafcore._util import checks
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.io.options import VALUES, Options
from pafcore.io.tables import behaviour
from pafcore.io.tables.behaviour import USUAL_RR_S
from pafcore.io.tables.headings import Heading
from pafcore.io.tables.table import Table

# Whole-number steps below this are as likely to be samples as milliseconds.
_SURELY_MS = 450
# A list that would last less than this as a signal is hardly one.
_SHORTEST_SIGNAL_S = 2.0
# Beats are never found in a signal this slow, so such a rate is that of the rows.
_FASTEST_TACHOGRAM_HZ = 20
# No heart beats faster, so a list with many shorter values is something else.
_SHORTEST_RR_MS, _MAX_TOO_SHORT_SHARE = 150, 0.1


def kind_of(
    table: Table, named: Heading, values: Floats, options: Options
) -> tuple[str, tuple[str, ...]]:
    """One of `VALUES`, and any doubt about it."""
    if options.values:
        return options.values, ()
    path = table.path
    if not len(values):
        raise FormatError(f"{path}: holds no numbers")
    if named.role == "rate":
        raise FormatError(f"{path}: holds heart rates, which cannot be analysed; R-R intervals can")
    if named.role == "other" or (not named.role and table.title.only_other_signal):
        raise other_signal(path)
    # A lone x or y is as likely to be any variable as a Frank lead.
    if named.role == "ecg" and named.name.lower() not in ("x", "y", "v1"):
        return "ecg", ()
    if named.role == "samples" or (
        behaviour.rises(values)
        and (named.role == "time" or not _is_short_list_of_intervals(values))
    ):
        return _kind_of_times(table, named, values, options), ()
    unit = named.unit if named.unit in ("s", "ms") else behaviour.interval_unit(values)
    if named.role == "rr" or named.unit in ("s", "ms"):
        unit = unit or behaviour.interval_unit(values[values > 0])
        if unit:
            _check_one_for_each_beat(table, values[values > 0])
            return f"rr_{unit}", ()
    elif unit and not behaviour.is_waveform(values):
        return f"rr_{unit}", _doubts_about_bare_intervals(table, values, unit, options)
    elif options.fs or table.title.rates or behaviour.is_waveform(values):
        doubt = f"read as ECG, although the values could be intervals; see --values rr_{unit}"
        return "ecg", (doubt,) if unit and not table.title.says_ecg else ()
    raise ambiguous(
        path,
        f"the median value, {checks.typical(values):.3g}, is no R-R interval in seconds or "
        "milliseconds. For ECG, give --fs",
    )


def with_thousands(values: Floats) -> Floats:
    """Undo the reading of 1,023 as a fraction, in a list whose other values are like 987."""
    grouped = (values >= 1) & (values < 100)
    if not grouped.any():
        return values
    whole = (values >= 100) & (values < 1000) & (values == np.round(values))
    if not ((values[whole] >= 250).any() and (whole | grouped | ~(values > 0)).all()):
        return values
    # Among milliseconds, a whole 5 is a glitch and not 5,000.
    if (values[grouped] == np.round(values[grouped])).all() and (values[grouped] > 1).any():
        return values
    return np.where(grouped, np.round(values * 1000), values)


def stated_rate(table: Table, options: Options) -> float | None:
    """The file's own rate, or else `--fs`, which also chooses among several."""
    rates = table.title.rates
    if len(rates) > 1 and options.fs is None:
        listed = ", ".join(f"{rate:g}" for rate in rates[:8])
        raise FormatError(f"{table.path}: states several rates ({listed} Hz); choose with --fs")
    return rates[0] if len(rates) == 1 else options.fs


def no_rate(path: str, what: str) -> FormatError:
    return FormatError(
        f"{path}: seems to hold {what}, but no sampling rate; give it with --fs, "
        "or say what else the numbers are with --values"
    )


def other_signal(path: str) -> FormatError:
    return ambiguous(path, "its title or heading names another signal. Give a file of ECG or beats")


def ambiguous(path: str, cause: str) -> FormatError:
    return FormatError(
        f"{path}: {cause}; or say what the numbers are with --values {'|'.join(VALUES)}"
    )


def _check_one_for_each_beat(table: Table, values: Floats) -> None:
    rates = table.title.rates
    if rates and max(rates) <= _FASTEST_TACHOGRAM_HZ:
        cause = f"states a rate of {max(rates):g} Hz, as a resampled tachogram does"
    elif behaviour.is_held(values):
        cause = "each value is repeated over several rows"
    elif behaviour.is_interpolated(values):
        cause = "the values change as smoothly as a sampled signal or a resampled tachogram"
    else:
        return
    raise ambiguous(table.path, f"{cause}, so the rows are no beats. Export the beats themselves")


def _doubts_about_bare_intervals(
    table: Table, values: Floats, unit: str, options: Options
) -> tuple[str, ...]:
    """Only their size says that these are intervals, so nothing may speak against it."""
    rr_ms = values[values > 0] * (1000 if unit == "s" else 1)
    _check_one_for_each_beat(table, rr_ms)
    if table.title.says_intervals:
        return ()
    is_too_short = np.mean(rr_ms < _SHORTEST_RR_MS) > _MAX_TOO_SHORT_SHARE
    if is_too_short or behaviour.is_slow_wave(rr_ms) or behaviour.creeps(rr_ms):
        raise ambiguous(
            table.path,
            "the values have the size of R-R intervals, but behave like a sampled signal such as "
            "a pulse wave or a temperature. Give a file of ECG or of beats",
        )
    for fs in table.title.rates:
        is_long = checks.MIN_FS <= fs <= len(values) / _SHORTEST_SIGNAL_S
        if is_long and not behaviour.is_on_grid(rr_ms, fs):
            raise ambiguous(
                table.path,
                f"states a rate of {fs:g} Hz as a signal does, but the values have the size of R-R "
                "intervals. Give the column a heading",
            )
    doubt = "read as R-R intervals, although --fs was given; --values ecg overrides that"
    return (doubt,) if options.fs else ()


def _is_short_list_of_intervals(values: Floats) -> bool:
    """A few intervals can rise by chance, but they cannot grow as times do."""
    return (
        len(values) < 20 and bool(behaviour.interval_unit(values)) and values[-1] < 1.8 * values[0]
    )


def _kind_of_times(table: Table, named: Heading, values: Floats, options: Options) -> str:
    if named.role == "samples":
        return "samples"
    if named.unit in ("s", "ms"):
        return f"times_{named.unit}"
    step = checks.typical(np.diff(values))
    low, high = USUAL_RR_S
    whole = bool((values == np.round(values)).all())
    if whole and (fs := stated_rate(table, options)) and low <= step / fs <= high:
        return "samples"
    if low <= step <= high and (named.role == "time" or not whole):
        return "times_s"
    if (_SURELY_MS if whole else low * 1000) <= step <= high * 1000:
        return "times_ms"
    raise ambiguous(
        table.path,
        f"the values rise in steps of about {step:.3g}, so they are not clearly beat times in "
        "seconds or milliseconds. For sample numbers, give --fs",
    )
