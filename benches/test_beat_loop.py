"""The beat loop on a day's 100,000 beats: R-R classes, boxcar, footprints, APCs and WSUM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import median_filter
from scipy.signal import lfilter

import reference
from pafcore import kernels
from pafcore._data.labels import NAMES, N, S, to_codes
from pafcore._datasets.synthetic import synthetic_rhythm

BEATS = 100_000
TOLERANCE_MS = 100 + reference.ROUNDING_MS


@pytest.fixture(scope="module")
def day():
    """Times, intervals and label codes. WSUM is taken at the end of each half hour."""
    rhythm = synthetic_rhythm(90_000, pacs_per_hour=60, pvcs_per_hour=10, bigeminy=[(600, 900)])
    times = rhythm.times[: BEATS + 1]
    codes = to_codes(rhythm.labels[1 : BEATS + 1], BEATS)
    return times[1:], np.diff(times) * 1000, codes, np.arange(1800, times[-1], 1800)


def in_rust(times, rr, codes, moments):
    classes = kernels.classify_rr(rr, codes)
    boxcar = kernels.bigeminy(rr, codes == S)
    sums = kernels.wsum(times.compress(kernels.zong_apcs(rr, codes)), moments)
    thong = classes.prevalent_ms, classes.run, classes.category, classes.isolated
    powers = boxcar.global_power, boxcar.local_power
    return *thong, boxcar.levels, *powers, sums, kernels.footprints(rr).histogram


def in_python(times, rr, labels, moments):
    boxcar = reference.bigeminy(rr, [label == "S" for label in labels])
    apcs = [time for time, is_apc in zip(times, reference.apcs(rr, labels), strict=True) if is_apc]
    sums = [reference.wsum(apcs, moment) for moment in moments]
    return *reference.classify(rr, labels), *boxcar, sums, reference.footprints(rr)[1]


def in_numpy(times, rr, codes, moments):
    """Vectorised, with scipy's C filters. It checks no input and handles no gaps."""
    change = np.diff(rr, prepend=rr[0])
    average = lfilter([0.1], [1, -0.9], rr, zi=[720.0])[0]
    apcs = times.compress((rr <= 0.85 * np.r_[800, average[:-1]]) & (codes <= S))
    ages = moments[:, None] - apcs
    sums = (np.exp((1800 - np.abs(ages)) / 379.8) * ((ages >= 0) & (ages <= 600))).sum(axis=1)
    digits = (change[1:] < -50) + np.int16(2) * (change[1:] > 50)
    footprints = sum(digits[at : len(digits) - 5 + at] * np.int16(3**at) for at in range(6))
    histogram = np.bincount(footprints, minlength=729)
    return *numpy_classes(rr, codes), *numpy_boxcar(change, codes == S), sums, histogram


def numpy_classes(rr, codes):
    is_sinus = (codes == N) & np.r_[True, codes[:-1] == N]
    medians = np.r_[np.nan, median_filter(rr[is_sinus], 5, mode="nearest", origin=2)]
    prevalent = medians[np.cumsum(is_sinus) - is_sinus]
    pacs = np.flatnonzero(codes == S)
    starts = (np.diff(pacs, prepend=-2) > 1) | (rr[pacs] >= prevalent[pacs])
    run, category = np.zeros(len(rr), np.uint32), np.zeros(len(rr), np.uint8)
    run[pacs] = pacs - np.maximum.accumulate(np.where(starts, pacs, 0)) + 1
    single = pacs[starts & (pacs < len(rr) - 1)]
    single = single[codes[single + 1] == N]
    late, both = rr[single + 1] - prevalent[single], rr[single] + rr[single + 1]
    one, two = (np.abs(both - cycles * prevalent[single]) <= TOLERANCE_MS for cycles in (1, 2))
    cases = [np.abs(late) <= TOLERANCE_MS, (late < 0) & one, (late > 0) & two, late > 0]
    category[single] = np.select(cases, [1, 2, 4, 3])
    around = np.pad(is_sinus, 3)[single[:, None] + [1, 2, 5, 6]].all(axis=1)
    isolated = np.zeros(len(rr), bool)
    isolated[single] = around & (category[single] > 0)
    return prevalent, run, category, isolated


def numpy_boxcar(change, is_pac):
    padded = np.pad(is_pac, (2, 0))
    counted = (np.abs(change) > 70) & (padded[2:] | padded[1:-1] | padded[:-2])
    totals = np.cumsum(np.pad(counted, (10, 0)), dtype=np.int32)
    levels = totals[10:] - totals[:-10]
    energies = np.add.reduceat(levels * levels, np.arange(0, len(levels), 100))
    return levels, energies.sum() / len(levels), energies.max() / 100


@pytest.mark.quick
@pytest.mark.parametrize(
    ("peer", "peer_name", "target"), [(in_python, "pure Python", 300), (in_numpy, "numpy", 5)]
)
def test_beat_loop(race, day, peer, peer_name, target):
    times, rr, codes, moments = given = day
    if peer is in_python:
        given = times.tolist(), rr.tolist(), NAMES[codes].tolist(), moments.tolist()
    for ours, theirs in zip(in_rust(*day), peer(*given), strict=True):
        assert_allclose(ours, theirs)
    race(
        f"Beat loop, 100,000 beats, against {peer_name}",
        ours=lambda: in_rust(*day),
        peer=lambda: peer(*given),
        peer_name=peer_name,
        target=target,
    )
