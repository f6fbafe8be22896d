"""From a recording to its labelled beats, AF episodes and usable time."""

import numpy as np

from pafcore import _spans
from pafcore._beats import Beats
from pafcore._detection import detect
from pafcore._recording import Recording


def find_beats(recording: Recording) -> Beats:
    if recording.annotations is not None:
        times, codes = recording.annotations.times, recording.annotations.codes
    else:
        assert recording.signal is not None
        detection = detect(recording.signal)
        times, codes = detection.times, detection.codes
    return Beats(
        times=times,
        codes=np.zeros(len(times), np.uint8) if codes is None else codes,
        follows_gap=np.diff(times, prepend=-np.inf) > 3,
        in_af=np.zeros(len(times), np.bool_),
        af_episodes=_spans.no_spans(),
        unusable=recording.gaps,
        labelled_by="timing" if codes is None else "annotations",
        start_s=0.0,
        end_s=recording.duration_s,
    )
