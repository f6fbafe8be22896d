"""The `pafcore` command. Its modules import the heavy packages only inside their commands."""

import io
import logging
import sys
from typing import Annotated

import typer

from pafcore import PafcoreError, __version__
from pafcore._cli import (
    analyze,
    annotate,
    audit,
    compare,
    demo,
    download,
    evaluate,
    fit,
    report,
    review,
    screen,
    study,
    validate,
)
from pafcore._util.errors import log

EXIT_CANNOT_RUN = 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Example: pafcore screen archive/ -o results.csv",
)
for _module in (
    *(demo, screen, review, study, validate, analyze, compare, report),
    *(annotate, audit, evaluate, fit, download),
):
    _module.register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pafcore {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Screen Holter ECG archives for paroxysmal atrial fibrillation (PAF).

    Research software, not a medical device.
    """


def main() -> None:
    # A terminal or pipe with a legacy code page lacks some signs, and most scripts of file names.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("pafcore: warning: %(message)s"))
    log.addHandler(handler)
    try:
        app(prog_name="pafcore")
    except (PafcoreError, OSError) as error:
        typer.echo(f"pafcore: {error}", err=True)
        sys.exit(EXIT_CANNOT_RUN)
    except MemoryError:
        typer.echo(f"pafcore: not enough memory to {' '.join(sys.argv[1:])}", err=True)
        sys.exit(EXIT_CANNOT_RUN)
