"""Logistic regression, so that cross-validation needs no optional package."""

import numpy as np
from numpy.typing import ArrayLike

from pafcore._util.types import Flags, Floats

MAX_STEPS = 100


def chance(log_odds: ArrayLike) -> Floats:
    """The logistic function, in a form that cannot overflow."""
    chances: Floats = (1 + np.tanh(np.asarray(log_odds, np.float64) / 2)) / 2
    return chances


def fit_logistic(
    rows: Floats, truth: Flags, weights: Floats, *, ridge: float
) -> tuple[float, Floats]:
    """The intercept and coefficients, by Newton's method.

    `ridge` penalises the squared coefficients of the standardised columns, against the mean loss.
    """
    weights = weights / weights.sum()
    centre = weights @ rows
    scale = np.sqrt(weights @ (rows - centre) ** 2)
    scale[scale < 1e-9] = 1.0
    design = np.column_stack([np.ones(len(rows)), (rows - centre) / scale])
    penalty = np.diag([1e-12, *[ridge] * rows.shape[1]])
    solution = np.zeros(design.shape[1])
    for _ in range(MAX_STEPS):
        fitted = chance(design @ solution)
        gradient = design.T @ (weights * (fitted - truth)) + penalty @ solution
        hessian = (design.T * (weights * fitted * (1 - fitted))) @ design + penalty
        step = np.linalg.solve(hessian, gradient)
        solution -= step
        if np.abs(step).max() < 1e-8:
            break
    coefficients = solution[1:] / scale
    return float(solution[0] - coefficients @ centre), coefficients
