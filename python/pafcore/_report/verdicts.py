"""What each of the pair methods says."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pafcore import methods
from pafcore._data.labels import S
from pafcore._data.model import Model
from pafcore._measures import counts
from pafcore._pipeline.analysis import Analysis
from pafcore.methods._base import FULL_ENOUGH, WINDOW_S, Decision, Method, Stretch
from pafcore.methods.thong import Thong


class Verdict(NamedTuple):
    method: Method
    decision: Decision | None
    """None if the method needs the ECG and there is none."""


def contrasting_windows(analysis: Analysis) -> list[Stretch]:
    """The half hours with the highest and the lowest PAC rate; fewer if there are not two."""
    beats = analysis.beats
    # The half hour before an onset is the one that the methods were made for.
    ends_s = [*np.arange(beats.end_s, beats.start_s, -WINDOW_S), *beats.af_episodes[:, 0]]
    windows = [Stretch(analysis, beats.between(end_s - WINDOW_S, end_s)) for end_s in ends_s]
    windows = [window for window in windows if window.is_measurable]
    full = [window for window in windows if _free_s(window) >= FULL_ENOUGH * WINDOW_S]
    if not full:
        return sorted(windows, key=_free_s)[-1:]
    full.sort(key=lambda window: np.count_nonzero(window.beats.codes == S) / _free_s(window))
    busiest = full[-1]
    apart = [w for w in full if abs(w.beats.end_s - busiest.beats.end_s) > WINDOW_S - 1]
    return [busiest, *apart[:1]]


def verdicts(windows: Sequence[Stretch], model: Model) -> list[Verdict]:
    """Each source's method, without its variants, on one or two half hours."""
    by_source: dict[str, Method] = {}
    for method in map(methods.get, methods.NAMES if windows else ()):
        by_source.setdefault(method.source, method)
    return [Verdict(method, _decide(method, windows, model)) for method in by_source.values()]


def proneness_only(verdict: Verdict) -> Verdict:
    """Without the order of the half hours, which says nothing when we chose them ourselves."""
    method, decision = verdict
    if decision is None:
        return verdict
    later = tuple(step for step in decision.path[1:] if "precedes" not in step.rule)
    return Verdict(method, replace(decision, precedes=None, path=decision.path[:1] + later))


def _decide(method: Method, windows: Sequence[Stretch], model: Model) -> Decision | None:
    if method.needs_signal and any(w.analysis.recording.signal is None for w in windows):
        return None
    measures = [method.measure(window) for window in windows]
    if len(measures) == 1 and isinstance(method, Thong):
        # His tests look for a change, so a lone half hour is set against one without ectopy.
        measures.append(dict.fromkeys(measures[0], 0))
    return method.decide(measures[0], measures[-1], method.fitted(model))


def _free_s(window: Stretch) -> float:
    return counts.af_free_s(window.beats)
