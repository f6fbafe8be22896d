"""Times, amounts and findings as a reader sees them."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from pafcore._corrections.disputes import Dispute
from pafcore._data.events import Event
from pafcore._data.recording import Recording
from pafcore._util.words import DAY_S, duration

MISSING = "\N{EN DASH}"

FINDINGS = {
    "alert": "Alert",
    "af": "AF found",
    "possible_af": "Possible AF",
    "paf_prone": "PAF-prone",
    "unremarkable": "Unremarkable",
    "short": "No AF; too short",
    "unusable": "Unusable",
    "error": "Failed",
}
HEADLINES = {
    "af": "Atrial fibrillation was recorded",
    "possible_af": "Possible AF, which someone should look at",
    "paf_prone": "No AF recorded, but the rhythm looks prone to it",
    "unremarkable": "No AF recorded, and no sign of being prone to it",
    "short": "No AF; too short for a PAF score",
    "unusable": "This recording cannot be judged",
}
OPEN_HEADLINE = "No AF recorded; this recording does not settle whether the rhythm is prone to it"
DISPUTED_HEADLINE = "Possible AF, on a recording that its readers have left disputed"
FLUTTER_HEADLINE = "Atrial flutter was recorded"
BURST_HEADLINE = "No AF of 30 s was recorded, but shorter bursts of it were"
RHYTHMS = {
    "af": "AF",
    "flutter": "Atrial flutter",
    "af_burst": "AF burst",
    "svt": "Supraventricular tachycardia",
    "pause": "Pause",
    "vf": "Ventricular fibrillation or flutter",
    "vt": "Ventricular tachycardia",
    "brady": "Bradycardia",
}
EVIDENCE = {"ecg": "the ECG", "timing": "beat times", "reviewer": "a reviewer"}


@dataclass(frozen=True)
class Clock:
    """Names moments by the clock if the start is known, and otherwise by the time since it."""

    start_s: float | None
    """Seconds after midnight."""
    duration_s: float

    @classmethod
    def of(cls, recording: Recording) -> Self:
        start = recording.start
        start_s = None if start is None else start.hour * 3600 + start.minute * 60 + start.second
        return cls(start_s, recording.duration_s)

    @property
    def shows_days(self) -> bool:
        if self.start_s is None:
            return self.duration_s > 2 * DAY_S
        return self.start_s + self.duration_s > DAY_S

    def __call__(self, time_s: float) -> str:
        seconds = int(time_s + (self.start_s or 0))
        day = f"day {seconds // DAY_S + 1}, " if self.shows_days else ""
        seconds = seconds % DAY_S if self.shows_days else seconds
        return f"{day}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def started(recording: Recording) -> str:
    form = "%Y-%m-%d %H:%M" if isinstance(recording.start, datetime) else "%H:%M"
    return "" if recording.start is None else f"started {recording.start.strftime(form)}"


def number(value: object) -> str:
    """Whole numbers in full, others to three significant digits, and a dash for a missing one."""
    if not isinstance(value, int | float) or math.isnan(value):
        return MISSING
    if abs(value) >= 100 or float(value).is_integer():
        return f"{value + 0:,.0f}"
    return f"{value:.3g}"


def percent(share: float) -> str:
    """Never rounds a part to none or to all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 - 1e-9 else f"{share:.1%}".replace(".0%", "%")


def event_name(event: Event) -> str:
    name = RHYTHMS[event.rhythm]
    if event.certainty == "likely":
        return name
    return f"Possible {name if name.startswith('AF') else name.lower()}"


def verdicts(dispute: Dispute | None) -> list[str]:
    """What each of the readers says."""
    if dispute is None:
        return []
    name = RHYTHMS[dispute.rhythm]
    none = f"no {name if name.startswith('AF') else name.lower()}"
    return [f"{by}: {RHYTHMS[said] if said else none}" for by, said in dispute.verdicts.items()]


def event_length(event: Event) -> str:
    return (
        f"{event.duration_s:.1f} s"
        if event.duration_s < 10 or event.rhythm == "pause"
        else duration(event.duration_s)
    )
