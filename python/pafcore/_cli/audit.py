"""`pafcore audit`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._util.errors import ArgumentError


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore audit results.csv -o trail.csv")(audit)


def audit(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="RESULTS", help="Results that were reviewed, or a .corrections file."
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write it as CSV instead.")
    ] = None,
    record: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the edits of this recording.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file that is no audit trail.")
    ] = False,
) -> None:
    """Print who did what in a review, and when: every edit, undone ones too."""
    from pafcore._cli._terminal import printable
    from pafcore._evaluate._tables import Table
    from pafcore._review.start import ledger_of
    from pafcore._review.trail import HEADER, trail
    from pafcore._util.files import check_replaceable
    from pafcore._util.spreadsheet import write_csv

    rows = list(trail(ledger_of(source), record))
    if not rows:
        raise ArgumentError(f"{source}: has no edits" + f" of {record}" * (record is not None))
    if output is None:
        shown = [[printable(c) if isinstance(c, str) else c for c in row] for row in rows]
        typer.echo(str(Table(printable(f"Audit trail of {source}"), HEADER, shown)))
        return
    start = ",".join(HEADER).encode()
    check_replaceable(output, lambda path: path.read_bytes().startswith(start), overwrite=overwrite)
    write_csv(output, [HEADER, *rows])
    typer.echo(f"Wrote {output}")
