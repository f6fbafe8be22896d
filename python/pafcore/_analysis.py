"""The analysis of one recording."""

import os
from functools import cached_property
from typing import TypeAlias

from pafcore._beats import Beats
from pafcore._recording import Recording
from pafcore._rhythm import find_beats
from pafcore._types import Spans
from pafcore.io import read


class Analysis:
    """What pafcore found in one recording. Each part is computed when first asked for."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording

    @cached_property
    def beats(self) -> Beats:
        return find_beats(self.recording)

    @property
    def af_episodes(self) -> Spans:
        """Onset and end in seconds, a row per episode of 30 s or more."""
        return self.beats.af_episodes


Source: TypeAlias = str | os.PathLike[str] | Recording | Analysis


def analyze(source: Source) -> Analysis:
    """Analyse a recording, given as a path or a `Recording`."""
    if isinstance(source, Analysis):
        return source
    return Analysis(source if isinstance(source, Recording) else read(source))
