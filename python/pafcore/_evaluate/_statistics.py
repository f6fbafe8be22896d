"""Intervals, AUC and folds. Subjects are the unit of sampling throughout."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from pafcore._util.types import Floats

T = TypeVar("T")
DRAWS = 1000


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
        low, high = stats.binomtest(self.hits, self.total).proportion_ci(method="wilson")
        return float(low), float(high)

    def __str__(self) -> str:
        if self.total == 0:
            return "-"
        low, high = self.interval
        return f"{self.hits}/{self.total} ({100 * low:.0f}-{high:.0%})"


class Estimate(NamedTuple):
    """A value, with its 95% interval."""

    value: float
    low: float = math.nan
    high: float = math.nan


def gross_share(counts: Floats, *, seed: int) -> Estimate:
    """Hits over hits and misses, from a row of both per subject. The interval is a bootstrap."""

    def share(at: NDArray[np.intp]) -> float:
        return ratio(float(counts[at, 0].sum()), float(counts[at].sum()))

    subjects = len(counts)
    return Estimate(share(np.arange(subjects)), *bootstrap_groups([subjects], share, seed=seed))


def clustered_proportion(counts: Floats) -> Estimate:
    """The same for whole cases, by Korn and Graubard's interval, which holds at 0% and 100% too.

    It is Clopper and Pearson's, for the number of independent cases that these are worth.
    """
    hits, totals = counts[counts.sum(axis=1) > 0].cumsum(axis=1).T
    if not (subjects := len(totals)):
        return Estimate(math.nan)
    share = float(hits.sum() / totals.sum())
    spread = float(((hits - share * totals) ** 2).sum() / totals.sum() ** 2)
    worth = min(share * (1 - share) / spread, totals.sum()) if spread > 1e-12 else subjects
    right, wrong = share * worth, (1 - share) * worth
    low = float(stats.beta.ppf(0.025, right, wrong + 1)) if right else 0.0
    return Estimate(share, low, float(stats.beta.ppf(0.975, right + 1, wrong)) if wrong else 1.0)


def median(values: Floats) -> Estimate:
    """With the interval from order statistics, which needs 6 values."""
    if not len(values):
        return Estimate(math.nan)
    interval: Any = stats.quantile_test(values).confidence_interval()
    return Estimate(float(np.median(values)), float(interval.low), float(interval.high))


def auc(positives: ArrayLike, negatives: ArrayLike) -> float:
    """The chance that a positive scores above a negative, ties counting half. NaNs are left out."""
    above, below = (np.asarray(scores, np.float64) for scores in (positives, negatives))
    above, below = above[~np.isnan(above)], below[~np.isnan(below)]
    if above.size == 0 or below.size == 0:
        return math.nan
    u = stats.mannwhitneyu(above, below, method="asymptotic").statistic
    return float(u / (above.size * below.size))


def bootstrap_interval(
    subjects: Sequence[T], statistic: Callable[[list[T]], float], *, seed: int, draws: int = DRAWS
) -> tuple[float, float]:
    """The 95% interval of a statistic when subjects are drawn with replacement."""
    return bootstrap_groups(
        [len(subjects)], lambda at: statistic([subjects[i] for i in at]), seed=seed, draws=draws
    )


def bootstrap_groups(
    sizes: Sequence[int], statistic: Callable[..., float], *, seed: int, draws: int = DRAWS
) -> tuple[float, float]:
    """The same for groups that are drawn apart. `statistic` gets each one's drawn positions."""
    if min(sizes) < 2:
        return math.nan, math.nan
    with warnings.catch_warnings():
        # A draw may lack what the statistic needs, such as any AF. Those draws are left out.
        warnings.simplefilter("ignore", stats.DegenerateDataWarning)
        values = stats.bootstrap(
            [np.arange(size) for size in sizes],
            statistic,
            n_resamples=draws,
            vectorized=False,
            method="percentile",
            rng=np.random.default_rng(seed),
        ).bootstrap_distribution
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
