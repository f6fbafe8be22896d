"""Langley et al. (2001): atrial ectopic beats, told from ventricular ones by timing alone.

The three thresholds are from the review by Poli et al. The length of the moving average, the
meaning of "near the end" and the fitted cut-off of event 1 are our reading.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pafcore._data import spans
from pafcore._data.model import Section
from pafcore._measures import hrv
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats
from pafcore.methods._base import Decision, Measures, Method, Pair, Published, Step, Stretch, larger


@dataclass(frozen=True, kw_only=True)
class Langley(Method):
    """Counts atrial ectopic beats. The record with more of them near its end precedes PAF.

    After Langley et al., "Can paroxysmal atrial fibrillation be predicted?", Computers in
    Cardiology 2001, pages 121-124, as the review by Poli et al. (2003) describes it.

    Args:
        premature: A beat is ectopic if its interval is this much shorter than the moving average.
        atrial: It is atrial if the next interval is this close to the average.
        ventricular: It is ventricular if the next interval is this much longer than the average.
        average_beats: The number of intervals in the moving average.
        last_s: How many seconds count as near the end of a record.

    Examples:
        >>> from pafcore.methods.langley import Langley
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Langley(last_s=600)).measures[0].keys()
        dict_keys(['atrial', ...])
    """

    premature: float = 0.20
    atrial: float = 0.10
    ventricular: float = 0.30
    average_beats: int = 10
    last_s: float = 300.0

    name = "langley"
    source = "Langley 2001"
    published = Published(test_event_2=17)
    column_names = ("atrial", "atrial_at_end", "ventricular")
    is_fitted = True

    def __post_init__(self) -> None:
        if not isinstance(self.average_beats, int) or self.average_beats < 1:
            raise ArgumentError(f"average_beats: expected 1 or more, got {self.average_beats!r}")

    def measure(self, stretch: Stretch) -> Measures:
        beats = stretch.beats
        atrial, ventricular = hrv.series(beats, ectopics=True).langley_ectopics(
            average_beats=self.average_beats,
            premature=self.premature,
            atrial=self.atrial,
            ventricular=self.ventricular,
        )

        def count(times: Floats, start_s: float) -> float:
            is_seen = len(spans.clip(beats.af_free, start_s, beats.end_s)) > 0
            return int((times >= start_s).sum()) if is_seen else math.nan

        return {
            "atrial": count(atrial, beats.start_s),
            "atrial_at_end": count(atrial, beats.end_s - self.last_s),
            "ventricular": count(ventricular, beats.start_s),
        }

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        most, cut_off = _most_atrial(first, second), fitted["atrial_cut_off"]
        if math.isnan(most):
            return Decision(False, None, "neither record has usable beats outside AF")
        rule = f"PAF if either is over {cut_off:g}"
        path = [Step("Atrial ectopics", first["atrial"], second["atrial"], rule, most > cut_off)]
        at_end = f"Atrial ectopics in the last {self.last_s / 60:g} min"
        for name, test in (("atrial_at_end", at_end), ("atrial", "Atrial ectopics in all")):
            precedes = larger(first[name], second[name])
            rule = "the larger precedes PAF"
            path.append(Step(test, first[name], second[name], rule, precedes is not None))
            if precedes is not None:
                break
        reason = f"{path[0].summary}. {path[-1].summary}"
        return Decision(most > cut_off, precedes, reason, tuple(path))

    def fit(self, pairs: Sequence[Pair]) -> Section:
        """The cut-off with the best balanced accuracy; the middle one of equals."""
        counts = np.array([_most_atrial(pair.first, pair.second) for pair in pairs])
        is_prone = np.array([pair.paf_prone for pair in pairs], dtype=np.bool_)
        measured = ~np.isnan(counts)
        prone, healthy = counts[measured & is_prone], counts[measured & ~is_prone]
        if not (len(prone) and len(healthy)):
            raise ArgumentError("langley: needs measurable pairs of PAF and of healthy subjects")
        cut_offs = np.unique(counts[measured])[:, None]
        accuracy = (prone > cut_offs).mean(axis=1) + (healthy <= cut_offs).mean(axis=1)
        best = cut_offs[np.isclose(accuracy, accuracy.max()), 0]
        return {"atrial_cut_off": float(best[len(best) // 2])}


def _most_atrial(first: Measures, second: Measures) -> float:
    return float(np.fmax(first["atrial"], second["atrial"]))


METHOD = Langley()
