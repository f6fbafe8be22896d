"""Long recordings whose rhythm is known: what AF, screening and risk are fitted and scored on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from pafcore import io
from pafcore._data import spans
from pafcore._datasets.labelled import Labelled
from pafcore._detect.rhythm import Observed, observe
from pafcore._util.types import Spans
from pafcore.io.wfdb.annotations import read_annotations


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    subject: str
    paf: bool
    observed: Observed
    af: Spans | None
    """AF of any length, by the reference. None for a patient's recording without rhythm marks."""
    flutter: Spans

    @cached_property
    def times_only(self) -> Observed:
        return replace(self.observed, codes=None, p_wave_match=None, labelled_by="timing")


def read_reference(path: Path, subject: str, *, paf: bool, beats: str = "auto") -> Reference:
    """A recording, with the rhythm marks of the `.atr` file beside it."""
    recording = io.read(path, beats=beats)
    af, flutter = None if paf else spans.no_spans(), spans.no_spans()
    base = path.with_suffix("") if path.is_file() else path
    marks_path = base.with_name(f"{base.name}.atr")
    if marks_path.is_file() and (marks := read_annotations(marks_path)).rhythms:
        af = marks.rhythm_spans(("AFIB",), recording.duration_s)
        flutter = marks.rhythm_spans(("AFL",), recording.duration_s)
    return Reference(recording.name, subject, paf, observe(recording), af, flutter)


def read_references(recordings: Sequence[Labelled]) -> list[Reference]:
    """All but the records of pairs, which were cut to end at an onset and are no fair sample."""
    return [
        read_reference(recording.path, recording.subject, paf=recording.paf)
        for recording in recordings
        if recording.precedes is None
    ]
