"""The labelled recordings that a model is fitted on."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Labelled:
    """One recording of a training set."""

    path: Path
    subject: str
    paf: bool
    """Whether the subject is known to have AF at times, in this recording or not."""
    precedes: bool | None = None
    """For the two records of a pair: whether this one ends at an onset. None for any other."""
