"""Methods that weigh a few measures with Fisher's linear discriminant, one for each event."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from pafcore._data.model import Section
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats
from pafcore.methods._base import Decision, Measures, Method, Pair, Step, larger

SHRINKAGE = 0.5
"""How far the covariance is drawn towards its diagonal: a few dozen subjects cannot fix it."""


class DiscriminantMethod(Method):
    """Event 1 weighs the mean of the two records, and event 2 their difference.

    A measure enters as log(1 + value), since counts and powers span orders of magnitude.
    One that is missing adds nothing to a score.
    """

    is_fitted = True
    features: ClassVar[tuple[str, ...]]

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        records = self._vectors(first, second)
        if np.isnan(records).all():
            return Decision(False, None, "neither record has enough usable beats outside AF")
        centre, weights = self._row(fitted["centre"]), self._row(fitted["prone_weights"])
        score = float(np.nansum(weights * (_subject(records) - centre)))
        one, two = np.nansum(weights * (records - centre), axis=1).tolist()
        prone = Step("PAF discriminant", one, two, "PAF if their mean is over 0", score > 0)
        order = self.order(first, second, fitted)
        precedes = larger(order.first, order.second)
        reason = f"{prone.summary}. {order.summary}"
        return Decision(score > 0, precedes, reason, (prone, order))

    def order(self, first: Measures, second: Measures, fitted: Section) -> Step:
        """A score for each record; the larger one is nearer to an episode."""
        records = self._vectors(first, second)
        lead = float(np.nansum(self._row(fitted["onset_weights"]) * (records[0] - records[1]))) / 2
        return Step("Onset discriminant", lead, -lead, "the larger precedes PAF", lead != 0)

    def fit(self, pairs: Sequence[Pair]) -> Section:
        return {**self.fit_proneness(pairs), "onset_weights": self._named(self._fit_onset(pairs))}

    def fit_proneness(self, pairs: Sequence[Pair]) -> Section:
        subjects = np.array([_subject(self._vectors(pair.first, pair.second)) for pair in pairs])
        is_prone = np.array([pair.paf_prone for pair in pairs], dtype=np.bool_)
        prone, healthy = self._complete(subjects[is_prone]), self._complete(subjects[~is_prone])
        centre = (prone.mean(axis=0) + healthy.mean(axis=0)) / 2
        return {
            "centre": self._named(centre),
            "prone_weights": self._named(_fisher(prone, healthy)),
        }

    def _fit_onset(self, pairs: Sequence[Pair]) -> Floats:
        changes = [
            records[pair.precedes] - records[1 - pair.precedes]
            for pair in pairs
            if pair.precedes is not None
            for records in [self._vectors(pair.first, pair.second)]
        ]
        towards_onset = self._complete(np.array(changes))
        return _fisher(towards_onset, -towards_onset)

    def _vectors(self, *records: Measures) -> Floats:
        values = np.array([[record[name] for name in self.features] for record in records])
        logs: Floats = np.log1p(np.maximum(values, 0.0))
        return logs

    def _complete(self, rows: Floats) -> Floats:
        rows = rows.reshape(-1, len(self.features))
        complete: Floats = rows[~np.isnan(rows).any(axis=1)]
        if len(complete) < 2:
            raise ArgumentError(
                f"{self.name}: needs two or more measurable pairs each of healthy subjects "
                "and of PAF subjects with a record that ends at an onset"
            )
        return complete

    def _named(self, row: Floats) -> dict[str, float]:
        return dict(zip(self.features, row.tolist(), strict=True))

    def _row(self, named: Mapping[str, float]) -> Floats:
        return np.array([named[name] for name in self.features])


def _subject(records: Floats) -> Floats:
    """The mean of two records, or the one value that there is."""
    mean: Floats = (np.fmin(*records) + np.fmax(*records)) / 2
    return mean


def _fisher(positive: Floats, negative: Floats) -> Floats:
    """Weights that give the log odds of two normal classes with one covariance."""
    residuals = np.vstack([positive - positive.mean(axis=0), negative - negative.mean(axis=0)])
    covariance = residuals.T @ residuals / (len(residuals) - 2)
    shrunk = (1 - SHRINKAGE) * covariance + SHRINKAGE * np.diag(np.diag(covariance))
    weights: Floats = np.linalg.pinv(shrunk) @ (positive.mean(axis=0) - negative.mean(axis=0))
    return weights
