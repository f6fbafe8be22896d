"""Screen Holter ECG archives for paroxysmal atrial fibrillation (PAF).

Research software, not a medical device.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pafcore._core import __version__
from pafcore._util.errors import ArgumentError, FormatError, PafcoreError

if _TYPE_CHECKING:
    from pafcore import kernels, methods, plots
    from pafcore._archive import screen
    from pafcore._data.beats import Beats
    from pafcore._data.recording import Recording
    from pafcore._measures.hrv import hrv
    from pafcore._measures.pwave import (
        AveragedPWave,
        p_wave_average,
        p_wave_indices,
        p_waves,
        reproducibility_pct,
    )
    from pafcore._pipeline.analysis import Analysis, analyze
    from pafcore._pipeline.compare import Comparison, compare
    from pafcore._predict.risk import Monitor
    from pafcore.io import read

__all__ = [
    "Analysis",
    "ArgumentError",
    "AveragedPWave",
    "Beats",
    "Comparison",
    "FormatError",
    "Monitor",
    "PafcoreError",
    "Recording",
    "__version__",
    "analyze",
    "compare",
    "hrv",
    "kernels",
    "methods",
    "p_wave_average",
    "p_wave_indices",
    "p_waves",
    "plots",
    "read",
    "reproducibility_pct",
    "screen",
]

# Names load on first use, so that `pafcore --help` does not wait for numpy.
_SUBMODULES = ("kernels", "methods", "plots")
_HOMES = {
    "Analysis": "_pipeline.analysis",
    "AveragedPWave": "_measures.pwave",
    "Beats": "_data.beats",
    "Comparison": "_pipeline.compare",
    "Monitor": "_predict.risk",
    "Recording": "_data.recording",
    "analyze": "_pipeline.analysis",
    "compare": "_pipeline.compare",
    "hrv": "_measures.hrv",
    "p_wave_average": "_measures.pwave",
    "p_wave_indices": "_measures.pwave",
    "p_waves": "_measures.pwave",
    "read": "io",
    "reproducibility_pct": "_measures.pwave",
    "screen": "_archive",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _import_module(f"pafcore.{name}")
        if name in _HOMES:
            return getattr(_import_module(f"pafcore.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'pafcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
