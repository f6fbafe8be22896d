"""De Chazal and Heneghan (2001): a linear discriminant on the R-R spectrum.

The review by Poli et al. names the classifier, and says that the spectrum beat their other
features. The bands and the length of the stretch are our choice.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from pafcore._measures import hrv
from pafcore.methods._base import Measures, Published, Stretch
from pafcore.methods._discriminant import DiscriminantMethod

# Very low frequencies, LF and HF in halves, and above them the alternation of ectopic beats.
EDGES_MHZ = (10, 40, 90, 150, 250, 400, 600)


@dataclass(frozen=True, kw_only=True)
class DeChazal(DiscriminantMethod):
    last_s: float = 600.0

    name = "dechazal"
    source = "de Chazal 2001"
    published = Published(test_event_1=32, test_event_2=19)
    features = tuple(f"power_{low}_{high}_mhz_ms2" for low, high in pairwise(EDGES_MHZ))
    column_names = features

    def measure(self, stretch: Stretch) -> Measures:
        beats = stretch.beats
        series = hrv.series(beats.between(beats.end_s - self.last_s, beats.end_s), ectopics=True)
        powers = series.band_powers_ms2([edge / 1000 for edge in EDGES_MHZ])
        return dict(zip(self.features, powers or [math.nan] * len(self.features), strict=True))


METHOD = DeChazal()
