"""Checks a request against the catalogue, and runs its evaluations."""

from collections.abc import Callable

from pafcore._evaluate import af, af_strips, afpdb, alerts, beats, long_risk, long_screening, ludb
from pafcore._evaluate._tables import Result
from pafcore._evaluate.catalogue import EVALUATIONS, Evaluation, Option
from pafcore._evaluate.request import Request
from pafcore._util.errors import ArgumentError

FUNCTIONS: dict[Evaluation, Callable[[Request], Result]] = {
    Evaluation.PAIRS: afpdb.evaluate,
    Evaluation.AF_AFTER_ONSETS: af.evaluate_afpdb,
    Evaluation.BEATS: beats.evaluate,
    Evaluation.AF: af.evaluate,
    Evaluation.AF_IN_STRIPS: af_strips.evaluate,
    Evaluation.ALERTS: alerts.evaluate,
    Evaluation.BEDSIDE_ALARMS: alerts.evaluate_alarms,
    Evaluation.SCREENING: long_screening.evaluate,
    Evaluation.RISK: long_risk.evaluate,
    Evaluation.P_WAVES: ludb.evaluate,
    Evaluation.P_WAVES_ONE_LEAD: ludb.evaluate_one_lead,
    Evaluation.P_WAVES_HOLTER: ludb.evaluate_holter,
    Evaluation.P_WAVES_NEUROKIT2: ludb.evaluate_neurokit2,
}


def evaluate(request: Request, task: str | None = None) -> dict[str, Result]:
    """The result of each of the database's tasks, or of the one named."""
    if request.database not in EVALUATIONS:
        known = ", ".join(EVALUATIONS)
        raise ArgumentError(f"database: expected one of {known}, got {request.database!r}")
    offered = EVALUATIONS[request.database]
    if not (chosen := [one for one in offered if task in (None, one.task)]):
        tasks = ", ".join(one.task for one in offered)
        raise ArgumentError(f"task: {request.database} has {tasks}, not {task!r}")
    for folder in (request.directory, *request.healthy, *request.ill):
        if not folder.is_dir():
            raise ArgumentError(f"{folder}: no such folder")
    if task is None and len(chosen) > 1 and not alerts.signal_records(request.directory):
        # The other tasks can do with annotations.
        chosen = [one for one in chosen if FUNCTIONS[one] is not alerts.evaluate]
    _refuse_idle_options(request, chosen)
    return {one.task: FUNCTIONS[one](request) for one in chosen}


def _refuse_idle_options(request: Request, chosen: list[Evaluation]) -> None:
    for option, flag, value in (
        (Option.METHOD, "--method", request.methods),
        (Option.HEALTHY, "--healthy", request.healthy),
        (Option.ILL, "--ill", request.ill),
        (Option.TRAIN_WITH, "--train-with", request.train_with),
        (Option.PLOTS, "--plots", request.plots),
    ):
        if value and not any(option in one.heeds for one in chosen):
            tasks = " or ".join(one.task for one in chosen)
            raise ArgumentError(f"{flag}: has no effect on {request.database}, task {tasks}")
