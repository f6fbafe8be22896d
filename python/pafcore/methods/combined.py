"""Our own method: a vote of the published rules, or a regression that a user has fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pafcore._data.model import Model, Section
from pafcore.methods import _vote
from pafcore.methods._base import Decision, Measures, Method, Pair, Stretch
from pafcore.methods._regression import Regression


@dataclass(frozen=True, kw_only=True)
class Combined(Method):
    """A majority vote of three published rules, and a plain average of five published measures.

    The subject has PAF if two of Thong 2004, Zong 2001 and Schreier 2001 say so, each with its own
    thresholds. Without P waves, 30 PACs an hour (Binici 2010) takes Schreier's place. The record
    with the higher mean logarithm of Zong's and Thong's measures precedes the episode.

    The vote has no fitted part. With a model from `pafcore fit` that has a `combined` section,
    two small logistic regressions answer in its place. The constants act on that fit only.

    Args:
        max_features: The most measures that each regression may choose.
        ridge: The strength of the penalty on the weights.
        window_weight: What a subject cut from a long recording counts for, against one with a
            labelled pair.
        enough_onsets: With so many labelled onsets, event 2 does without windows from long
            recordings, which bring it nothing.

    Examples:
        >>> from pafcore.methods.combined import Combined
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Combined()).precedes
        1
    """

    name = Regression.name
    source = Regression.source
    column_names = Regression.column_names
    learns_from_windows = True

    max_features: int = Regression.max_features
    ridge: float = Regression.ridge
    window_weight: float = Regression.window_weight
    enough_onsets: int = Regression.enough_onsets

    @property
    def _learner(self) -> Regression:
        return Regression(**vars(self))

    def measure(self, stretch: Stretch) -> Measures:
        # The regression's measures cost far more, so they are taken only if asked for. The copy
        # keeps the stretch, which caches this result, from referring to itself.
        return _vote.measure(stretch) | {"stretch": replace(stretch)}

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        if fitted:
            return self._learner.columns(self._for_learner(measures), fitted)
        return _vote.columns(measures)

    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        if fitted:
            return self._learner.decide(self._for_learner(first), self._for_learner(second), fitted)
        return _vote.decide(first, second)

    def fit(self, pairs: Sequence[Pair]) -> Section:
        take = self._for_learner
        return self._learner.fit(
            [replace(pair, first=take(pair.first), second=take(pair.second)) for pair in pairs]
        )

    def fitted(self, model: Model) -> Section:
        return model.in_force.get(self.name, {})

    def _for_learner(self, measures: Measures) -> Measures:
        stretch: Stretch = measures["stretch"]
        return stretch.measures(self._learner)


METHOD = Combined()
