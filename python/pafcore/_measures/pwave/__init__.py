"""P waves: their bounds, their signal average, and the indices that rest on them."""

from pafcore._measures.pwave.average import AveragedPWave, p_wave_average
from pafcore._measures.pwave.columns import COLUMNS
from pafcore._measures.pwave.indices import measures, p_wave_indices, reproducibility_pct, row
from pafcore._measures.pwave.waves import p_waves

__all__ = [
    "COLUMNS",
    "AveragedPWave",
    "measures",
    "p_wave_average",
    "p_wave_indices",
    "p_waves",
    "reproducibility_pct",
    "row",
]
