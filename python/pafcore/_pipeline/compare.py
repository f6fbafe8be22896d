"""Which of two records of a subject precedes PAF?"""

from dataclasses import dataclass
from functools import partial

from pafcore import methods
from pafcore._corrections.ledger import CorrectionsSource
from pafcore._data import spans
from pafcore._data.model import ModelSource
from pafcore._measures import counts
from pafcore._pipeline.analysis import Analysis, Source, analyze
from pafcore._predict.alerts import find_alerts
from pafcore._util.errors import ArgumentError
from pafcore.methods._base import FULL_ENOUGH, WINDOW_S, Method, Step, Stretch, ordinal


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """A method's answer on two records of one subject. Make one with `pafcore.compare`.

    Attributes:
        method: The method's name.
        paf_prone: Whether the subject appears to have PAF: event 1 of the challenge.
        precedes: The record that is nearer to an episode, 0 or 1, or None on an exact tie: event 2.
        reason: The deciding test, with its numbers.
        path: The tests that were tried, in order. Each has its name as `test`, the two values as
            `first` and `second`, its `rule` in words, and whether it `decided`.
        measures: The method's numbers for each record.
        notes: What limits the answer, such as a short record or beats labelled by timing alone.
        analyses: The analysis of each record.

    Examples:
        >>> comparison = pafcore.compare("pafcore-demo/healthy", "pafcore-demo/pac_rich")
        >>> comparison.names[comparison.precedes]
        'pac_rich'
    """

    method: str
    paf_prone: bool
    precedes: int | None
    reason: str
    path: tuple[Step, ...]
    measures: tuple[dict[str, float], dict[str, float]]
    notes: tuple[str, ...]
    analyses: tuple[Analysis, Analysis]

    @property
    def names(self) -> tuple[str, str]:
        """The names of the two records."""
        first, second = (analysis.recording.name for analysis in self.analyses)
        return first or "first record", second or "second record"

    def __repr__(self) -> str:
        if self.precedes is None:
            nearer = "a tie"
        else:
            nearer = f"{self.names[self.precedes]} ({ordinal(self.precedes)})"
        lines = [
            f"{' and '.join(self.names)}, by {self.method}",
            f"  Prone to PAF:         {'yes' if self.paf_prone else 'no'}",
            f"  Nearer to an episode: {nearer}",
            f"  Reason:               {self.reason}",
            *(f"  Note:                 {note}" for note in self.notes),
        ]
        return "\n".join(lines)


def compare(
    first: Source,
    second: Source,
    method: str | Method | None = None,
    *,
    model: ModelSource = None,
    corrections: CorrectionsSource = None,
) -> Comparison:
    """Tell from two records of one subject whether they have PAF, and which record precedes it.

    The last 30 minutes of each record are compared, leaving out AF and unusable time.

    Args:
        first: One record, as a path, a `Recording` or an `Analysis`.
        second: The other record.
        method: One of `pafcore.methods.NAMES`, or a method with constants of your own. The
            default is `pafcore.methods.DEFAULT`.
        model: A file from `pafcore fit`. The default is the shipped model.
        corrections: A file from `pafcore review`, or False for none: see `analyze`.

    Raises:
        ArgumentError: A record has too few usable beats outside AF, or lacks an ECG that the
            method needs.

    Examples:
        >>> comparison = pafcore.compare("pafcore-demo/healthy", "pafcore-demo/pac_rich", "thong")
        >>> comparison.paf_prone, comparison.precedes
        (True, 1)
    """
    chosen = methods.get(method)
    analysed = partial(analyze, model=model, corrections=corrections)
    analyses = analysed(first), analysed(second)
    if analyses[0].model.fingerprint != analyses[1].model.fingerprint:
        raise ArgumentError("model: the two records were analysed with different models; name one")
    fitted = chosen.fitted(analyses[0].model)
    stretches = [Stretch.last_window(analysis) for analysis in analyses]
    alerts, notes = [], []
    for record, (analysis, stretch) in enumerate(zip(analyses, stretches, strict=True)):
        name = analysis.recording.name or f"{ordinal(record)} record"
        _check(stretch, chosen, name)
        found = find_alerts(analysis.beats, analysis._settings.alert_limits)
        alerts += [f"{name}: ALERT: {alert.words}" for alert in found]
        notes += [f"{name}: {note}" for note in _limits(stretch)]
    one, two = map(chosen.measure, stretches)
    decision = chosen.decide(one, two, fitted)
    return Comparison(
        method=chosen.name,
        paf_prone=bool(decision.paf_prone),
        precedes=decision.precedes,
        reason=decision.reason,
        path=decision.path,
        measures=(chosen.columns(one, fitted), chosen.columns(two, fitted)),
        notes=(*alerts, *notes),
        analyses=analyses,
    )


def _check(stretch: Stretch, method: Method, name: str) -> None:
    if method.needs_signal and stretch.analysis.recording.signal is None:
        raise ArgumentError(f"{name}: {method.name} needs an ECG, and this has only beat times")
    if not stretch.is_measurable:
        cause = "is in AF" if len(stretch.beats.af_episodes) else "has too few usable beats"
        raise ArgumentError(f"{name}: nothing to compare, since its last half hour {cause}")


def _limits(stretch: Stretch) -> list[str]:
    beats = stretch.beats
    limits = list(stretch.analysis.recording.warnings)
    if isinstance(stretch.analysis, Analysis) and stretch.analysis._review.edits:
        limits.append("a reader's corrections were applied")
    if beats.labelled_by == "timing":
        limits.append("labelled by timing alone, which cannot tell atrial beats from ventricular")
    if beats.start_s > 60:
        limits.append("only its last 30 minutes were compared")
    if af_s := spans.total_s(beats.af_episodes):
        limits.append(f"has {af_s:.0f} s of AF, in which no PAC is counted")
    if (free_s := counts.af_free_s(beats)) < FULL_ENOUGH * WINDOW_S:
        limits.append(f"has {free_s / 60:.1f} usable minutes outside AF; the methods expect 30")
    return limits
