"""Yang and Yin (2001): the footprints of R-R changes that are commoner in PAF."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pafcore._core import beat_loop
from pafcore._data.model import Section
from pafcore._util.errors import FormatError
from pafcore._util.types import Flags, Floats
from pafcore.methods._base import Decision, Measures, Method, Pair, Published, Step, Stretch, larger

_FOOTPRINT_CODES = frozenset(range(3**6))


@dataclass(frozen=True, kw_only=True)
class Yang(Method):
    """Scores a record by the share of its footprints that lie in a learned set.

    From Yang and Yin, "Prediction of paroxysmal atrial fibrillation by footprint analysis",
    Computers in Cardiology 2001, pages 401-404.

    The paper does not list its sets, so `fit` learns them: the codes whose mean frequency is
    higher by more than a cut-off, in PAF subjects for event 1 and before an onset for event 2.

    Args:
        equal_ms: Successive intervals that differ by no more than this are taken as equal.
        end_s: Event 2 looks at this many seconds at the end of each record.
        cutoffs: The cut-offs that `fit` tries. The paper found 0.006 (or 0.06) and 0.003. Of
            those that score best, the earliest is taken.

    Examples:
        >>> from pafcore.methods.yang import Yang
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Yang()).measures[0].keys()
        dict_keys(['paf_share', ...])
    """

    name = "yang"
    source = "Yang 2001"
    published = Published(37, 19, 33, 16)
    column_names = ("paf_share", "onset_share")
    is_fitted = True

    equal_ms: float = 50.0
    end_s: float = 600.0
    cutoffs: tuple[float, ...] = (0.06, 0.02, 0.01, 0.006, 0.003, 0.002, 0.001, 0.0005, 0.0)

    def measure(self, stretch: Stretch) -> Measures:
        end = np.searchsorted(stretch.beats.times, stretch.beats.end_s - self.end_s)
        return {
            "frequencies": self._frequencies(stretch.rr_ms),
            "end_frequencies": self._frequencies(stretch.rr_ms[end:]),
        }

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        return {
            "paf_share": _share(measures["frequencies"], fitted["event_1"]),
            "onset_share": _share(measures["end_frequencies"], fitted["event_2"]),
        }

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        one, two = self.columns(first, fitted), self.columns(second, fitted)
        threshold = fitted["event_1"]["threshold"]
        prone = (one["paf_share"] + two["paf_share"]) / 2 > threshold
        precedes = larger(one["onset_share"], two["onset_share"])
        path = (
            Step(
                "Share of PAF footprints",
                one["paf_share"],
                two["paf_share"],
                f"PAF if their mean is over {threshold:.3g}",
                prone,
            ),
            Step(
                f"Share of onset footprints in the last {self.end_s / 60:g} minutes",
                one["onset_share"],
                two["onset_share"],
                "the larger precedes PAF",
                precedes is not None,
            ),
        )
        return Decision(prone, precedes, ". ".join(step.summary for step in path), path)

    def fit(self, pairs: Sequence[Pair]) -> Section:
        return {"event_1": self._fit_screening(pairs), "event_2": self._fit_onset(pairs)}

    def _fit_screening(self, pairs: Sequence[Pair]) -> Section:
        subjects = np.array([(p.first["frequencies"] + p.second["frequencies"]) / 2 for p in pairs])
        is_measured = ~np.isnan(subjects[:, 0])
        subjects, truth = subjects[is_measured], np.array([p.paf_prone for p in pairs])[is_measured]
        excess = subjects[truth].mean(axis=0) - subjects[~truth].mean(axis=0)
        options = []
        for cutoff, codes in self._selections(excess):
            youden, threshold = _best_roc_point(subjects[:, codes].sum(axis=1), truth)
            options.append((youden, {"cutoff": cutoff, "threshold": threshold}, codes))
        _, best, codes = max(options, key=lambda option: option[0])
        return {**best, "codes": codes.tolist()}

    def _fit_onset(self, pairs: Sequence[Pair]) -> Section:
        rises = np.array(
            [
                (pair.second["end_frequencies"] - pair.first["end_frequencies"])
                * (1 if pair.precedes else -1)
                for pair in pairs
                if pair.precedes is not None
            ]
        )
        rises = np.nan_to_num(rises)
        cutoff, codes = max(
            self._selections(rises.mean(axis=0)),
            key=lambda option: int(np.count_nonzero(rises[:, option[1]].sum(axis=1) > 0)),
        )
        return {"cutoff": cutoff, "codes": codes.tolist()}

    def _selections(self, excess: Floats) -> Iterator[tuple[float, NDArray[np.intp]]]:
        return ((cutoff, np.flatnonzero(excess > cutoff)) for cutoff in self.cutoffs)

    def _frequencies(self, rr_ms: Floats) -> Floats:
        _, histogram = beat_loop.footprints(rr_ms, self.equal_ms)
        frequencies: Floats = histogram / (histogram.sum() or np.nan)
        return frequencies


def _footprint_codes(section: Section) -> list[int]:
    codes = list(section["codes"])
    if not (set(map(type, codes)) <= {int} and _FOOTPRINT_CODES.issuperset(codes)):
        raise FormatError("model: yang's codes must be whole numbers from 0 to 728")
    return codes


def _share(frequencies: Floats, section: Section) -> float:
    codes = _footprint_codes(section)
    return np.nan if np.isnan(frequencies[0]) else float(frequencies[codes].sum())


def _best_roc_point(scores: Floats, truth: Flags) -> tuple[float, float]:
    """The largest sum of sensitivity and specificity, and the threshold that gives it."""
    levels = np.unique(scores)
    thresholds = np.append((levels[:-1] + levels[1:]) / 2, levels[-1])
    is_flagged = scores > thresholds[:, None]
    youden = is_flagged[:, truth].mean(axis=1) + (~is_flagged[:, ~truth]).mean(axis=1)
    return float(youden.max()), float(thresholds[youden.argmax()])


METHOD = Yang()
