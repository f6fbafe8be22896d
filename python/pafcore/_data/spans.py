"""Arithmetic on stretches of time."""

import numpy as np
from numpy.typing import ArrayLike

from pafcore._util.types import Flags, Floats, Spans


def no_spans() -> Spans:
    return np.empty((0, 2))


def union(*parts: ArrayLike) -> Spans:
    """Sort spans and join those that touch."""
    spans = np.concatenate([np.asarray(part, dtype=np.float64).reshape(-1, 2) for part in parts])
    spans = spans[spans[:, 1] > spans[:, 0]]
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack([spans[np.append(True, apart), 0], reach[np.append(apart, True)]])


def clip(spans: Spans, start_s: float, end_s: float) -> Spans:
    """The parts of the spans that lie between two times."""
    clipped = np.minimum(np.maximum(spans, start_s), end_s)
    inside: Spans = clipped[clipped[:, 1] > clipped[:, 0]]
    return inside


def complement(spans: Spans, start_s: float, end_s: float) -> Spans:
    """The time between two moments that no span covers."""
    edges = np.concatenate([[start_s], clip(spans, start_s, end_s).ravel(), [end_s]])
    return clip(edges.reshape(-1, 2), start_s, end_s)


def without(spans: Spans, others: Spans) -> Spans:
    """The parts of sorted spans that none of the others covers."""
    if not (len(spans) and len(others)):
        return spans
    bounds = spans[0, 0], spans[-1, 1]
    return complement(union(complement(spans, *bounds), others), *bounds)


def total_s(spans: Spans) -> float:
    return float((spans[:, 1] - spans[:, 0]).sum())


def contains(spans: Spans, sorted_times: Floats) -> Flags:
    """Which times lie in a span, its start included and its end not."""
    bounds = np.searchsorted(sorted_times, spans.ravel())
    lengths = np.diff(bounds, prepend=0, append=len(sorted_times))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
