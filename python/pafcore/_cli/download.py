"""`pafcore download`"""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore download afpdb data/afpdb")(download)


def download(
    database: Annotated[
        str,
        typer.Argument(
            help="afpdb, mitdb, svdb, nstdb, ltafdb, afdb, cpsc2021, ludb, nsrdb, nsr2db, chf2db, "
            "cudb or vfdb."
        ),
    ],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to fill.")],
) -> None:
    """Fetch a reference database from PhysioNet, for `pafcore evaluate`.

    Running it again continues an interrupted download. It has been tested against a local server
    only, not against PhysioNet itself.
    """
    from rich.console import Console
    from rich.text import Text

    from pafcore._datasets import download as _download

    with Console(stderr=True).status(f"Fetching {database}") as status:
        warnings = _download.download(database, directory, lambda line: status.update(Text(line)))
    for warning in warnings:
        typer.echo(f"pafcore: warning: {warning}", err=True)
    typer.echo(f"{database}: {len(list(directory.glob('*.hea')))} records in {directory}")
