"""Screen Holter ECG archives for paroxysmal atrial fibrillation (PAF).

Research software, not a medical device.
"""

from lazy_loader import attach_stub as _attach_stub

# The names in __init__.pyi load on first use, so that `pafcore --help` does not wait for numpy.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
