"""Intervals, AUC and folds. Subjects are the unit of sampling throughout."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
Z_95 = 1.959964


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


@dataclass(frozen=True)
class Proportion:
    """So many of so many, with Wilson's 95% interval."""

    hits: int
    total: int

    @property
    def interval(self) -> tuple[float, float]:
        if self.total == 0:
            return math.nan, math.nan
        centre = self.hits + Z_95**2 / 2
        reach = Z_95 * math.sqrt(self.hits * (self.total - self.hits) / self.total + Z_95**2 / 4)
        scale = self.total + Z_95**2
        return max((centre - reach) / scale, 0.0), min((centre + reach) / scale, 1.0)

    def __str__(self) -> str:
        if self.total == 0:
            return "-"
        low, high = self.interval
        return f"{self.hits}/{self.total} ({100 * low:.0f}-{high:.0%})"


def auc(positives: ArrayLike, negatives: ArrayLike) -> float:
    """The chance that a positive scores above a negative, ties counting half. NaNs are left out."""
    above, below = (np.asarray(scores, np.float64) for scores in (positives, negatives))
    above, below = above[~np.isnan(above)], np.sort(below[~np.isnan(below)])
    if above.size == 0 or below.size == 0:
        return math.nan
    wins = np.searchsorted(below, above, "left") + np.searchsorted(below, above, "right")
    return float(wins.mean() / (2 * below.size))


def bootstrap_interval(
    subjects: Sequence[T], statistic: Callable[[list[T]], float], *, seed: int, draws: int = 1000
) -> tuple[float, float]:
    """The 95% interval of a statistic when subjects are drawn with replacement."""
    picks = np.random.default_rng(seed).integers(len(subjects), size=(draws, len(subjects)))
    values = np.array([statistic([subjects[i] for i in pick]) for pick in picks])
    if np.isnan(values).all():
        return math.nan, math.nan
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return float(low), float(high)


def folds(subjects: Sequence[str], truth: ArrayLike, count: int, *, seed: int) -> NDArray[np.intp]:
    """Each item's fold. A subject stays in one, and each class is spread evenly."""
    _, first, subject_of = np.unique(subjects, return_index=True, return_inverse=True)
    shuffled = np.random.default_rng(seed).permutation(len(first))
    by_class = shuffled[np.argsort(np.asarray(truth)[first][shuffled], kind="stable")]
    return np.argsort(by_class)[subject_of] % count
