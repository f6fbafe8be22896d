"""The choice between a recording's annotations and its signal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, time

import numpy as np

from pafcore._data import spans
from pafcore._data.labels import S, V
from pafcore._data.recording import Annotations, Recording
from pafcore._data.signal import Signal
from pafcore._util.checks import MAX_DURATION_S
from pafcore._util.errors import FormatError
from pafcore._util.types import Codes, Flags, Floats, Spans
from pafcore.io import electrodes
from pafcore.io.options import Options

_COMPLETE_WITHIN_S = 10.0


@dataclass(frozen=True)
class SignalSource:
    signal: Signal
    gaps: Spans = field(default_factory=spans.no_spans)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class BeatSource:
    annotations: Annotations
    gaps: Spans = field(default_factory=spans.no_spans)
    warnings: tuple[str, ...] = ()
    cut_off: bool = False


@dataclass(frozen=True, kw_only=True)
class Sources:
    """What a recording offers. Nothing is opened until the choice needs it."""

    path: str
    name: str
    signal: Callable[[], SignalSource] | None = None
    beats: Callable[[str], BeatSource] | None = None
    """Reads the annotations with a given extension."""
    reviewed: Iterable[str] = ()
    unreviewed: Iterable[str] = ()
    duration_s: float = 0.0
    """The length that the header declares, if any."""
    start: datetime | time | None = None
    warnings: tuple[str, ...] = ()


def tells_beats_apart(codes: Codes) -> bool:
    """A detector that calls every beat normal says nothing about which are premature."""
    return bool(((codes == S) | (codes == V)).any())


def between_beats(times: Floats, flagged: Flags) -> Spans:
    """The flagged intervals as gaps, which leave out the beats at their ends."""
    return np.column_stack([np.nextafter(times[:-1][flagged], np.inf), times[1:][flagged]])


def assemble(sources: Sources, options: Options) -> Recording:
    """By default: reviewed beats, else the signal, else any beats."""
    warnings = list(sources.warnings)
    signal, no_signal = None, None
    if sources.signal is not None:
        try:
            signal = sources.signal()
        except FormatError as error:
            no_signal = error
    if signal and options.leads is None:
        signal = replace(signal, signal=electrodes.as_leads(signal.signal))
    if options.beats == "detect":
        if signal is None:
            raise no_signal or FormatError(f"{sources.path}: has no signal to detect beats in")
        return _recording(sources, signal, None, warnings)
    if options.beats not in ("auto", "annotations"):
        if sources.beats is None:
            raise FormatError(f"{sources.path}: has no .{options.beats} annotations")
        return _recording(sources, signal, sources.beats(options.beats), warnings)

    can_detect = signal is not None and options.beats == "auto"
    beats = _first_with_beats(sources, sources.reviewed, warnings)
    if beats and beats.cut_off and signal and can_detect:
        if beats.annotations.times[-1] < signal.signal.duration_s - _COMPLETE_WITHIN_S:
            warnings += [*beats.warnings, "beats were detected in the signal instead"]
            beats = None
    elif beats is None and not can_detect:
        beats = _first_with_beats(sources, sources.unreviewed, warnings)
        if beats is None:
            lack = "has no beat annotations" if signal else "has no signal and no beat annotations"
            raise FormatError("; ".join([str(no_signal or f"{sources.path}: {lack}"), *warnings]))
    # Databases are often kept without their signals, but damage to one is worth a word.
    if no_signal and not isinstance(no_signal, FileNotFoundError):
        warnings.append(f"the signal was not used: {no_signal}")
    return _recording(sources, signal, beats, warnings)


def _first_with_beats(
    sources: Sources, extensions: Iterable[str], warnings: list[str]
) -> BeatSource | None:
    if sources.beats is None:
        return None
    for extension in extensions:
        try:
            found = sources.beats(extension)
        except FormatError as error:
            warnings.append(str(error))
            continue
        if len(found.annotations.times):
            return found
        warnings += found.warnings
    return None


def _recording(
    sources: Sources, signal: SignalSource | None, beats: BeatSource | None, warnings: list[str]
) -> Recording:
    duration_s = signal.signal.duration_s if signal else sources.duration_s
    gaps = signal.gaps if signal else spans.no_spans()
    if beats is not None:
        if len(beats.annotations.times):
            duration_s = max(duration_s, float(beats.annotations.times[-1]))
        # Annotated beats stand even where this copy of the recording lacks the signal.
        gaps = spans.clip(beats.gaps, 0, duration_s) if len(beats.gaps) else beats.gaps
    if duration_s > MAX_DURATION_S:
        raise FormatError(
            f"{sources.path}: lasts {duration_s / 86_400:.6g} days; "
            f"the limit is {MAX_DURATION_S / 86_400:.0f}"
        )
    return Recording(
        name=sources.name,
        duration_s=duration_s,
        signal=signal.signal if signal else None,
        annotations=beats.annotations if beats else None,
        gaps=gaps,
        start=sources.start,
        warnings=(
            *warnings,
            *(signal.warnings if signal else ()),
            *(beats.warnings if beats else ()),
        ),
    )
