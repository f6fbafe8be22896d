"""What `pafcore fit` puts in the place of the combined method's vote."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pafcore._data import spans
from pafcore._data.model import Section
from pafcore._util import logistic
from pafcore._util.errors import FormatError
from pafcore._util.types import Floats
from pafcore.methods import _features
from pafcore.methods._base import Decision, Measures, Method, Pair, Step, Stretch, larger
from pafcore.methods._features import FEATURES, Feature
from pafcore.methods._selection import fit_few

_SCALES = {"event_1": Feature.level, "event_2": Feature.log}


@dataclass(frozen=True, kw_only=True)
class Regression(Method):
    """Two small logistic models over measures of atrial ectopy, P waves and HRV.

    Event 1 weighs each measure's larger value in the two records, and event 2 its difference, so
    both are symmetric by construction. A second pair of models, fitted on beats labelled by timing
    alone, answers when a record has only beat times or lacks a chosen measure.

    `Combined` describes the constants.
    """

    name = "combined"
    source = "pafcore"
    column_names = ("paf_chance", "onset_score")
    is_fitted = True
    learns_from_windows = True

    max_features: int = 2
    ridge: float = 0.05
    window_weight: float = 0.5
    enough_onsets: int = 10

    def measure(self, stretch: Stretch) -> Measures:
        is_labelled = stretch.beats.labelled_by != "timing"
        return {
            "labelled": _features.measure(stretch) if is_labelled else None,
            "timing": _features.measure(_features.by_timing(stretch)),
            "af_s": spans.total_s(stretch.beats.af_episodes),
        }

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        view = _view(fitted, measures)
        screening, onset = (_terms(fitted[view], event, measures[view]) for event in _SCALES)
        return {
            "paf_chance": float(
                logistic.chance(fitted[view]["event_1"]["intercept"] + screening.sum())
            ),
            "onset_score": float(onset.sum()),
        }

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        view = _view(fitted, first, second)
        screening, onset = (fitted[view][event] for event in _SCALES)
        one, two = first[view], second[view]
        strongest = np.fmax(*(_terms(fitted[view], "event_1", values) for values in (one, two)))
        chance = float(logistic.chance(screening["intercept"] + strongest.sum()))
        scores = [float(_terms(fitted[view], "event_2", values).sum()) for values in (one, two)]
        precedes = larger(scores[0], scores[1])
        af_s = first["af_s"], second["af_s"]
        has_af = max(af_s) > 0
        rule = f"PAF if the model's chance, here {chance:.2f}, is over 0.5"
        path = (
            Step("Seconds of AF", *af_s, "PAF if there is an episode", has_af),
            *(
                Step(FEATURES[name].words, one[name], two[name], rule, chance > 0.5)
                for name in screening["features"]
            ),
            Step(
                "Onset score", scores[0], scores[1], "the larger precedes PAF", precedes is not None
            ),
        )
        used = dict.fromkeys([*screening["features"], *onset["features"]])
        sentences = [
            *[f"AF was recorded, for {af_s[0]:.0f} s against {af_s[1]:.0f} s"] * has_af,
            f"Chance of PAF {chance:.2f}, onset score {scores[0]:.2f} against {scores[1]:.2f}",
            *(f"{FEATURES[name].words}: {one[name]:.4g} against {two[name]:.4g}" for name in used),
            *["Judged by timing alone"] * (view == "timing"),
        ]
        reason = ". ".join(sentences)
        return Decision(has_af or chance > 0.5, precedes, reason, path)

    def fit(self, pairs: Sequence[Pair]) -> Section:
        return {view: self._fit_view(pairs, view) for view in ("labelled", "timing")}

    def _fit_view(self, pairs: Sequence[Pair], view: str) -> Section:
        sides = [pair.first for pair in pairs], [pair.second for pair in pairs]
        levels, logs = ([_table(side, view, event) for side in sides] for event in _SCALES)
        is_window = np.array([pair.is_cut for pair in pairs])
        _, subject, repeats = np.unique(
            [pair.subject for pair in pairs], return_inverse=True, return_counts=True
        )
        weights = np.where(is_window, self.window_weight, 1.0) / repeats[subject]
        select = partial(fit_few, names=list(FEATURES), limit=self.max_features, ridge=self.ridge)
        has_paf = np.array([pair.paf_prone for pair in pairs])
        screening = select(np.fmax(*levels), has_paf, weights, is_window)

        has_onset = np.array([pair.precedes is not None for pair in pairs])
        if np.count_nonzero(has_onset & ~is_window) >= self.enough_onsets:
            has_onset &= ~is_window
        # Each pair goes in both ways round, so that its order can teach nothing.
        ordered = np.tile(np.flatnonzero(has_onset), 2)
        is_forward = np.arange(len(ordered)) < len(ordered) / 2
        rises = (logs[1] - logs[0])[ordered] * np.where(is_forward, 1, -1)[:, None]
        is_later = np.array([pairs[i].precedes == 1 for i in ordered]) == is_forward
        onset = select(rises, is_later, weights[ordered] / 2, is_window[ordered])
        return {"event_1": screening, "event_2": {k: onset[k] for k in ("features", "weights")}}


def _view(fitted: Section, *records: Measures) -> str:
    """Which models apply to these records."""
    usable = all(
        record["labelled"] and np.isfinite(_terms(fitted["labelled"], e, record["labelled"])).all()
        for record in records
        for e in _SCALES
    )
    return "labelled" if usable else "timing"


def _table(records: Sequence[Measures], view: str, event: str) -> Floats:
    """A row per record, with every feature as the event's model weighs it."""
    rows = (record[view] or record["timing"] for record in records)
    return np.array([[_SCALES[event](f, row[n]) for n, f in FEATURES.items()] for row in rows])


def _terms(models: Section, event: str, values: dict[str, float]) -> Floats:
    names, weights = models[event]["features"], models[event]["weights"]
    if not names or len(names) != len(weights) or not set(names) <= set(FEATURES):
        raise FormatError(f"model: combined needs a weight for each of some of {list(FEATURES)}")
    scaled = [_SCALES[event](FEATURES[name], values[name]) for name in names]
    terms: Floats = np.multiply(scaled, weights)
    return terms
