"""The analysis of one recording."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from pafcore._corrections.apply import as_observed, corrected
from pafcore._corrections.content import Content
from pafcore._corrections.edits import BEAT_KINDS, Edit, changes_of
from pafcore._corrections.embedded import edits_in
from pafcore._corrections.ledger import SET_ASIDE, CorrectionsSource, Review, find
from pafcore._data.beats import Beats
from pafcore._data.model import Model, ModelSource, resolve
from pafcore._data.recording import Recording
from pafcore._detect.beats import LabelsWithoutAf, with_hindsight
from pafcore._detect.observation import Observed, observe
from pafcore._pipeline.columns import PROVENANCE
from pafcore._pipeline.description import describe
from pafcore._pipeline.events import event_table
from pafcore._pipeline.reviewed import review_cells, with_verdicts
from pafcore._pipeline.settings import WHOLE, Choice, Settings, feature_names, method_names
from pafcore._pipeline.summary import summarize
from pafcore._pipeline.windows import window_table
from pafcore._predict.alerts import Limits, LimitsSource
from pafcore._predict.risk import timeline
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Cell, Spans
from pafcore.io import LeadChoice, Options, read
from pafcore.io.objects import read_object

if TYPE_CHECKING:
    import pandas as pd

_MOST_KEPT_BEATS = 800_000
"""About a week. More take more memory than detecting them again is worth."""


class Analysis:
    """What pafcore found in one recording. Make one with `pafcore.analyze`.

    The beats are found at once, and each table when it is first asked for.

    Args:
        recording: What to analyse.
        settings: The options in force, which `analyze` builds from its arguments.

    Attributes:
        recording (Recording): What was analysed.
        beats (Beats): The labelled beats, with any corrections applied.

    Examples:
        >>> analysis = pafcore.analyze("pafcore-demo/af")
        >>> analysis.summary["finding"], len(analysis.af_episodes), len(analysis.windows)
        ('af', 2, 4)
    """

    def __init__(
        self,
        recording: Recording,
        settings: Settings | None = None,
        *,
        _observed: Observed | None = None,
        _content: Content | None = None,
        _review: Review | None = None,
    ) -> None:
        self._content, self._review = _content or Content(recording), _review or Review()
        known = {edit.id for edit in self._review.edits}
        if exported := tuple(edit for edit in edits_in(recording) if edit.id not in known):
            self._review = self._review._replace(edits=exported + self._review.edits)
        warnings = tuple(text for text in recording.warnings if text != SET_ASIDE)
        warnings += (SET_ASIDE,) * self._review.is_set_aside
        is_same = warnings == recording.warnings
        self.recording = recording if is_same else replace(recording, warnings=warnings)
        self._settings = settings or Settings()
        if (
            applied := tuple(one.fingerprint for one in self._review.files)
        ) != self._settings.corrections:
            self._settings = replace(self._settings, corrections=applied)
        if not self._settings.dates and isinstance(recording.start, datetime):
            self.recording = replace(self.recording, start=recording.start.time())
        observed = observe(recording) if _observed is None else _observed
        self._automatic = with_hindsight(observed, self.model)
        if (
            observed.labelled_by != "ecg"
            or len(observed.times) <= _MOST_KEPT_BEATS
            or self._review.edits
            or _observed is not None
        ):
            self._observed = observed
        self.beats: Beats = self._part(self._corrected(self._review.edits))

    def _part(self, beats: Beats) -> Beats:
        return beats if self._settings.part_s == WHOLE else part(beats, *self._settings.part_s)

    @cached_property
    def _observed(self) -> Observed:
        """The beats before hindsight. Those of a long ECG are found again if they are needed."""
        return observe(self.recording)

    @cached_property
    def _labels_without_af(self) -> LabelsWithoutAf:
        return LabelsWithoutAf(self._observed, self.model)

    def _corrected(self, edits: Sequence[Edit]) -> Beats:
        if not edits:
            return self._automatic
        has_ecg = self.recording.signal is not None
        return corrected(self._automatic, edits, self._labels_without_af, has_ecg=has_ecg)

    @property
    def model(self) -> Model:
        """The fitted parameters in force."""
        return self._settings.model

    @property
    def af_episodes(self) -> Spans:
        """Onset and end in seconds, a row per episode of 30 s or more."""
        return self.beats.af_episodes

    @cached_property
    def events(self) -> "pd.DataFrame":
        """AF, flutter, tachycardias, VF, slow rates and pauses, a row each."""
        return event_table(self.beats, self.recording.start)

    @cached_property
    def windows(self) -> "pd.DataFrame":
        """The methods' measures, a row per 30-minute window."""
        return window_table(self, self._settings)

    @cached_property
    def risk(self) -> "pd.DataFrame":
        """The risk of an AF onset and its alarms, a row a minute, each from the past only."""
        edits, observed, is_whole = (
            self._review.edits,
            self._observed,
            self._settings.part_s == WHOLE,
        )
        beats = self.beats if is_whole else self._corrected(edits)
        if changes_of(edits, "unusable", *BEAT_KINDS):
            observed = as_observed(beats, observed)
        risk = timeline(observed, self.model)
        risk = with_verdicts(risk, self._automatic, beats) if edits else risk
        if is_whole:
            return risk
        return risk[risk["time_s"].between(*self._settings.part_s, "right")].reset_index(drop=True)

    @cached_property
    def summary(self) -> dict[str, Cell]:
        """The row that `screen` writes. None stands for what could not be measured."""
        provenance: tuple[Cell, ...] = self._settings.provenance
        names = (column.name for column in PROVENANCE)
        return self._row() | dict(zip(names, provenance, strict=True))

    def _row(self) -> dict[str, Cell]:
        row = summarize(self, self._settings.features, self._settings.alert_limits)
        automatic = self._part(self._automatic)
        row["content_id"] = self._content.identity(automatic)
        return row | review_cells(row, automatic, self.beats, self._review.edits, self._settings)

    def __repr__(self) -> str:
        title = f"Analysis of {self.recording.name}" if self.recording.name else "Analysis"
        return f"{title}\n{describe(self.summary, self._review.files)}"


class _HoldsSignals(Protocol):
    """An MNE `Raw`."""

    def get_data(self) -> Any: ...


class _HoldsRecord(Protocol):
    """A `wfdb.Record`."""

    p_signal: Any


Source: TypeAlias = str | os.PathLike[str] | Recording | Analysis | _HoldsSignals | _HoldsRecord


def part(beats: Beats, start_s: float, end_s: float) -> Beats:
    """The beats between two times that a user gave."""
    for name, value in (("start_s", start_s), ("end_s", end_s)):
        if not isinstance(value, Real) or not float(value) >= 0:
            raise ArgumentError(f"{name}: expected seconds from the start, got {value!r}")
    if end_s <= start_s:
        raise ArgumentError(f"end_s: must be after start_s ({start_s:g}), got {end_s:g}")
    if start_s > beats.end_s:
        raise ArgumentError(f"start_s: the recording ends at {beats.end_s:g} s, got {start_s:g}")
    return beats.between(float(start_s), float(end_s))


def analyze(
    source: Source,
    *,
    beats: str = "auto",
    fs: float | None = None,
    leads: LeadChoice | None = None,
    values: str | None = None,
    column: str | int | None = None,
    features: Choice = None,
    model: ModelSource = None,
    methods: Choice = None,
    corrections: CorrectionsSource = None,
    alert_limits: LimitsSource = None,
    start_s: float = 0.0,
    end_s: float = math.inf,
    dates: bool = True,
) -> Analysis:
    """Analyse a recording: find its beats, its AF, and how prone it looks to PAF.

    The options from `beats` to `column` tell `read` how to read a path, and are refused for a
    source that is already read.

    Args:
        source: A path, a `Recording`, an MNE `Raw`, a `wfdb.Record`, or an `Analysis`, whose beats
            are then reused.
        beats: `"auto"`, `"detect"`, `"annotations"`, or an annotation file's extension: see `read`.
        fs: The sampling rate in Hz, for files that state none.
        leads: Names, or positions from 0, of the channels to use instead of all ECG leads.
        values: What a text or .npy file holds, if that is ambiguous: see `read`.
        column: The name, or position from 0, of a table's column of intervals or beat times.
        features: `"hrv"`, `"pwave"` or both, to add their columns to the result row.
        model: A file from `pafcore fit`. The default is the shipped model.
        methods: The names of the methods that `windows` holds, such as `"thong,zong"`. The default
            is all of `pafcore.methods.NAMES`.
        corrections: A file from `pafcore review`, or the results that it lies beside. False ignores
            all corrections. The default takes every such file in the current folder, in the
            recording's folder and in those above it.
        alert_limits: From which an event is an alert, such as `"vt_beats=8,pause_s=4"` or a
            mapping. The others are `brady_bpm` and `svt_s`.
        start_s: The start of the part to report on. Times still count from the recording's start,
            and the beats are labelled in the light of all of it.
        end_s: Its end. The default is the end of the recording.
        dates: False leaves every date out. Times of day stay.

    Raises:
        FormatError: The file cannot be read.

    Examples:
        >>> analysis = pafcore.analyze("pafcore-demo/af", features="hrv")
        >>> analysis.summary["finding"], "sdnn_ms" in analysis.summary
        ('af', True)
    """
    reading = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    limits = Limits.checked(alert_limits)
    chosen = feature_names(features), resolve(model), method_names(methods), limits
    settings = Settings(reading, *chosen, dates=dates, part_s=(start_s, end_s))
    if isinstance(source, str | os.PathLike):
        recording = read(source, **vars(reading))
        content = Content(recording, str(Path(source).expanduser()), reading)
        review = _review_of(content, recording.name, corrections)
        return Analysis(recording, settings, _content=content, _review=review)
    if not isinstance(source, Recording | Analysis):
        if (held := read_object(source, reading)) is None:
            raise ArgumentError(
                f"source: expected a path or a Recording, got {type(source).__name__}; "
                "for an array, use Recording.from_ecg, from_beats or from_rr"
            )
        source, reading = held, replace(reading, leads=None, beats="auto")
    for name, default in vars(Options()).items():
        if getattr(reading, name) != default:
            raise ArgumentError(f"{name}: applies to a path, but the source is already read")
    if isinstance(source, Recording):
        content = Content(source)
        review = _review_of(content, source.name, corrections)
        return Analysis(source, settings, _content=content, _review=review)
    options = (features, model, methods, corrections, alert_limits)
    if all(given is None for given in options) and dates and settings.part_s == WHOLE:
        return source
    earlier = source._settings
    changed = replace(
        earlier,
        features=earlier.features if features is None else settings.features,
        model=earlier.model if model is None else settings.model,
        methods=earlier.methods if methods is None else settings.methods,
        alert_limits=earlier.alert_limits if alert_limits is None else limits,
        dates=earlier.dates and dates,
        part_s=earlier.part_s if settings.part_s == WHOLE else settings.part_s,
    )
    recording, content, review = source.recording, source._content, source._review
    if corrections is not None:
        review = _review_of(content, recording.name, corrections)
    return Analysis(
        recording, changed, _observed=source._observed, _content=content, _review=review
    )


def _review_of(content: Content, name: str, corrections: CorrectionsSource) -> Review:
    return find(corrections, [content.path] if content.path else []).review(content, name)
