from . import af, beat_loop, decode, ecg, hrv, pwave, rhythm, risk

__all__ = ["__version__", "af", "beat_loop", "decode", "ecg", "hrv", "pwave", "rhythm", "risk"]
__version__: str
