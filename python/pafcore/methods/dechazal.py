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
    """A linear discriminant on the power in six bands of the R-R spectrum.

    After de Chazal and Heneghan, "Automated assessment of atrial fibrillation", Computers in
    Cardiology 2001, pages 117-120, as the review by Poli et al. (2003) describes it.

    Args:
        last_s: How many seconds at the end of each record are measured.

    Examples:
        >>> from pafcore.methods.dechazal import DeChazal
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=DeChazal()).measures[0].keys()
        dict_keys(['power_10_40_mhz_ms2', ...])
    """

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
