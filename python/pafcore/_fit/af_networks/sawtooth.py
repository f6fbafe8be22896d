"""Examples for the network that tells flutter at 2:1 or 3:1 from other fast and steady rhythms.

Its flutter is all made up, which leaves the little real flutter that there is to check it with.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pafcore._core import af as _af
from pafcore._fit.af_networks import layouts
from pafcore._fit.af_networks.examples import OTHER, Example, Source, millivolts

SHARES = {"real": 2, "made": 6, "drawn": 2}
"""Of a batch."""
_FLUTTER_SHARE = 0.4
_LAYOUTS_PER_HEART, _DRAWN = 14, 18_000
_RECORD_WINDOWS = 24


def cycles(source: Source, rng: Generator) -> Iterator[Example]:
    """A record's fast and steady beats without flutter, and both kinds laid out from its beats."""
    signal, times = source.record.recording.signal, source.observed.times
    if signal is None:
        return
    subject, is_other = source.record.subject, source.rhythms == OTHER
    firsts = rng.permutation(np.arange(0, len(times), _af.WINDOW_BEATS // 2))
    windows = (slice(first, first + _af.WINDOW_BEATS) for first in firsts)
    steady = [
        (times[beats], rr_s)
        for beats in windows
        if (rr_s := _af.steady_rr_s(times[beats])) and is_other[beats].all()
    ]
    if not steady and not source.is_sinus_strip:
        return
    for lead in np.ascontiguousarray(millivolts(signal).T):
        for own, rr_s in steady[:_RECORD_WINDOWS]:
            yield from _example(subject, "real", _af.beat_slopes(lead, signal.fs, own), rr_s, False)
        if source.is_sinus_strip and (heart := layouts.heart_of(lead, signal.fs, times)):
            for _ in range(_LAYOUTS_PER_HEART):
                yield from _laid_out(subject, "made", heart, rng)


def drawn(rng: Generator) -> Iterator[Example]:
    for _ in range(_DRAWN):
        yield from _laid_out("", "drawn", layouts.drawn_heart(rng), rng)


def _laid_out(subject: str, group: str, heart: layouts.Heart, rng: Generator) -> Iterator[Example]:
    rr_s, is_flutter = rng.uniform(*_af.SAWTOOTH_RR_S), rng.random() < _FLUTTER_SHARE
    waves = 3 if rr_s > _af.MAX_TWO_TO_ONE_RR_S else 2
    lead = layouts.lay_out_fast(heart, rr_s, waves * is_flutter, rng)
    slopes = _af.beat_slopes(lead, layouts.FS, np.array([layouts.FAST_BEAT_S]))
    return _example(subject, group, slopes, rr_s, is_flutter)


def _example(
    subject: str, group: str, slopes: NDArray[np.float32], rr_s: float, is_flutter: bool
) -> Iterator[Example]:
    """None of a flat lead."""
    if inputs := _af.sawtooth_inputs(slopes, rr_s):
        arrays = np.array([inputs], np.float32), np.array([is_flutter], np.float32)
        yield Example(subject, group, arrays)
