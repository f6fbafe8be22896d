"""`pafcore compare`"""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore compare afpdb/p15 afpdb/p16 --method thong")(compare)


def compare(
    first: Annotated[Path, typer.Argument(metavar="A", help="A record.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another of the same subject.")],
    method: Annotated[
        str | None, typer.Option(help="Such as thong, zong or yang. By default the best one.")
    ] = None,
) -> None:
    """Tell which of two records of a subject precedes PAF, from the last 30 minutes of each."""
    from pafcore._compare import compare as compare_records

    typer.echo(repr(compare_records(first, second, method)))
