"""Hickey and Heneghan (2002): counts of premature beats, and two spectral measures.

Thong's discussion lists the features: premature complexes, and PACs with and without a reset of
the sinus node. That the spectral measures are LF and HF power, and that one linear discriminant
weighs all five, is our reading.
"""

import math
from dataclasses import dataclass

import numpy as np

from pafcore._core import beat_loop
from pafcore._data.labels import S, V
from pafcore._measures import hrv
from pafcore.methods._base import Measures, Published, Stretch
from pafcore.methods._discriminant import DiscriminantMethod

RESET_CATEGORY = 1


@dataclass(frozen=True, kw_only=True)
class Hickey(DiscriminantMethod):
    """A linear discriminant on three counts of premature beats, and on LF and HF power.

    After Hickey and Heneghan (2002), as the discussion of Thong et al. (2004) describes it.

    Args:
        tolerance_ms: A PAC has reset the sinus node if the next interval is this close to the
            prevalent one.
        spectrum_s: The spectrum is of this many seconds at the record's end. The counts are of
            the whole record.

    Examples:
        >>> from pafcore.methods.hickey import Hickey
        >>> pair = "pafcore-demo/healthy", "pafcore-demo/pac_rich"
        >>> pafcore.compare(*pair, method=Hickey()).measures[0].keys()
        dict_keys(['premature', ...])
    """

    tolerance_ms: float = 100.0
    spectrum_s: float = 600.0

    name = "hickey"
    source = "Hickey 2002"
    published = Published(test_event_1=38)
    features = ("premature", "pacs_reset", "pacs_no_reset", "lf_all_ms2", "hf_all_ms2")
    column_names = features

    def measure(self, stretch: Stretch) -> Measures:
        if not stretch.is_measurable:
            return dict.fromkeys(self.features, math.nan)
        beats = stretch.beats
        _, _, category, _ = beat_loop.classify(stretch.rr_ms, beats.codes, self.tolerance_ms, 0.0)
        last = beats.between(beats.end_s - self.spectrum_s, beats.end_s)
        return {
            "premature": int(np.count_nonzero(np.isin(beats.codes, (S, V)) & ~beats.in_af)),
            "pacs_reset": int(np.count_nonzero(category == RESET_CATEGORY)),
            "pacs_no_reset": int(np.count_nonzero(category > RESET_CATEGORY)),
            **hrv.measures(last, ("lf_all_ms2", "hf_all_ms2")),
        }


METHOD = Hickey()
