"""What the second pass learns from: the first pass's beats, each with its true class."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pafcore._core import ecg
from pafcore._data import spans
from pafcore._data.labels import PACED_SYMBOLS, N, Q, S, V
from pafcore._data.signal import ArraySignal, Lead
from pafcore._datasets.matching import match
from pafcore._datasets.reference import Reference
from pafcore._detect.detection import detect
from pafcore._detect.relabelling import Provisional
from pafcore._fit.beats import examples, rhythms, timing
from pafcore._fit.beats.donors import Donor
from pafcore._fit.beats.examples import Disturbances, Example
from pafcore._fit.beats.training import ARTEFACT
from pafcore._util.types import Flags, Floats

INVENTED = 1700
INVENTED_BEATS = (120, 420)
_STRIPS = 6
_UNFOUND_AF_WEIGHT = 0.1
"""AF that the AF detector misses must not fill up with PACs. At full weight, it would teach that no
chaotic run is atrial."""
_OVERLOOKED_WEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Lesson:
    database: str
    """That of the patient whose ECG it is."""
    patient: str
    source: str
    """`real`, `altered`, `invented`, or the database that gave the timing."""
    beats: Provisional
    classes: NDArray[np.intp]
    weights: Floats

    def by_timing(self, rng: np.random.Generator) -> "Lesson":
        """With beat times alone, which are often to the sample, and every premature beat S."""
        beats, fs = self.beats, rng.choice([128, 250, 1000])
        times, codes = np.round(beats.times * fs) / fs, np.zeros_like(beats.codes)
        rr_s = np.diff(times, prepend=-np.inf)
        is_on_time = (self.classes == V) & (rr_s > 0.9 * np.median(rr_s))
        return replace(
            self,
            beats=replace(beats, times=times, codes=codes, digests=None),
            classes=np.where(self.classes == V, S, self.classes),
            weights=self.weights * ~is_on_time * (self.classes != ARTEFACT),
        )


def make_lessons(
    data: Path, real: Sequence[Example], classifiers: ecg.Classifiers, *, seed: int
) -> Iterator[Lesson]:
    """The records, altered copies of them, and other rhythms laid out from their beats."""
    rng, disturbances = np.random.default_rng([seed, 2]), Disturbances.read(data)
    for example in real:
        yield _lesson(example, "real", classifiers, finds_af=True)
        for copy, altered in enumerate(examples.altered(example, disturbances, rng)):
            yield _lesson(altered, "altered", classifiers, finds_af=copy % 3 > 0)
        for strip, _ in zip(examples.strips(example, rng), range(_STRIPS), strict=False):
            yield _lesson(strip, "altered", classifiers, finds_af=True)
    donors = [donor for example in real if (donor := Donor.cut(example))]
    for source, plan in _plans(data, disturbances, rng):
        example = donors[rng.integers(len(donors))].lay_out(plan, disturbances, rng)
        if rng.random() < 0.25:
            example = replace(example, ecg=example.ecg[:, [rng.integers(2)]])
        if rng.random() < 0.12:
            example = replace(example, ecg=examples.with_noise(example, disturbances, rng))
        yield _lesson(example, source, classifiers, finds_af=True)


def _plans(
    data: Path, disturbances: Disturbances, rng: np.random.Generator
) -> Iterator[tuple[str, rhythms.Plan]]:
    for excerpt in timing.excerpts(data, rng):
        yield excerpt.database, rhythms.from_labelled_timing(excerpt.rr_s, excerpt.codes, rng)
    healthy_rr_s = disturbances.healthy_rr_s
    for beats in rng.integers(*INVENTED_BEATS, INVENTED):
        start = rng.integers(len(healthy_rr_s) - beats)
        yield "invented", rhythms.invented(healthy_rr_s[start : start + beats], rng)


def _lesson(
    example: Example, source: str, classifiers: ecg.Classifiers, *, finds_af: bool
) -> Lesson:
    leads = (Lead(""),) * example.ecg.shape[1]
    found = detect(ArraySignal(example.ecg, example.fs, leads), classifiers)
    reference, times = example.reference, found.times
    partner = match(times, reference.times)
    follows_gap = np.zeros(len(times) + 1, np.bool_)
    follows_gap[np.searchsorted(times, found.unusable[:, 0])] = True
    # Where the reference has no beat either, the stretch is a pause.
    is_pause = (np.diff(partner, prepend=-9) == 1) & (np.diff(times, prepend=0) >= 3)
    follows_gap = follows_gap[:-1] & ~is_pause
    classes, weights = _truth(reference)
    classes, weights = classes[partner], weights[partner]
    in_af = spans.contains(reference.af_or_flutter, times)
    if source not in ("invented", "nsrdb"):
        weights[_looks_overlooked(times, classes)] *= _OVERLOOKED_WEIGHT
    weights[in_af & (classes == N)] *= _UNFOUND_AF_WEIGHT
    weights[spans.contains(reference.ventricular_flutter, times)] = 0
    is_paced = np.append(np.isin(reference.symbols, PACED_SYMBOLS), False)[partner]
    is_settled = (in_af & finds_af) | is_paced
    beats = Provisional(times, follows_gap, found.codes, is_settled, found.digests)
    return Lesson(example.database, example.patient, source, beats, classes, weights)


def _looks_overlooked(times: Floats, classes: NDArray[np.intp]) -> Flags:
    """N beats that dip abruptly out of a steady rhythm. Reviewers overlook many a late PAC."""
    if len(times) == 0:
        return np.zeros(0, np.bool_)
    rr_s = np.pad(np.diff(times, prepend=-1), (3, 1), "edge")
    third, second, previous, own, following = sliding_window_view(rr_s, len(times))
    was_steady = np.ptp([third, second, previous], axis=0) < 0.07 * previous
    is_dip = own < np.minimum(previous, following) * np.where(was_steady, 0.9, 0.78)
    overlooked: Flags = is_dip & (classes == N) & (np.roll(classes, 1) == N)
    return overlooked


def _truth(reference: Reference) -> tuple[NDArray[np.intp], Floats]:
    """The class and weight of each reference beat, and last those of a false detection."""
    is_fusion = reference.symbols == "F"
    classes = np.where(is_fusion, N, reference.codes).astype(np.intp)
    is_unknown = classes == Q
    return np.append(classes, ARTEFACT), np.append(np.where(is_fusion, 0.3, ~is_unknown), 1.0)
