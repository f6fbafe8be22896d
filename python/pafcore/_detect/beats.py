"""Both passes in order: from a recording to its labelled beats."""

from pafcore._data.beats import Beats
from pafcore._data.model import Model
from pafcore._data.recording import Recording
from pafcore._detect.observation import Observed, observe
from pafcore._detect.rhythm import interpret


def find_beats(recording: Recording, model: Model | None = None) -> Beats:
    return second_pass(observe(recording), model)


def second_pass(observed: Observed, model: Model | None = None) -> Beats:
    """Everything that needs all the beats, and hindsight."""
    return interpret(observed, model)
