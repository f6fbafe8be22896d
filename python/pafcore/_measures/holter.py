"""What a Holter report counts: pauses, heart rates, and the published markers of future AF."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import Event, likely_bursts
from pafcore._data.labels import N, S
from pafcore._measures import counts
from pafcore._util.types import Floats
from pafcore._util.words import DAY_S

MIN_DAY_S = 18 * 3600.0
"""PACs come in spells and by time of day, so less than this outside AF does not stand for a day."""
ESVEA_PER_HOUR, ESVEA_RUN_BEATS = 30.0, 20
"""Excessive supraventricular ectopic activity, by Binici et al. 2010."""
MICRO_AF_BEATS, MICRO_AF_UNDER_S = 5, 30.0
TACHYCARDIA_MS = 600.0
IRREGULAR_STEP = 0.1
"""A run is irregular if its median step exceeds this share of its interval. A focus steps less."""
COUPLING_RAMP = (0.75, 0.55)
"""Shares of the sinus cycle, between which a PAC goes from counting nothing to counting fully."""
RESET_RAMP = (1.95, 1.85)
"""The same for the cycles that it and its pause take. A ventricular beat and its pause take two."""
INTERPOLATED_CYCLES = 1.25
"""A beat that fits into one cycle is an interpolated ventricular beat, or a false detection."""
MIN_FRAGMENTATION_BEATS = 200
"""With fewer, chance alone moves the share by more than people differ."""
SAME_INTERVAL_MS = 0.01
"""Intervals are differences of times, so equal ones may differ by rounding."""
RATE_SPAN_S = 60.0
MIN_RATE_COVER = 0.75
"""A minute with more gaps than this allows is mostly noise, where the false extremes lie."""


class Rate(NamedTuple):
    bpm: float
    start_s: float


def pauses(beats: Beats) -> list[Event]:
    return [event for event in beats.events if event.rhythm == "pause"]


def beats_in(beats: Beats, runs: list[Event]) -> list[int]:
    """How many each tachycardia holds. Where some are hidden, it has at least 100 a minute."""
    bounds_s = np.reshape([(one.onset_s, one.end_s) for one in runs], (-1, 2))
    least = np.diff(bounds_s) * 1000 // TACHYCARDIA_MS
    counted = np.maximum(np.diff(np.searchsorted(beats.times, bounds_s)), least)
    return list(map(int, counted.ravel()))


def atrial_runs(beats: Beats) -> NDArray[np.intp]:
    """The first beat of each run of PACs, and the beat after it. A lone PAC is a run of one."""
    pacs = np.flatnonzero(beats.codes == S)
    if len(pacs) == 0:
        return np.empty((0, 2), np.intp)
    is_apart = (pacs[1:] - pacs[:-1] > 1) | beats.follows_gap[pacs[1:]]
    return np.column_stack([pacs[np.append(True, is_apart)], pacs[np.append(is_apart, True)] + 1])


def longest_run(runs: NDArray[np.intp]) -> int:
    """In beats, of the `atrial_runs`."""
    return int((runs[:, 1] - runs[:, 0]).max(initial=0))


def resetting_pacs(beats: Beats) -> float:
    """Single PACs that come very early and reset the sinus node, as ventricular beats seldom do."""
    codes, rr_ms = beats.codes, beats.rr_ms
    at = np.flatnonzero(codes[2:-2] == S) + 2
    before, after = codes[at - 1], codes[at + 1]
    is_single = (before != S) & (after != S)
    # With the shorter neighbouring cycle, a change of rate cannot pass for a reset.
    cycle_ms = np.fmin(
        np.where(is_single & (before == N) & (codes[at - 2] == N), rr_ms[at - 1], np.nan),
        np.where(is_single & (after == N) & (codes[at + 2] == N), rr_ms[at + 2], np.nan),
    )
    coupling = rr_ms[at] / cycle_ms
    cycles = coupling + rr_ms[at + 1] / cycle_ms
    is_counted = (cycles > INTERPOLATED_CYCLES) & (cycles < RESET_RAMP[0]) & ~beats.in_af[at + 2]
    weights = _ramp(coupling[is_counted], *COUPLING_RAMP) * _ramp(cycles[is_counted], *RESET_RAMP)
    return float(weights.sum())


def _ramp(values: Floats, zero: float, one: float) -> Floats:
    return np.minimum(np.maximum((values - zero) / (one - zero), 0), 1)


def pacs_per_day(beats: Beats, pacs: int) -> float | None:
    af_free_s = counts.af_free_s(beats)
    return DAY_S * pacs / af_free_s if af_free_s >= MIN_DAY_S else None


def has_esvea(per_day: float | None, run_beats: int) -> bool | None:
    if per_day is None:
        return None
    return per_day >= 24 * ESVEA_PER_HOUR or run_beats >= ESVEA_RUN_BEATS


def micro_af_runs(beats: Beats, runs: NDArray[np.intp]) -> int:
    """The likely bursts of AF, and the fast, irregular runs of PACs outside them."""
    bursts = likely_bursts(beats.events)
    in_bursts = np.searchsorted(beats.times, [(one.onset_s, one.end_s) for one in bursts])
    in_bursts = in_bursts.reshape(-1, 2)
    in_bursts = in_bursts[in_bursts[:, 1] - in_bursts[:, 0] >= MICRO_AF_BEATS]
    runs = runs[runs[:, 1] - runs[:, 0] >= MICRO_AF_BEATS]
    if len(runs) == 0:
        return len(in_bursts)
    length_s = beats.times[runs[:, 1] - 1] - beats.times[runs[:, 0]]
    mean_ms = 1000 * length_s / (runs[:, 1] - runs[:, 0] - 1)
    # The first interval is the coupling to the sinus beat, and says nothing of the run's rhythm.
    steps = runs[:, 1] - runs[:, 0] - 2
    run_of = np.repeat(np.arange(len(runs)), steps)
    at = np.arange(len(run_of)) + np.repeat(runs[:, 0] + 2 - (np.cumsum(steps) - steps), steps)
    is_large = np.abs(beats.rr_ms[at] - beats.rr_ms[at - 1]) > IRREGULAR_STEP * mean_ms[run_of]
    is_irregular = 2 * np.bincount(run_of, is_large) > steps
    next_burst = np.searchsorted(in_bursts[:, 1], runs[:, 0], "right")
    is_outside = np.append(in_bursts[:, 0], len(beats))[next_burst] >= runs[:, 1]
    is_micro_af = is_irregular & (mean_ms < TACHYCARDIA_MS) & (length_s < MICRO_AF_UNDER_S)
    return len(in_bursts) + int(np.count_nonzero(is_micro_af & is_outside))


def fragmentation_pct(beats: Beats) -> float | None:
    """The share of N-N intervals at which the change of interval turns, stops or starts."""
    is_sinus = (beats.codes == N) & ~beats.in_af
    if beats.is_paced is not None:
        is_sinus &= ~beats.is_paced
    is_nn = is_sinus[1:] & is_sinus[:-1] & ~beats.follows_gap[1:]
    is_counted = is_nn[2:] & is_nn[1:-1] & is_nn[:-2]
    if (counted := int(np.count_nonzero(is_counted))) < MIN_FRAGMENTATION_BEATS:
        return None
    change = beats.rr_ms[2:] - beats.rr_ms[1:-1]
    rises, falls = change > SAME_INTERVAL_MS, change < -SAME_INTERVAL_MS
    turns = (rises[1:] != rises[:-1]) | (falls[1:] != falls[:-1])
    return 100 * int(np.count_nonzero(turns & is_counted)) / counted


def extreme_rates(beats: Beats) -> tuple[Rate, Rate] | None:
    """The whole minutes with the lowest and the highest mean heart rate."""
    minutes = int((beats.end_s - beats.start_s) // RATE_SPAN_S)
    if minutes == 0 or len(beats) < 2:
        return None
    edges_s = beats.start_s + RATE_SPAN_S * np.arange(minutes + 1)
    # Each minute has the intervals that end in it, less those that span a gap.
    last = np.maximum(np.searchsorted(beats.times, edges_s) - 1, 0)
    gaps = np.flatnonzero(beats.follows_gap[1:]) + 1
    lost_s = np.append(0, np.cumsum(beats.times[gaps] - beats.times[gaps - 1]))
    gaps_so_far = np.searchsorted(gaps, last, "right")
    intervals = np.diff(last - gaps_so_far)
    covered_s = np.diff(beats.times[last] - lost_s[gaps_so_far])
    if not len(whole := np.flatnonzero(covered_s >= MIN_RATE_COVER * RATE_SPAN_S)):
        return None
    bpm = 60 * intervals[whole] / covered_s[whole]
    lowest, highest = (
        Rate(float(bpm[at]), float(edges_s[whole[at]])) for at in (bpm.argmin(), bpm.argmax())
    )
    return lowest, highest


class Hour(NamedTuple):
    start_s: float
    usable_s: float
    beats: int
    lowest_bpm: float | None
    mean_bpm: float | None
    highest_bpm: float | None
    pacs: int | None
    longest_run: int | None
    pvcs: int | None
    pauses: int
    af_s: float


def by_hour(beats: Beats, clock_s: float = 0.0) -> list[Hour]:
    """A row for each hour of the clock, which stood at `clock_s` when the recording began."""
    first_s = beats.start_s - (beats.start_s + clock_s) % 3600
    # The last beat or two of a day's recording get no row of their own.
    count = max(math.ceil((beats.end_s - first_s - 10) / 3600), 1)
    edges_s = np.append(first_s + 3600 * np.arange(count), np.inf)
    pause_counts, _ = np.histogram([pause.onset_s for pause in pauses(beats)], edges_s)
    return [
        _hour(beats.between(*edges_s[at : at + 2].tolist()), int(pause_counts[at]))
        for at in range(count)
    ]


def _hour(beats: Beats, pause_count: int) -> Hour:
    lowest, highest = [rate.bpm for rate in extreme_rates(beats) or ()] or (None, None)
    pacs, pvcs = counts.ectopics(beats)
    longest = None if pacs is None else longest_run(atrial_runs(beats))
    return Hour(
        start_s=beats.start_s,
        usable_s=beats.usable_s,
        beats=len(beats),
        lowest_bpm=lowest,
        mean_bpm=counts.heart_rate_bpm(beats),
        highest_bpm=highest,
        pacs=pacs,
        longest_run=longest,
        pvcs=pvcs,
        pauses=pause_count,
        af_s=spans.total_s(beats.af_episodes),
    )
