"""`pafcore annotate`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pafcore._cli import _options

if TYPE_CHECKING:
    from pafcore._review.desk import Desk

_LEFT_OUT_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore annotate pafcore-demo/af -o annotations")(annotate)


def annotate(
    record: Annotated[
        Path,
        typer.Argument(metavar="RECORD", help="A recording, or results that were reviewed."),
    ],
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
    corrections: _options.Corrections = None,
    archive: _options.MovedArchive = None,
) -> None:
    """Write beats, rhythm and unusable stretches as WFDB annotations.

    Given results, write each recording that a reader has settled as a whole WFDB record with an
    .atr file, and a labels.csv: a database for `evaluate` and `fit`.
    """
    from pafcore import analyze
    from pafcore._archive import is_results
    from pafcore._cli._terminal import print_applied
    from pafcore._review.export import write_annotations
    from pafcore.io.formats import annotation_base
    from pafcore.io.wfdb import writer

    if is_results(record):
        from pafcore._data.model import resolve
        from pafcore._review.start import open_desk
        from pafcore.io import Options

        reading = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
        chosen = None if corrections is None else Path(corrections)
        desk = open_desk(
            record, resolve(model), reading=reading, archive=archive, corrections=chosen
        )
        _export(desk, output, overwrite)
        return
    analysis = analyze(
        record,
        beats=beats,
        fs=fs,
        leads=leads,
        values=values,
        column=column,
        model=model,
        corrections=_options.corrections_source(corrections),
    )
    recording, found = analysis.recording, analysis.beats
    base = annotation_base(str(record.expanduser()))
    path = writer.annotation_path(base, output, annotator)
    fs_out = writer.tick_rate(recording, base)
    write_annotations(found, analysis._review.edits, fs_out, path, overwrite=overwrite)
    print_applied(analysis._review.files)
    for warning in recording.warnings:
        typer.echo(f"pafcore: warning: {warning}", err=True)
    typer.echo(
        f"Wrote {path} (beats: {len(found):,}, labelled by {found.labelled_by}; "
        f"AF episodes: {len(found.af_episodes)}; events: {len(found.events):,})"
    )


def _export(desk: "Desk", folder: Path, overwrite: bool) -> None:
    from pafcore._cli._terminal import EXIT_SOME_FAILED, print_applied, printable
    from pafcore._review.export import LABELS, LEFT_OUT, export
    from pafcore._util.words import count

    outcomes = export(desk, folder, overwrite=overwrite)
    print_applied(desk.applied())
    left_out = [one for one in outcomes if one.cause]
    for name, cause, is_failure in left_out[:_LEFT_OUT_SHOWN]:
        typer.echo(printable(f"{'error' if is_failure else 'left out'}: {name}: {cause}"), err=True)
    written = count(len(outcomes) - len(left_out), "settled recording")
    typer.echo(f"Wrote {written} to {folder}. Check {LABELS} there before you fit on it.")
    if left_out:
        typer.echo(f"Left out {len(left_out):,}: {folder / LEFT_OUT} names them all.")
    if any(one.is_failure for one in left_out):
        raise typer.Exit(EXIT_SOME_FAILED)
