"""`pafcore study`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._util.errors import ArgumentError
from pafcore._util.words import count

EPILOG = "Example: pafcore study results.csv --patients patients.xlsx --by arm -o study"


def register(app: typer.Typer) -> None:
    app.command(epilog=EPILOG)(study)


def study(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A table that `screen` wrote.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write in.")
    ] = Path("pafcore-study"),
    patients: Annotated[
        Path | None,
        typer.Option(metavar="SHEET", help="CSV or Excel, with the columns record and patient."),
    ] = None,
    patient_from: Annotated[
        str | None,
        typer.Option(
            metavar="folder|record",
            help="Without a sheet: a patient for each folder, or for each recording.",
        ),
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The sheet's column that has the groups.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Other columns of the sheet to copy, such as age,sex."),
    ] = None,
    no_dates: _options.NoDates = False,
    model: _options.ModelFile = None,
    corrections: _options.Corrections = None,
    archive: _options.MovedArchive = None,
    overwrite: _options.OverwriteInFolder = False,
) -> None:
    """Sum up results by patient, and write a study's page, tables and figures."""
    from pafcore._cli._terminal import printable
    from pafcore._data.model import resolve
    from pafcore._study import folder, page, tables
    from pafcore._study import patients as by_patient

    if patients is None and patient_from is None:
        raise ArgumentError("study: give --patients SHEET, or --patient-from folder or record")
    kept = by_patient.column_names([*[by or ""], *",".join(keep or ()).split(",")])
    fitted, reviews = resolve(model), _options.corrections_source(corrections)
    found = by_patient.study(
        results, patients, kept, patient_from, fitted, reviews, dates=not no_dates, archive=archive
    )
    files = page.study_files(found, kept[0] if by else None, kept, fitted)
    folder.save(output, files, overwrite=overwrite)
    for line in by_patient.problem_lines(found.problems):
        typer.echo(printable(f"pafcore: warning: {line}"), err=True)
    statuses = tables.analysed(found)["af_status"].tolist()
    whys = tables.to_monitor(found)["why"].tolist()
    lines = [
        f"Analysed {len(statuses):,} of {count(len(found.patients), 'patient')}: AF in "
        f"{statuses.count('present'):,}, possible AF in {statuses.count('possible'):,}",
        f"Without AF: {whys.count(tables.PRONE):,} prone to PAF, and "
        f"{whys.count(tables.NOT_SETTLED):,} whom this much recording does not settle",
        f"Page: {output / folder.INDEX}",
    ]
    if alerted := len(tables.alerted(found)):
        lines.insert(0, f"ALERTS in {count(alerted, 'recording')}: read these first")
    typer.echo("\n".join(map(printable, lines)))
