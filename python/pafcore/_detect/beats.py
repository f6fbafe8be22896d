"""Both passes in order: from a recording to its labelled beats."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from pafcore._core.af import Networks
from pafcore._core.ecg import find_paced
from pafcore._data.beats import Beats
from pafcore._data.events import Event
from pafcore._data.labels import Q
from pafcore._data.model import Model
from pafcore._data.recording import Recording
from pafcore._detect.observation import Observed, observe
from pafcore._detect.relabelling import Relabellers, relabel
from pafcore._detect.rhythm import interpret


def find_beats(recording: Recording, model: Model | None = None) -> Beats:
    return second_pass(observe(recording), model)


def second_pass(
    observed: Observed,
    model: Model | None = None,
    relabellers: Relabellers | None = None,
    networks: Networks | None = None,
) -> Beats:
    """Everything that needs all the beats, and hindsight: pacing, then rhythm, then the labels."""
    with nullcontext() if observed.signal is None else observed.signal.kept_open() as signal:
        observed = _with_pacing(replace(observed, signal=signal))
        beats = interpret(observed, model, networks)
    pauses = [
        Event(start, end, "pause", "likely", "ecg") for start, end in observed.pauses.tolist()
    ]
    beats = replace(
        beats, is_paced=observed.is_paced, events=tuple(sorted([*beats.events, *pauses]))
    )
    if observed.labelled_by == "annotations":
        return beats
    return replace(beats, codes=relabel(beats, observed.digests, relabellers))


def _with_pacing(observed: Observed) -> Observed:
    """A paced beat is Q, as in annotations: it says nothing of the atrial rhythm."""
    signal, codes, digests = observed.signal, observed.codes, observed.digests
    if signal is None or codes is None or digests is None:
        return observed
    is_paced = find_paced(signal, observed.times, observed.spikes, digests)
    codes = np.where(is_paced, np.uint8(Q), codes) if is_paced.any() else codes
    return replace(observed, codes=codes, is_paced=is_paced)
