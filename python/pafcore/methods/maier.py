"""Maier, Bauch and Dickhaus (2001): time-domain HRV of the last five minutes.

The review by Poli et al. gives the measures, and says that they did best with the ectopic beats
left in. The classifier, a linear discriminant, is our choice.
"""

from dataclasses import dataclass

from pafcore._measures import hrv
from pafcore.methods._base import Measures, Published, Stretch
from pafcore.methods._discriminant import DiscriminantMethod


@dataclass(frozen=True, kw_only=True)
class Maier(DiscriminantMethod):
    """A linear discriminant on time-domain heart rate variability.

    After Maier, Bauch and Dickhaus, "Screening and prediction of paroxysmal atrial fibrillation by
    analysis of heart rate variability parameters", Computers in Cardiology 2001, pages 129-132,
    as the review by Poli et al. (2003) describes it.

    Args:
        last_s: How many seconds at the end of each record are measured.

    Examples:
        >>> from pafcore.methods.maier import Maier
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Maier(last_s=600)).measures[0].keys()
        dict_keys(['sd_ms', ...])
    """

    last_s: float = 300.0

    name = "maier"
    source = "Maier 2001"
    published = Published(test_event_1=36, test_event_2=19)
    features = ("sd_ms", "rmssd_all_ms", "pnn50_all_pct", "sdnn_ms")
    column_names = features

    def measure(self, stretch: Stretch) -> Measures:
        beats = stretch.beats
        return hrv.measures(beats.between(beats.end_s - self.last_s, beats.end_s), self.features)


METHOD = Maier()
