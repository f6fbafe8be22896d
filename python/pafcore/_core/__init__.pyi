from . import beat_loop, decode, ecg, hrv, pwave, rhythm, risk, sequence

__all__ = [
    "__version__",
    "beat_loop",
    "decode",
    "ecg",
    "hrv",
    "pwave",
    "rhythm",
    "risk",
    "sequence",
]
__version__: str
