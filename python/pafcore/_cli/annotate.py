"""`pafcore annotate`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore annotate pafcore-demo/af -o annotations")(annotate)


def annotate(
    record: _options.Record,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write in.")
    ],
    annotator: Annotated[str, typer.Option(metavar="EXT", help="The file's extension.")] = "paf",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file of that name.")
    ] = False,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
) -> None:
    """Write beats, rhythm and unusable stretches as WFDB annotations."""
    from pafcore import analyze
    from pafcore.io.formats import annotation_base
    from pafcore.io.wfdb import writer

    analysis = analyze(
        record, beats=beats, fs=fs, leads=leads, values=values, column=column, model=model
    )
    recording, found = analysis.recording, analysis.beats
    base = annotation_base(str(record.expanduser()))
    path = writer.annotation_path(base, output, annotator)
    writer.write(found, writer.tick_rate(recording, base), path, overwrite=overwrite)
    for warning in recording.warnings:
        typer.echo(f"pafcore: warning: {warning}", err=True)
    typer.echo(
        f"Wrote {path} (beats: {len(found):,}, labelled by {found.labelled_by}; "
        f"AF episodes: {len(found.af_episodes)}; events: {len(found.events):,})"
    )
