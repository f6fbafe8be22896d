"""Forward selection of a few features for a logistic model."""

from collections.abc import Sequence

import numpy as np

from pafcore._data.model import Section
from pafcore._util.errors import ArgumentError
from pafcore._util.logistic import fit_logistic
from pafcore._util.types import Flags, Floats

MAX_MISSING = 0.1


def fit_few(
    rows: Floats,
    truth: Flags,
    weights: Floats,
    is_borrowed: Flags,
    *,
    names: Sequence[str],
    limit: int,
    ridge: float,
) -> Section:
    """Add the feature that fits best, while it earns its place and no weight turns negative.

    `weights` count subjects. Rows that are borrowed from another population get an intercept of
    their own, so they inform the weights and not the cut-off, unless they are all there is.
    """
    own = ~is_borrowed if (~is_borrowed).any() else is_borrowed
    candidates = np.flatnonzero(np.isnan(rows[own]).mean(axis=0) <= MAX_MISSING).tolist()
    filled = rows.copy()
    for column in candidates:
        filled[np.isnan(rows[:, column]), column] = np.nanmean(rows[own, column])

    def attempt(columns: list[int]) -> tuple[float, list[int], float, list[float]]:
        design = np.column_stack([filled[:, columns], ~own])
        intercept, slopes = fit_logistic(design, truth, weights, ridge=ridge)
        log_odds = intercept + design @ slopes
        loss = float(weights @ np.logaddexp(0, np.where(truth, -log_odds, log_odds)))
        return loss, columns, intercept, slopes[:-1].tolist()

    chosen: list[int] = []
    slopes: list[float] = []
    loss, intercept = np.inf, 0.0
    while len(chosen) < limit:
        attempts = (attempt([*chosen, column]) for column in candidates if column not in chosen)
        best = min((found for found in attempts if min(found[3]) > 1e-9), default=None)
        # The best of n useless features gains up to about log n in log likelihood, by luck.
        if best is None or best[0] > loss - np.log(len(candidates)):
            break
        loss, chosen, intercept, slopes = best
    if not chosen:
        raise ArgumentError("finds no measure that rises with PAF in these recordings")
    return {"features": [names[i] for i in chosen], "weights": slopes, "intercept": intercept}
