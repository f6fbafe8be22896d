"""Vikman et al.: the R-R series loses complexity before an onset.

As the review by Poli et al. reports it, approximate entropy and DFA alpha1 over 20 minutes fall
before AF, and so do LF and HF power. The study gives no decision rule. Ours is that the record
with the lower sum of the first two precedes PAF, and a linear discriminant on all four for event 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from pafcore._data.model import Section
from pafcore._measures import hrv
from pafcore.methods._base import Measures, Pair, Step, Stretch, larger
from pafcore.methods._discriminant import DiscriminantMethod


@dataclass(frozen=True, kw_only=True)
class Vikman(DiscriminantMethod):
    """The record whose R-R series is less complex precedes PAF.

    After Vikman et al., "Altered complexity and correlation properties of R-R interval dynamics
    before the spontaneous onset of paroxysmal atrial fibrillation", Circulation 1999;100:2079-84,
    as the review by Poli et al. (2003) describes it.

    Args:
        last_s: How many seconds at the end of each record are measured.

    Examples:
        >>> from pafcore.methods.vikman import Vikman
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Vikman()).measures[0].keys()
        dict_keys(['apen_all', ...])
    """

    last_s: float = 1200.0

    name = "vikman"
    source = "Vikman 1999"
    # Complexity fell with or without ectopic beats. With them, bigeminy leaves runs to measure.
    features = ("apen_all", "dfa_alpha1_all", "lf_ms2", "hf_ms2")
    column_names = features

    def measure(self, stretch: Stretch) -> Measures:
        beats = stretch.beats
        return hrv.measures(beats.between(beats.end_s - self.last_s, beats.end_s), self.features)

    def order(self, first: Measures, second: Measures, fitted: Section) -> Step:
        a, b = (-record["apen_all"] - record["dfa_alpha1_all"] for record in (first, second))
        rule = "the larger precedes PAF"
        return Step("Negated sum of ApEn and alpha1", a, b, rule, larger(a, b) is not None)

    def fit(self, pairs: Sequence[Pair]) -> Section:
        return self.fit_proneness(pairs)


METHOD = Vikman()
