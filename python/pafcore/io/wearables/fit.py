"""Garmin's FIT files, which fitdecode parses. Their `hrv` messages list R-R intervals."""

import re
from dataclasses import replace

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import beat_lists, extras, files
from pafcore.io.options import Options

MAX_BYTES = 64 << 20
_WHAT = "FIT file"

matches = re.compile(rb"(?s)[\x0c\x0e].{7}\.FIT").match


def read(path: str, options: Options) -> Recording:
    fitdecode = extras.library(path, "fitdecode", "wearables", f"a {_WHAT}")
    content = files.read_whole(path, MAX_BYTES, f"a {_WHAT}")
    rr_s: list[float] = []
    with extras.blaming(path, _WHAT):
        for frame in fitdecode.FitReader(content, check_crc=fitdecode.CrcCheck.RAISE):
            name = frame.name if frame.frame_type == fitdecode.FIT_FRAME_DATA else None
            if name == "hrv":
                listed = frame.get_value("time", fallback=None)
                rr_s += filter(None, listed if isinstance(listed, tuple) else [listed])
            elif name == "event" and frame.get_value("event", fallback=None) == "timer":
                # Beats are not logged while the timer is stopped.
                rr_s += [np.nan] * (frame.get_value("event_type", fallback=None) == "start")
        intervals_s = np.array(rr_s, np.float64)
    if np.isnan(intervals_s).all():
        raise FormatError(
            f"{path}: holds no R-R intervals, which a watch logs only if it is set to log HRV"
        )
    beats = beat_lists.from_intervals(path, intervals_s)
    return replace(beat_lists.recording(path, beats, options), read_as="Garmin FIT R-R intervals")
