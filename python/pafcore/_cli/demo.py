"""`pafcore demo`"""

import csv
import shlex
import textwrap
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore demo")(demo)


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to put the archive.")
    ] = Path("pafcore-demo"),
) -> None:
    """Make a small synthetic archive and screen it."""
    from pafcore._archive.outputs import Outputs
    from pafcore._archive.run import Run
    from pafcore._cli._terminal import run_in_terminal
    from pafcore._datasets.demo import write_archive
    from pafcore._pipeline.settings import Settings

    records = write_archive(folder)
    typer.echo(f"Wrote {len(records)} synthetic recordings, of no real person, to {folder}\n")
    results = folder / "results.csv"
    run_in_terminal(Run(records, Outputs(results), Settings()))
    typer.echo()
    with results.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            alert = f"ALERT {row['alerts']}; as to AF, " if row["alerts"] else ""
            typer.echo(f"{row['record']}: {alert}{row['finding']}")
            typer.echo(textwrap.indent(textwrap.fill(row["reason"], 76), "  "))

    def record(name: str) -> str:
        return shlex.quote(str(folder / name))

    typer.echo(
        "\nTry next:\n"
        f"  pafcore analyze {record('pac_rich')}\n"
        f"  pafcore report {record('af')} -o af.html\n"
        f"  pafcore compare {record('healthy')} {record('pac_rich')}\n"
        "  pafcore screen YOUR-ARCHIVE -o results.csv\n"
        "\nThen confirm or correct what was flagged, in your browser:\n"
        f"  pafcore review {record('results.csv')}"
    )
