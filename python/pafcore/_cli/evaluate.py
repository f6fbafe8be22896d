"""`pafcore evaluate`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._evaluate.catalogue import EVALUATIONS, Evaluation
from pafcore._evaluate.request import Request

TASKS = dict.fromkeys(evaluation.task for evaluation in Evaluation)


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore evaluate afpdb data/afpdb -o subjects.csv")(evaluate)


def evaluate(
    database: Annotated[str, typer.Argument(help=f"One of {', '.join(EVALUATIONS)}.")],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of its records.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write a CSV row per record or subject."),
    ] = None,
    task: Annotated[
        str | None,
        typer.Option(help=f"Run only this one of the database's tasks: {', '.join(TASKS)}."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Score only this method. May be repeated."),
    ] = None,
    beats: Annotated[str, typer.Option(help="Where beats come from, as for screen.")] = "auto",
    model: Annotated[
        Path | None, typer.Option(help="Score this model file, in place of cross-validating.")
    ] = None,
    healthy: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR", help="A folder of healthy days, to score screening. May be repeated."
        ),
    ] = None,
    ill: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR",
            help="A folder of days of people with other heart disease, to score screening. "
            "May be repeated.",
        ),
    ] = None,
    train_with: Annotated[
        Path | None,
        typer.Option(
            metavar="DATA",
            help="For afpdb: cross-validate the combined method's regression in place of its vote, "
            "with windows of the ltafdb, nsrdb and nsr2db folders in DATA. For the tasks beats, "
            "af and alerts: cross-validate the networks on the databases in DATA, in an hour.",
        ),
    ] = None,
    plots: Annotated[Path | None, typer.Option(help="Draw the figures in this folder.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="For folds and bootstrap intervals.")] = 0,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let -o replace a file of another kind.")
    ] = False,
) -> None:
    """Score pafcore against a reference database."""
    from pafcore._evaluate import run
    from pafcore._evaluate._tables import check_records_path, write_records

    if output is not None:
        check_records_path(output, overwrite=overwrite)
    request = Request(
        database=database,
        directory=directory,
        methods=tuple(method or ()),
        beats=beats,
        model=model,
        healthy=tuple(healthy or ()),
        ill=tuple(ill or ()),
        train_with=train_with,
        plots=plots,
        seed=seed,
    )
    results = run.evaluate(request, task)
    typer.echo("\n\n".join(str(table) for result in results.values() for table in result.tables))
    if output is not None:
        write_records(results, output)
