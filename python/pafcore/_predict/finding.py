"""The answer for a whole recording: its finding, and the reason for it."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from pafcore._data.beats import Beats
from pafcore._data.events import AfStatus, Event, af_events, likely_bursts
from pafcore._data.labels import Q, V
from pafcore._data.model import Model, Section
from pafcore._measures import counts, holter
from pafcore._predict import screening, screening_by_rates
from pafcore._predict.alerts import DEFAULT_LIMITS, Alert, Limits, doubt, find_alerts
from pafcore._predict.screening import MIN_AF_FREE_S, PRONE_SCORE, Ectopy, Scores
from pafcore._util.words import count

Finding: TypeAlias = Literal["af", "paf_prone", "unremarkable", "unusable"]

MIN_USABLE_SHARE, ALWAYS_ENOUGH_S = 0.25, 1800.0
"""A few clear minutes among hours of noise are more likely to be noise too."""
MAX_HIDDEN_SHARE = 0.75
"""Of the beats, V or Q. Ventricular bigeminy reaches half, and still shows the atrial rhythm."""

_RHYTHM_WORDS = {"af": "AF", "flutter": "atrial flutter"}


@dataclass(frozen=True)
class Assessment:
    scores: Scores | None
    finding: Finding
    reason: str
    af_status: AfStatus | None
    alerts: tuple[Alert, ...] = ()
    ectopy: Ectopy | None = None
    """What may count towards a score, by itself or with other recordings."""

    @property
    def paf_score(self) -> float | None:
        return None if self.scores is None else float(self.scores.score[0])

    @property
    def alert_names(self) -> str | None:
        return " ".join(alert.name for alert in self.alerts) or None


def standing(finding: str, af_status: object) -> str:
    """What people are shown: the finding, with possible AF and clean short ECGs set apart."""
    if af_status == "possible":
        return "possible_af"
    return "short" if finding == "unusable" and af_status == "absent" else finding


def assess(beats: Beats, model: Model, limits: Limits = DEFAULT_LIMITS) -> Assessment:
    """The finding is about AF alone, so its reason starts with whatever is more urgent."""
    ectopy = screening.count_ectopy(beats)
    found, alerts = _assess_af(beats, ectopy, model), find_alerts(beats, limits)
    if found.scores or (found.af_status and not _obstacle(beats)):
        found = replace(found, ectopy=ectopy)
    sentences = [f"Alert: {'; '.join(alert.words for alert in alerts)}"] if alerts else []
    if doubtful := doubt(beats, limits, alerts):
        sentences.append(f"{doubtful[0].upper()}{doubtful[1:]}")
    return replace(found, reason=". ".join([*sentences, found.reason]), alerts=tuple(alerts))


def _assess_af(beats: Beats, ectopy: Ectopy, model: Model) -> Assessment:
    if beats.impostor:
        return Assessment(None, "unusable", f"No ECG: the signal looks like {beats.impostor}", None)
    status, fitted = beats.af_status, model.section(screening.SECTION)
    score = _scores(beats, ectopy, fitted) if ectopy.af_free_s >= MIN_AF_FREE_S else None
    if status == "present":
        return Assessment(score, "af", _af_reason(beats), status)
    obstacle, bursts = _obstacle(beats), likely_bursts(beats.events)
    if status == "possible":
        # Never `unremarkable`: someone has to look.
        if obstacle or score is None:
            return Assessment(None, "unusable", _possible_af_reason(beats), status)
        return Assessment(score, "paf_prone", _possible_af_reason(beats), status)
    if score is None:
        needed = f"needs {_length(MIN_AF_FREE_S)}"
        if status == "absent" and not obstacle:
            found = f"No AF of 30 s, but {_bursts_reason(bursts)}" if bursts else "No AF"
            reason = f"{found}; too short for a PAF score, which {needed}"
            return Assessment(
                None, "unusable", f"{reason} ({_length(beats.usable_s)} usable)", status
            )
        found = f"Only {_length(beats.usable_s)} usable" if len(beats) else "No usable beat"
        return Assessment(None, "unusable", _hidden(beats) or f"{found}; screening {needed}", None)
    if obstacle or status is None:
        return Assessment(None, "unusable", obstacle or "The rhythm could not be judged", None)
    evidence = ectopy_words(ectopy, by_timing=beats.labelled_by == "timing")
    if bursts:
        return Assessment(score, "paf_prone", f"{_bursts_reason(bursts)}; {evidence}", status)
    is_prone = bool(score.is_prone(ectopy.pacs)[0])
    if is_prone:
        verdict = "Scores above most healthy people"
    elif score.score[0] < PRONE_SCORE:
        verdict = "Scores within the healthy range"
    elif ectopy.pacs < screening.MIN_PACS or ectopy.af_free_s < holter.MIN_DAY_S:
        verdict = "Too few premature beats to go by"
    else:
        verdict = "Scores at the edge of the healthy range"
    reason = f"{verdict}: {evidence}"
    if score.is_open[0] and (hours := screening.hours_to_settle(ectopy, fitted)):
        length = f"{hours} h" if hours <= 48 else f"{hours // 24} days"
        reason += f". Monitoring for {length} would probably settle it"
    elif score.is_open[0] and ectopy.af_free_s < holter.MIN_DAY_S:
        reason += ". Longer monitoring is needed to settle it"
    return Assessment(score, "paf_prone" if is_prone else "unremarkable", reason, status)


def _scores(beats: Beats, ectopy: Ectopy, fitted: Section) -> Scores:
    if screening_by_rates.applies(fitted):
        return screening_by_rates.scores(beats, ectopy, fitted)
    return screening.scores(ectopy.evidence, fitted)


def ectopy_words(ectopy: Ectopy, *, by_timing: bool) -> str:
    noun = "premature beat" if by_timing else "PAC"
    pacs = count(ectopy.pacs, noun) if ectopy.pacs else f"no {noun}"
    text = f"{pacs} in {_length(ectopy.af_free_s)} without AF"
    if not ectopy.pacs:
        return text
    early = f"about {many:,}" if (many := round(ectopy.resetting_pacs)) else "none"
    text += f" ({ectopy.pacs / ectopy.hours:.1f} an hour; {early} very early and clearly atrial)"
    return f"{text}. Timing alone cannot rule out ventricular beats" if by_timing else text


def _obstacle(beats: Beats) -> str | None:
    """Why finding no AF does not clear a recording, if it does not."""
    duration_s = beats.end_s - beats.start_s
    if beats.usable_s < min(MIN_USABLE_SHARE * duration_s, ALWAYS_ENOUGH_S):
        return f"Only {_length(beats.usable_s)} of {_length(duration_s)} usable"
    return _hidden(beats)


def _hidden(beats: Beats) -> str | None:
    if (unknown := int(np.count_nonzero(beats.codes == Q))) > len(beats) / 2:
        share = f"{unknown / len(beats):.0%}"
        return f"{share} of the beats are paced or unclassified, which hides the atrial rhythm"
    if (hidden := unknown + int(np.count_nonzero(beats.codes == V))) > MAX_HIDDEN_SHARE * len(
        beats
    ):
        share = f"{hidden / len(beats):.0%}"
        return f"{share} of the beats are ventricular or unknown, which hides the atrial rhythm"
    return None


def _af_reason(beats: Beats) -> str:
    rhythm = _rhythm_words(af_events(beats.events, "likely"))
    if not len(episodes := beats.af_episodes):
        return (
            f"{rhythm[0].upper()}{rhythm[1:]} in an ECG of {_length(beats.end_s - beats.start_s)}"
        )
    burden = counts.af_burden(beats)
    longest = _length(float((episodes[:, 1] - episodes[:, 0]).max()))
    lasting = f"the longest {longest}" if len(episodes) > 1 else f"lasting {longest}"
    share = f"{burden:.1%}" if burden >= 0.001 else "under 0.1%"
    return f"{count(len(episodes), 'episode')} of {rhythm}, {lasting}: {share} of the usable time"


def _possible_af_reason(beats: Beats) -> str:
    if not (found := af_events(beats.events, "possible")):
        return f"Possible AF: {_bursts_reason(likely_bursts(beats.events))}, in a short ECG"
    longest = _length(max(event.duration_s for event in found))
    extent = f"{len(found):,} stretches, the longest {longest}" if len(found) > 1 else longest
    by_timing = all(event.evidence == "timing" for event in found)
    cause = "beat times alone cannot confirm it" if by_timing else "the ECG leaves it in doubt"
    if any(event.evidence == "reviewer" for event in found):
        cause = "it awaits a third reader"
    return f"Possible {_rhythm_words(found)} ({extent}); {cause}"


def _bursts_reason(bursts: list[Event]) -> str:
    longest = _length(max(event.duration_s for event in bursts))
    lasting = f"the longest {longest}" if len(bursts) > 1 else f"lasting {longest}"
    return f"{count(len(bursts), 'burst')} of AF, {lasting}"


def _rhythm_words(found: list[Event]) -> str:
    rhythms = {event.rhythm for event in found}
    return " and ".join(words for name, words in _RHYTHM_WORDS.items() if name in rhythms) or "AF"


def _length(seconds: float) -> str:
    if seconds < MIN_AF_FREE_S:
        return f"{int(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
