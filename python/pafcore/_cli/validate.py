"""`pafcore validate`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._util.words import count


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore validate labels.csv -o validation")(validate)


def validate(
    labels: Annotated[
        Path,
        typer.Argument(
            metavar="LABELS",
            help="CSV or Excel with the column record, and af, onset_s and end_s, or annotations; "
            "or a folder of annotated WFDB records.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write a page, the strips and the tables here."
        ),
    ] = None,
    annotator: Annotated[
        str, typer.Option(metavar="EXT", help="For a folder: the extension of the labels' files.")
    ] = "atr",
    jobs: _options.Jobs = None,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
    no_dates: _options.NoDates = False,
    overwrite: _options.OverwriteInFolder = False,
) -> None:
    """Score pafcore's findings against your own labels of AF."""
    import pafcore
    from pafcore._cli._terminal import printable
    from pafcore._study.folder import INDEX

    found = pafcore.validate(
        labels,
        jobs,
        annotator=annotator,
        beats=beats,
        fs=fs,
        leads=leads,
        values=values,
        column=column,
        model=model,
        dates=not no_dates,
    )
    typer.echo("\n".join(map(printable, repr(found).split("\n"))))
    disagreements = count(len(found.disagreements), "disagreement")
    if output is None:
        typer.echo(f"\n{disagreements}. For a page with their strips, pass -o DIR.")
    else:
        found.save(output, overwrite=overwrite)
        typer.echo(f"\n{disagreements}. Page: {output / INDEX}")
