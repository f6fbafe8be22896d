"""Long recordings whose rhythm is known: what AF, screening and risk are fitted and scored on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from pafcore import io
from pafcore._datasets.labelled import Labelled
from pafcore._datasets.reference import Reference
from pafcore._detect.observation import Observed, observe
from pafcore._util.types import Spans
from pafcore.io import files


@dataclass(frozen=True, eq=False)
class CohortRecord:
    name: str
    subject: str
    paf: bool
    observed: Observed
    reference: Reference

    @property
    def known_af(self) -> Spans | None:
        """AF of any length. None for a patient's recording without rhythm marks."""
        return self.reference.af if self.reference.marks_rhythm or not self.paf else None

    @cached_property
    def times_only(self) -> Observed:
        return replace(
            self.observed,
            codes=None,
            p_wave_match=None,
            labelled_by="timing",
            signal=None,
            is_paced=None,
            digests=None,
        )


def read_record(path: Path, subject: str, *, paf: bool, beats: str = "auto") -> CohortRecord:
    """A recording, with the marks of the `.atr` file beside it."""
    recording = io.read(path, beats=beats)
    base = Path(files.split_extension(str(path))[0]) if files.is_file(str(path)) else path
    reference = Reference.read(base, recording.duration_s)
    return CohortRecord(recording.name, subject, paf, observe(recording), reference)


def read_cohort(recordings: Sequence[Labelled], *, pairs: bool = False) -> list[CohortRecord]:
    """Those outside pairs, or else those of pairs, which were cut to hold no AF and no onset."""
    return [
        read_record(recording.path, recording.subject, paf=recording.paf)
        for recording in recordings
        if (recording.precedes is not None) == pairs
    ]
