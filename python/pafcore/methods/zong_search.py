"""Zong's rules, with the four free parameters found by the exhaustive search of his Table 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pafcore._data.model import Section
from pafcore._util.types import Flags, Floats
from pafcore.methods._base import WINDOW_S, Decision, Measures, Method, Pair, Published, Stretch
from pafcore.methods.zong import _STATISTICS, Zong

_ZONG = Zong()


@dataclass(frozen=True, kw_only=True)
class ZongSearch(Method):
    """Takes the window, time constant, statistic and threshold that score best on event 1.

    The search is that of Table 1 in Zong, Mukkamala and Mark, Computers in Cardiology 2001, pages
    125-128. Many settings score alike. Of those, `fit` takes the one whose threshold has the most
    room on either side.

    Args:
        windows_min: The lengths of WSUM's window to try, in minutes.
        taus_min: The time constants to try, in minutes.
        max_threshold: Every whole number from 1 to this is tried as the threshold.

    Examples:
        >>> from pafcore.methods.zong_search import ZongSearch
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=ZongSearch()).precedes
        1
    """

    name = "zong_search"
    source = "Zong 2001"
    published = Published(38, 22, 40)
    column_names = ("wsum",)
    is_fitted = True

    windows_min: tuple[float, ...] = (5.0, 10.0, 30.0)
    taus_min: tuple[float, ...] = tuple(round(third / 3, 2) for third in range(6, 181))
    max_threshold: int = 99_999

    def measure(self, stretch: Stretch) -> Measures:
        return stretch.measures(_ZONG)

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        return _tuned(fitted).decide(first, second, {})

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        return {"wsum": _tuned(fitted)._wsum(measures)}

    def fit(self, pairs: Sequence[Pair]) -> Section:
        pairs = [pair for pair in pairs if not np.isnan(pair.first["apcs"] + pair.second["apcs"])]
        truth = np.array([pair.paf_prone for pair in pairs])
        candidates = []
        for window_min in self.windows_min:
            first = np.array([self._sums(pair.first, window_min) for pair in pairs])
            second = np.array([self._sums(pair.second, window_min) for pair in pairs])
            for (column, tau_min), name in product(enumerate(self.taus_min), _STATISTICS):
                values = _STATISTICS[name](first[:, column], second[:, column])
                candidates.append((*self._best_threshold(values, truth), window_min, tau_min, name))
        *_, threshold, window_min, tau_min, statistic = max(candidates)
        return {
            "window_min": window_min,
            "tau_min": tau_min,
            "statistic": statistic,
            "threshold": threshold,
        }

    def _sums(self, measures: Measures, window_min: float) -> Floats:
        """WSUM for every time constant."""
        times_min = measures["apc_times_s"] / 60
        recent = times_min[times_min >= WINDOW_S / 60 - window_min]
        sums: Floats = np.exp(recent[:, None] / np.array(self.taus_min)).sum(axis=0)
        return sums

    def _best_threshold(self, values: Floats, truth: Flags) -> tuple[int, float, int]:
        """The best score of a whole-number threshold, the room around it, and the threshold."""
        # All thresholds from one edge up to the next give the same answers.
        edges = np.unique(np.r_[1, np.ceil(values), self.max_threshold + 1])
        edges = edges[(edges >= 1) & (edges <= self.max_threshold + 1)]
        scores = ((values > edges[:-1, None]) == truth).sum(axis=1)
        room = edges[1:] / edges[:-1]
        best = np.lexsort([room, scores])[-1]
        return int(scores[best]), float(room[best]), int(np.sqrt(edges[best] * edges[best + 1]))


def _tuned(fitted: Section) -> Zong:
    return Zong(
        window_min=fitted["window_min"],
        tau_min=fitted["tau_min"],
        statistic=fitted["statistic"],
        threshold=fitted["threshold"],
    )


METHOD = ZongSearch()
