"""`pafcore report`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._util.errors import ArgumentError
from pafcore._util.files import check_replaceable, write_text


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore report pafcore-demo/af -o af.html")(report)


def report(
    source: Annotated[
        Path,
        typer.Argument(metavar="SOURCE", help="A recording, or a table that `screen` wrote."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
    corrections: _options.Corrections = None,
    alert_limits: _options.AlertLimits = None,
    no_dates: _options.NoDates = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file that is not a pafcore page.")
    ] = False,
) -> None:
    """Write one HTML page: the evidence for a recording, or the overview of an archive."""
    from pafcore import _report
    from pafcore._archive import is_results, read_results
    from pafcore._cli._terminal import print_applied
    from pafcore._pipeline.analysis import analyze

    check_page_path(output, overwrite)
    if is_results(source):
        page = _report.overview_page(read_results(source))
    else:
        analysis = analyze(
            source,
            beats=beats,
            fs=fs,
            leads=leads,
            values=values,
            column=column,
            model=model,
            corrections=_options.corrections_source(corrections),
            alert_limits=alert_limits,
            dates=not no_dates,
        )
        print_applied(analysis._review.files)
        page = _report.recording_page(analysis)
    write_text(output, page)
    typer.echo(f"Wrote {output}")


def check_page_path(path: Path, overwrite: bool) -> None:
    """Refuses, before any work is done, a path where a page would be lost or do harm."""
    from pafcore._archive.pages import is_page

    if path.suffix.lower() not in (".html", ".htm"):
        raise ArgumentError(f"{path}: a report is a web page, so its name must end in .html")
    check_replaceable(path, is_page, overwrite=overwrite)
