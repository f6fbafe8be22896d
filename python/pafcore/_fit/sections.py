"""Fits every section of a model that a set of labelled recordings can support."""

from collections.abc import Sequence
from dataclasses import dataclass

from pafcore import methods
from pafcore._data.model import Section
from pafcore._datasets.cohort import read_cohort
from pafcore._datasets.labelled import Labelled
from pafcore._fit import af, risk, screening
from pafcore._fit.pairs import fit_method, measure_pairs, measure_windows
from pafcore._util.errors import ArgumentError

# The sections that are no method's. Each fit gives None if the cohort cannot support it.
_WHOLE_RECORDING_FITS = {"af": af.fit, "screening": screening.fit, "risk": risk.fit}


@dataclass(frozen=True)
class Fitted:
    sections: dict[str, Section]
    skipped: dict[str, str]
    """Why each of the other sections could not be fitted."""


def section_names(only: Sequence[str]) -> list[str]:
    """Those that `only` names, or all that can be fitted."""
    known = [*(method.name for method in _fitted_methods()), *_WHOLE_RECORDING_FITS]
    if unknown := [name for name in only if name not in known]:
        raise ArgumentError(f"only: expected any of {', '.join(known)}, got {unknown[0]!r}")
    return list(only or known)


def _fitted_methods() -> list[methods.Method]:
    learners = (methods.get(name)._learner for name in methods.NAMES)
    return [method for method in learners if method.is_fitted]


def fit_sections(
    recordings: Sequence[Labelled],
    only: Sequence[str],
    *,
    seed: int,
    ill_controls: Sequence[Labelled] = (),
) -> Fitted:
    """All of them, or those that `only` names. Only the score learns from `ill_controls`."""
    wanted = section_names(only)
    result = Fitted({}, {})
    chosen = [method for method in _fitted_methods() if method.name in wanted]
    pairs = measure_pairs(recordings, chosen) if chosen else {}
    windows = measure_windows(recordings, chosen, seed=seed)
    for method in chosen:
        examples = pairs[method.name] + windows[method.name]
        try:
            result.sections[method.name] = fit_method(method, examples)
        except ArgumentError as error:
            result.skipped[method.name] = str(error)
    long_sections = [name for name in _WHOLE_RECORDING_FITS if name in wanted]
    cohort = read_cohort(recordings) if long_sections else []
    for name in long_sections:
        extra = read_cohort(ill_controls) if name == "screening" else []
        section = _WHOLE_RECORDING_FITS[name](cohort + extra, seed=seed)
        if section is None:
            result.skipped[name] = "too few long recordings of the kind that it needs"
        else:
            result.sections[name] = section
    return result
