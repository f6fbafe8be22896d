from . import beat_loop, decode, ecg, hrv, pwave, rhythm, risk, sequence, ventricular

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
    "ventricular",
]
__version__: str
