"""Screen Holter ECG archives for paroxysmal atrial fibrillation (PAF).

Research software, not a medical device.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pafcore._core import __version__
from pafcore._errors import ArgumentError, FormatError, PafcoreError

if _TYPE_CHECKING:
    from pafcore import kernels, methods, plots
    from pafcore._analysis import Analysis, analyze
    from pafcore._archive import screen
    from pafcore._beats import Beats
    from pafcore._compare import Comparison, compare
    from pafcore._hrv import hrv
    from pafcore._pwave import (
        AveragedPWave,
        p_wave_average,
        p_wave_indices,
        p_waves,
        reproducibility_pct,
    )
    from pafcore._recording import Recording
    from pafcore._risk import Monitor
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
    "Analysis": "_analysis",
    "AveragedPWave": "_pwave",
    "Beats": "_beats",
    "Comparison": "_compare",
    "Monitor": "_risk",
    "Recording": "_recording",
    "analyze": "_analysis",
    "compare": "_compare",
    "hrv": "_hrv",
    "p_wave_average": "_pwave",
    "p_wave_indices": "_pwave",
    "p_waves": "_pwave",
    "read": "io",
    "reproducibility_pct": "_pwave",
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
