"""`pafcore compare`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._cli.report import check_page_path
from pafcore._util.files import write_text


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore compare afpdb/p15 afpdb/p16 --method thong")(compare)


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A recording.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another of the same subject.")],
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as thong, zong or yang. By default combined."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the pair as an HTML page.")
    ] = None,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
    corrections: _options.Corrections = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let the report replace a file of another kind.")
    ] = False,
) -> None:
    """Tell which of two records of a subject precedes PAF, from the last 30 minutes of each."""
    import pafcore
    from pafcore._cli._terminal import print_applied

    chosen = pafcore.methods.get(method)
    if report is not None:
        check_page_path(report, overwrite)
    one, two = (
        pafcore.analyze(
            path,
            beats=beats,
            fs=fs,
            leads=leads,
            values=values,
            column=column,
            model=model,
            corrections=_options.corrections_source(corrections),
        )
        for path in (first, second)
    )
    print_applied(one._review.files + two._review.files)
    comparison = pafcore.compare(one, two, chosen)
    typer.echo(repr(comparison))
    if report is not None:
        from pafcore._report import pair_page

        write_text(report, pair_page(comparison))
        typer.echo(f"Wrote {report}")
