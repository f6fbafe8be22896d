"""`pafcore compare`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore compare afpdb/p15 afpdb/p16 --method thong")(compare)


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A recording.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another of the same subject.")],
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Such as thong, zong or yang. By default the best one."),
    ] = None,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
) -> None:
    """Tell which of two records of a subject precedes PAF, from the last 30 minutes of each."""
    from pafcore import _compare, methods, read

    chosen = methods.get(method)
    one, two = (
        read(path, beats=beats, fs=fs, leads=leads, values=values, column=column)
        for path in (first, second)
    )
    comparison = _compare.compare(one, two, chosen, model=model)
    typer.echo(repr(comparison))
