"""The beat loop in plain Python, written from the papers: the tests' oracle and the baseline of
the benchmarks. `rr[i]` is the interval in ms that ends at beat i, or NaN after a gap."""

from math import exp, isnan, nan
from statistics import median

# Whole milliseconds that are exactly at a threshold stay on their side of it in floating point.
ROUNDING_MS = 1e-4


def classify(rr, labels=None, tolerance=100.0, prematurity=0.15):
    """Thong, section III: prevalent interval, place in a run, category and isolation."""
    timed = labels is None
    labels = ["N"] * len(rr) if timed else labels
    prevalent, run, is_sinus, sinus = [], [], [], []
    for i, interval in enumerate(rr):
        if isnan(interval):
            sinus = []
        usual = median(sinus[-5:]) if sinus else nan
        run_before = run[-1] if run else 0
        if timed and i > 0 and interval <= (1 - prematurity) * usual + ROUNDING_MS:
            abrupt = interval <= (1 - prematurity) * rr[i - 1] + ROUNDING_MS
            if 0 < run_before < 30 or (run_before == 0 and abrupt):
                labels[i] = "S"
        if labels[i] != "S" or isnan(interval):
            run.append(0)
        else:
            run.append(1 if interval >= usual - ROUNDING_MS else run_before + 1)
        prevalent.append(usual)
        is_sinus.append(
            not isnan(interval) and labels[i] == "N" and (i == 0 or labels[i - 1] == "N")
        )
        if is_sinus[-1]:
            sinus += [interval] if sinus else [interval] * 5

    category, isolated = [0] * len(rr), [False] * len(rr)
    for i in range(len(rr) - 1):
        if run[i] == 1 and labels[i + 1] == "N":
            category[i] = pac_category(prevalent[i], rr[i], rr[i + 1], tolerance)
        if category[i] and 2 <= i < len(rr) - 3:
            isolated[i] = all(is_sinus[i + offset] for offset in (-2, -1, 2, 3))
    return prevalent, run, category, isolated


def pac_category(prevalent, coupling, following, tolerance):
    tolerance += ROUNDING_MS
    if abs(following - prevalent) <= tolerance:
        return 1
    if following < prevalent and abs(coupling + following - prevalent) <= tolerance:
        return 2
    if following > prevalent:
        return 4 if abs(coupling + following - 2 * prevalent) <= tolerance else 3
    return 0


def bigeminy(rr, is_pac=None, change=70.0, boxcar=10, segment=100):
    """Thong, equations 1 and 2: the boxcar's output, and its global and local power."""
    levels, changes = [], []
    for i, interval in enumerate(rr):
        large = i > 0 and abs(interval - rr[i - 1]) > change + ROUNDING_MS
        changes.append(large and (is_pac is None or any(is_pac[max(i - 2, 0) : i + 1])))
        if isnan(interval):
            changes = []
        levels.append(sum(changes[-boxcar:]))
    squares = [level**2 for level, interval in zip(levels, rr, strict=True) if not isnan(interval)]
    segments = [sum(squares[at : at + segment]) / segment for at in range(0, len(squares), segment)]
    return levels, sum(squares) / len(squares) if squares else nan, max(segments, default=0)


def apcs(rr, labels=None):
    """Zong, equation 1: at least 15% early against the running average, and of normal shape."""
    average, found = 800.0, []
    for i, interval in enumerate(rr):
        premature = interval <= 0.85 * average + ROUNDING_MS
        found.append(premature and (labels is None or labels[i] in "NS"))
        if not isnan(interval):
            average = 0.9 * average + 0.1 * interval
    return found


def wsum(apc_times_s, now_s, tau_min=6.33, window_min=10.0):
    """Zong, equation 2, for the 30-minute segment that ends at `now_s`."""
    recent = [time for time in apc_times_s if now_s - 60 * window_min <= time <= now_s]
    return sum(exp((30 + (time - now_s) / 60) / tau_min) for time in recent)


def footprints(rr, equal=50.0):
    """Yang, equations E.1 and E.2: the code that ends at each interval, and their histogram."""
    equal += ROUNDING_MS
    codes, histogram, symbols = [], [0] * 729, []
    for i, interval in enumerate(rr):
        change = interval - rr[i - 1] if i else nan
        if isnan(change):
            symbols = []
        else:
            symbols.append(1 if change < -equal else 2 if change > equal else 0)
        if len(symbols) < 6:
            codes.append(-1)
            continue
        codes.append(sum(symbol * 3**place for place, symbol in enumerate(symbols[-6:])))
        histogram[codes[-1]] += 1
    return codes, histogram
