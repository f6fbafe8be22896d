"""What a method provides: measures of a stretch, a decision on a pair, and perhaps a fit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, Literal, Protocol, Self, TypeAlias

import numpy as np

from pafcore._data.beats import Beats
from pafcore._data.model import Model, Section
from pafcore._data.recording import Recording
from pafcore._util.errors import ArgumentError
from pafcore._util.types import Floats

WINDOW_S = 1800.0
"""The length of the challenge's records, to which every published threshold refers."""
FULL_ENOUGH = 0.8
"""With less of half an hour, a count is too far from those that the thresholds were set on."""
MIN_EXPOSURE_S = 600.0
"""Counts are scaled up to half an hour, but not from less: one PAC must not become many."""
MIN_INTERVALS = 7
"""Fewer R-R intervals outside AF than this hold no pattern to measure."""

Measures: TypeAlias = dict[str, Any]
"""Numbers by name, NaN where one could not be measured. Arrays are allowed for a fit's sake."""


class Analysed(Protocol):
    """What a method may ask of the analysis that a stretch is part of."""

    @property
    def recording(self) -> Recording: ...
    @property
    def beats(self) -> Beats: ...
    @property
    def model(self) -> Model: ...


@dataclass(frozen=True, eq=False)
class Stretch:
    """Up to half an hour of a recording. The signal, if any, is `analysis.recording.signal`."""

    analysis: Analysed
    beats: Beats
    _measured: dict["Method", Measures] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def last_window(cls, analysis: Analysed) -> Self:
        beats = analysis.beats
        return cls(analysis, beats.between(beats.end_s - WINDOW_S, beats.end_s))

    @cached_property
    def rr_ms(self) -> Floats:
        """The interval that ends at each beat; NaN after a gap and in AF."""
        return np.where(self.beats.in_af, np.nan, self.beats.rr_ms)

    @cached_property
    def is_measurable(self) -> bool:
        return int(np.count_nonzero(~np.isnan(self.rr_ms))) >= MIN_INTERVALS

    def measures(self, method: "Method") -> Measures:
        """A method's measures, taken once however many methods build on them."""
        if method not in self._measured:
            self._measured[method] = method.measure(self)
        return self._measured[method]


@dataclass(frozen=True)
class Step:
    """One test on the way to a decision."""

    test: str
    first: float
    second: float
    rule: str
    """When the test decides, in words and with its thresholds."""
    decided: bool

    @property
    def summary(self) -> str:
        first, second = (
            "not measured" if np.isnan(value) else f"{value:.4g}"
            for value in (self.first, self.second)
        )
        return f"{self.test}: {first} against {second}; {self.rule}"


@dataclass(frozen=True)
class Decision:
    """A method's answer on two records of one subject."""

    paf_prone: bool
    precedes: int | None
    """0 or 1: the record that is nearer to an episode. None on an exact tie."""
    reason: str
    path: tuple[Step, ...] = ()
    """The tests that were tried, in order."""


@dataclass(frozen=True)
class Pair:
    """The measures of two records of one subject, with the truth about them."""

    subject: str
    first: Measures
    second: Measures
    paf_prone: bool
    precedes: int | None
    """None if neither record is known to end at an onset."""
    is_cut: bool = False
    """Whether the two records are windows that were cut from a long recording."""


@dataclass(frozen=True)
class Published:
    """The authors' own scores on the PAF Prediction Challenge, where they gave one."""

    learning_event_1: int | None = None
    """Of 50."""
    learning_event_2: int | None = None
    """Of 25."""
    test_event_1: int | None = None
    """Of 50."""
    test_event_2: int | None = None
    """Of 28."""


class Method(ABC):
    """A way to tell from two records whether a subject has PAF, and which record precedes it.

    A method is a frozen dataclass whose fields are its constants, with the published values as
    defaults. Swapping the two records must swap `precedes` and leave `paf_prone` as it is.

    Attributes:
        name: What `compare` and the command line call it.
        source: The first author and year of its paper.
        published: The authors' own scores on the PAF Prediction Challenge.
        column_names: The keys of `columns`, in order, for the table of windows.
        is_fitted: Whether it needs what `fit` learns. If so, `evaluate afpdb` cross-validates it.
        learns_from_windows: Whether `fit` also takes pairs that were cut from long recordings.
        needs_signal: Whether it has no answer for a recording of beat times alone.

    Examples:
        >>> method = pafcore.methods.get("thong")
        >>> method.source, method.is_fitted
        ('Thong 2004', False)
    """

    name: ClassVar[str]
    source: ClassVar[str]
    published: ClassVar[Published] = Published()
    column_names: ClassVar[tuple[str, ...]] = ()
    is_fitted: ClassVar[bool] = False
    learns_from_windows: ClassVar[bool] = False
    needs_signal: ClassVar[bool] = False

    def __post_init__(self) -> None:
        """A numeric constant keeps the sign of its default, and stays whole if that is."""
        for name, value in vars(self).items():
            default = getattr(type(self), name, None)
            if type(default) in (int, float) and default:
                kind, words = (
                    (Integral, "whole number") if type(default) is int else (Real, "number")
                )
                if not isinstance(value, kind) or not 0 <= float(value) / default < 2**24:
                    raise ArgumentError(f"{name}: expected a {words} like {default}, got {value!r}")

    @property
    def _learner(self) -> "Method":
        """What is measured and fitted to make this method's section of a model."""
        return self

    @abstractmethod
    def measure(self, stretch: Stretch) -> Measures:
        """Take what `decide` and `fit` need, always under the same names.

        Args:
            stretch: Up to half an hour of a recording. It may be empty.

        Examples:
            >>> from pafcore.methods._base import Stretch
            >>> stretch = Stretch.last_window(pafcore.analyze("pafcore-demo/pac_rich"))
            >>> pafcore.methods.get("thong").measure(stretch)["all_pacs"] > 50
            True
        """

    @abstractmethod
    def decide(self, first: Measures, second: Measures, fitted: Section) -> Decision:
        """Answer both of the challenge's questions from the measures of two records.

        Args:
            first: What `measure` gave for one record.
            second: What it gave for the other.
            fitted: The model's section of this method's name, or empty if it has no fit.

        Examples:
            >>> few, many = {"atrial": 1, "atrial_at_end": 0}, {"atrial": 40, "atrial_at_end": 9}
            >>> decision = pafcore.methods.get("langley").decide(few, many, {"atrial_cut_off": 10})
            >>> decision.paf_prone, decision.precedes
            (True, 1)
        """

    def fit(self, pairs: Sequence[Pair]) -> Section:
        """Learn this method's section of a model. It is empty if there is nothing to learn.

        Args:
            pairs: The measures of two records of each subject, with the truth about them.

        Examples:
            >>> from pafcore.methods._base import Pair
            >>> control = Pair("a", {"atrial": 1}, {"atrial": 3}, paf_prone=False, precedes=None)
            >>> patient = Pair("b", {"atrial": 8}, {"atrial": 40}, paf_prone=True, precedes=1)
            >>> pafcore.methods.get("langley").fit([control, patient])
            {'atrial_cut_off': 3.0}
        """
        return {}

    def columns(self, measures: Measures, fitted: Section) -> dict[str, float]:
        """Give the numbers to show for one stretch.

        Args:
            measures: What `measure` gave for it.
            fitted: The model's section of this method's name, or empty if it has no fit.

        Examples:
            >>> pafcore.methods.get("zong_count").columns({"apcs": 12}, {})
            {'apcs': 12}
        """
        return {name: value for name, value in measures.items() if isinstance(value, int | float)}

    def fitted(self, model: Model) -> Section:
        """Give this method's section of a model, which is empty if the method has no fit.

        Args:
            model: The fitted parameters, as in `Analysis.model`.

        Examples:
            >>> model = pafcore.analyze("pafcore-demo/healthy").model
            >>> list(pafcore.methods.get("langley").fitted(model))
            ['atrial_cut_off']
        """
        return model.section(self.name) if self.is_fitted else {}


def larger(first: float, second: float) -> Literal[0, 1] | None:
    """Which value is larger. None if they are equal, or either is NaN."""
    if first > second:
        return 0
    return 1 if second > first else None


def ordinal(record: int) -> str:
    return ("first", "second")[record]
