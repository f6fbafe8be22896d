"""Scoring against reference databases: a module per evaluation, registered here.

Each evaluation is a function `(request: Request) -> Result`.
"""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from pafcore._util.errors import ArgumentError

if TYPE_CHECKING:
    from pafcore._evaluate._tables import Result

# Database -> task -> "module.function".
EVALUATIONS: dict[str, dict[str, str]] = {
    "afpdb": {"pairs": "afpdb.evaluate", "af": "af.evaluate_afpdb"},
    # Beat detection and labels.
    "mitdb": {"beats": "beats.evaluate", "af": "af.evaluate"},
    "svdb": {"beats": "beats.evaluate"},
    "nstdb": {"beats": "beats.evaluate"},
    # AF, and long recordings.
    "ltafdb": {
        "af": "af.evaluate",
        "screening": "long_screening.evaluate",
        "risk": "long_risk.evaluate",
    },
    "nsrdb": {"af": "af.evaluate"},
    "nsr2db": {"af": "af.evaluate"},
    "afdb": {"af": "af.evaluate"},
    "cpsc2021": {"beats": "beats.evaluate", "af": "af.evaluate"},
    # P waves.
    "ludb": {
        "p-waves": "ludb.evaluate",
        "one-lead": "ludb.evaluate_one_lead",
        "holter": "ludb.evaluate_holter",
        "neurokit2": "ludb.evaluate_neurokit2",
    },
}
# The options that only some evaluations heed: field -> its flag, and a pattern of their names.
_SPECIAL_OPTIONS = {
    "methods": ("--method", "afpdb|long_risk"),
    "healthy": ("--healthy", "long_|af.evaluate$"),
    "train_with": ("--train-with", "afpdb|beats"),
    "plots": ("--plots", "long_|ludb"),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked `pafcore evaluate` for."""

    database: str
    directory: Path
    methods: tuple[str, ...] = ()
    """The methods to score; empty for all."""
    beats: str = "auto"
    model: Path | None = None
    healthy: tuple[Path, ...] = ()
    """Folders of long recordings of people without AF, for screening."""
    train_with: Path | None = None
    """The folder of the other databases that each fold of a cross-validation trains on."""
    plots: Path | None = None
    """The folder to draw figures in."""
    seed: int = 0


def evaluate(request: Request, task: str | None = None) -> dict[str, "Result"]:
    """The result of each of the database's tasks, or of the one named."""
    if request.database not in EVALUATIONS:
        known = ", ".join(EVALUATIONS)
        raise ArgumentError(f"database: expected one of {known}, got {request.database!r}")
    tasks = EVALUATIONS[request.database]
    if task is not None and task not in tasks:
        raise ArgumentError(f"task: {request.database} has {', '.join(tasks)}, not {task!r}")
    for folder in (request.directory, *request.healthy):
        if not folder.is_dir():
            raise ArgumentError(f"{folder}: no such folder")
    chosen = [task] if task else list(tasks)
    for option, (flag, takers) in _SPECIAL_OPTIONS.items():
        if getattr(request, option) and not any(re.match(takers, tasks[name]) for name in chosen):
            raise ArgumentError(
                f"{flag}: has no effect on {request.database}, task {' or '.join(chosen)}"
            )
    results = {}
    for name in chosen:
        module, function = tasks[name].split(".")
        results[name] = getattr(import_module(f"{__name__}.{module}"), function)(request)
    return results
