"""Schreier, Kastner and Marko (2001): premature beats whose P wave is not the usual one."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pafcore._core.pwave import Averager
from pafcore._data.beats import Beats
from pafcore._data.labels import V
from pafcore._data.model import Section
from pafcore._data.signal import Signal
from pafcore._measures.pwave.average import MIN_CORRELATION, QRS_SPAN_S, surveyed
from pafcore._measures.pwave.blocks import blocks
from pafcore._util.ranks import wins
from pafcore._util.types import Floats
from pafcore.methods._base import Decision, Measures, Method, Published, Step, Stretch, larger

_REFERENCE_BEATS = 9
_SAMPLED_BEATS = 16


@dataclass(frozen=True)
class Schreier(Method):
    """Tests whether premature beats match the regular P template worse than regular beats do.

    After Schreier, Kastner and Marko, "An automatic ECG processing algorithm to identify patients
    prone to paroxysmal atrial fibrillation", Computers in Cardiology 2001, pages 133-135, as the
    review by Poli et al. (2003) describes it. It needs an ECG signal.

    Args:
        qrs_correlation: A beat has the regular shape if its QRS complex correlates this well with
            the template.
        prematurity: A beat is premature if its interval is shorter than expected by more than
            this fraction.
        log_p: The subject has PAF if the logarithm of the U-test's p is below this in a record.
        log_base: The base of that logarithm, which the review does not give.
        p_window_s: Where the P wave is looked for, in seconds from the beat. The review does not
            give it.

    Examples:
        >>> from pafcore.methods.schreier import Schreier
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Schreier()).measures[0].keys()
        dict_keys(['premature_beats', ...])
    """

    name: ClassVar[str] = "schreier"
    source: ClassVar[str] = "Schreier 2001"
    published: ClassVar[Published] = Published(test_event_1=41, test_event_2=20)
    column_names = ("premature_beats", "log_p")
    needs_signal: ClassVar[bool] = True

    qrs_correlation: float = 0.95
    prematurity: float = 0.15
    log_p: float = -2.7
    log_base: float = 10.0
    p_window_s: tuple[float, float] = (-0.26, -0.06)

    def measure(self, stretch: Stretch) -> Measures:
        signal, beats = stretch.analysis.recording.signal, stretch.beats
        missing = {"premature_beats": math.nan, "log_p": math.nan}
        if signal is None:
            return missing
        earliness = _earliness(beats)
        timed = np.isfinite(earliness) & (beats.codes != V) & (beats.times < signal.duration_s)
        is_early, times = earliness[timed] > self.prematurity, beats.times[timed]
        if is_early.all():
            return missing
        averager = surveyed(signal, times[~is_early], QRS_SPAN_S, self.p_window_s, MIN_CORRELATION)
        if not is_early.any():
            # There is nothing to test, so one regular beat settles the result.
            qrs, _ = _correlations(averager, signal, times[:_SAMPLED_BEATS])
            if (qrs >= self.qrs_correlation).any():
                return {"premature_beats": 0, "log_p": 0.0}
        qrs, p_wave = _correlations(averager, signal, times)
        is_alike = qrs >= self.qrs_correlation
        regular, premature = p_wave[is_alike & ~is_early], p_wave[is_alike & is_early]
        if not regular.size:
            return missing
        log_p = _log_p_of_lower(premature, regular) / math.log(self.log_base)
        return {"premature_beats": len(premature), "log_p": log_p}

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        a, b = first["log_p"], second["log_p"]
        prone = a < self.log_p or b < self.log_p
        rule = f"PAF if log p is below {self.log_p:g} in either record; the lower one precedes"
        step = Step("U-test of premature against regular P waves", a, b, rule, prone)
        if math.isnan(a) or math.isnan(b):
            reason = "a record has no ECG signal, or no regular beats, to take P waves from"
            return Decision(prone, None, reason, (step,))
        reason = (
            f"log p is {a:.1f} and {b:.1f}, from {first['premature_beats']} and "
            f"{second['premature_beats']} premature beats: "
            f"{'' if prone else 'not '}below {self.log_p:g}"
        )
        return Decision(prone, larger(-a, -b), reason, (step,))


def _correlations(averager: Averager, signal: Signal, times: Floats) -> Floats:
    """Of each beat's QRS complex and P window with those of the regular beats: two rows."""
    parts = [averager.correlate(part.ecg, times[part.beats]) for part in blocks(signal, times)]
    return np.concatenate(parts, axis=1)


def _earliness(beats: Beats) -> Floats:
    """By what share each interval is shorter than the last one and than their recent median.

    The median alone takes sinus arrhythmia for ectopy, and the last one alone the end of a pause.
    """
    rr_ms = np.where(beats.in_af, np.nan, beats.rr_ms)
    earliness = np.full(len(rr_ms), np.nan)
    if len(rr_ms) > _REFERENCE_BEATS:
        before = np.lib.stride_tricks.sliding_window_view(rr_ms[:-1], _REFERENCE_BEATS)
        ordered = np.sort(before, axis=1)
        # NaN sorts last, and one is enough to leave the beat untimed.
        median = ordered[:, _REFERENCE_BEATS // 2] + 0 * ordered[:, -1]
        expected = np.minimum(median, before[:, -1])
        earliness[_REFERENCE_BEATS:] = 1 - rr_ms[_REFERENCE_BEATS:] / expected
    return earliness


def _log_p_of_lower(premature: Floats, regular: Floats) -> float:
    """The natural logarithm of the one-sided U-test's p, which underflows with many beats."""
    from scipy.special import log_ndtr

    if not premature.size:
        return 0.0
    pairs = len(premature) * len(regular)
    u = wins(premature, regular).sum()
    spread = math.sqrt(pairs * (len(premature) + len(regular) + 1) / 12)
    return float(log_ndtr((u - pairs / 2) / spread))


METHOD = Schreier()
