"""`pafcore review`"""

import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._util.errors import ArgumentError, PafcoreError

NEEDS = ("filelock", "starlette", "uvicorn")


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore review pafcore-demo/results.csv")(review)


def review(
    source: Annotated[
        Path,
        typer.Argument(metavar="RESULTS", help="A table that `screen` wrote, or one recording."),
    ],
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65_535, show_default=False, help="[default: any that is free]"
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
    reviewer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Saved with each edit. [default: your login name]"),
    ] = None,
    blind: Annotated[
        bool, typer.Option("--blind", help="Show nothing that other readers have done.")
    ] = False,
    hide_findings: Annotated[
        bool,
        typer.Option(
            "--hide-findings", help="Hide pafcore's finding and its AF too, and shuffle the queue."
        ),
    ] = False,
    adjudicate: Annotated[
        bool, typer.Option("--adjudicate", help="Decide where two other readers disagree.")
    ] = False,
    sample: Annotated[
        int,
        typer.Option(metavar="N", min=0, help="Add so many unflagged recordings, drawn at random."),
    ] = 0,
    seed: Annotated[int, typer.Option(min=0, help="For that draw, and for the shuffle.")] = 0,
    archive: _options.MovedArchive = None,
    corrections: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Show and save in this .corrections file alone. [default: RESULTS.corrections]",
        ),
    ] = None,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    model: _options.ModelFile = None,
) -> None:
    """Confirm or correct what was found, on a page that only this computer can open.

    Each edit is saved at once, beside the results. Run `screen` again to update the table.
    """
    if missing := [name for name in NEEDS if find_spec(name) is None]:
        raise PafcoreError(f"review needs {' and '.join(missing)}: pip install 'pafcore[review]'")
    if adjudicate and (blind or hide_findings or sample):
        raise ArgumentError("--adjudicate: shows the disputes and all verdicts, so it goes alone")
    from pafcore._cli._terminal import print_applied
    from pafcore._data.model import resolve
    from pafcore._review.role import Role
    from pafcore._review.server import serve
    from pafcore._review.start import check_writable, open_desk
    from pafcore.io import Options

    desk = open_desk(
        source,
        resolve(model),
        reading=Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column),
        archive=archive,
        corrections=corrections,
        role=Role(reviewer or "", blind or hide_findings, hide_findings, adjudicate),
        sample=sample,
        seed=seed,
    )
    check_writable(desk.file.path)

    def announce(address: str) -> None:
        typer.echo(address)
        typer.echo(f"Edits are saved in {desk.file.path}. Press Ctrl-C to stop.", err=True)
        print_applied(desk.applied())
        if not no_browser:
            # A browser that runs in the terminal would hold the server up.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(desk, port, announce)
    if desk.file.edits:
        typer.echo("Stopped. `screen` and the other commands apply the saved edits.", err=True)
