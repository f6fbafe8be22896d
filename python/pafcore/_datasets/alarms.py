"""The databases of ventricular rhythms and bedside alarms."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pafcore._data import spans
from pafcore._util.errors import FormatError
from pafcore._util.types import Spans

KINDS = {
    "asystole": "asystole",
    "bradycardia": "bradycardia",
    "tachycardia": "tachycardia",
    "ventricular_tachycardia": "vt",
    "ventricular_flutter_fib": "vf",
}
"""The names in cinc2015's headers."""
ALARM_AT_S = 300.0
"""Or at the end of a record that was cut shorter."""
LABELLED_S = 18.0
"""`ventricular_runs` holds all that lie within so long before the alarm."""
_RUNS_FILE = Path(__file__).with_name("cinc2015_runs.tsv")


@dataclass(frozen=True)
class Alarm:
    path: Path
    kind: str
    is_true: bool

    @property
    def subject(self) -> str:
        return f"cinc2015/{self.path.name}"


def read_alarms(folder: Path) -> Iterator[Alarm]:
    """The records of the PhysioNet Challenge 2015, with the verdicts of its experts."""
    for header in sorted(folder.glob("*.hea")):
        lines = header.read_text("latin-1").lower().splitlines()
        comments = [line.lstrip("# ").strip() for line in lines if line.startswith("#")]
        kinds = [KINDS[comment] for comment in comments if comment in KINDS]
        if not kinds or not {"true alarm", "false alarm"} & set(comments):
            raise FormatError(f"{header}: does not give the kind of alarm, and whether it was true")
        yield Alarm(header.with_suffix(""), kinds[0], "true alarm" in comments)


@cache
def ventricular_runs() -> dict[str, dict[str, Spans]]:
    """By record and rhythm, in seconds from the alarm. They are for training alone.

    The challenge says only whether an alarm was true. These bounds are model-labelled, from plots
    of the true alarms in which they are plain. `unsure` is what may or may not be a run, as in a
    few alarms that were false by the challenge's stricter definition.
    """
    found: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    with _RUNS_FILE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            found[row["record"]][row["rhythm"]].append((float(row["from_s"]), float(row["to_s"])))
    return {
        record: {rhythm: spans.union(own[rhythm]) for rhythm in ("vt", "vf", "unsure")}
        for record, own in found.items()
    }
