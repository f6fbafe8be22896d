"""`pafcore screen`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from pafcore._cli import _options
from pafcore._util.errors import ArgumentError

EPILOG = """Example: pafcore screen archive/ -o results.csv --episodes

Exit status: 0 if every recording has a result; 1 if some have an error row; 2 if the run could not
start or finish; 130 after Ctrl-C.
"""


def register(app: typer.Typer) -> None:
    app.command(epilog=EPILOG)(screen)


def screen(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help="Files or folders.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="A .csv, .jsonl or .parquet file.")
    ] = Path("pafcore-results.csv"),
    jobs: _options.Jobs = None,
    windows: Annotated[
        bool, typer.Option("--windows", help="Also write a table of 30-minute windows beside OUT.")
    ] = False,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="The methods for --windows, such as thong,zong. [default: all]"
        ),
    ] = None,
    episodes: Annotated[
        bool, typer.Option("--episodes", help="Also write a table of AF episodes beside OUT.")
    ] = False,
    events: Annotated[
        bool,
        typer.Option("--events", help="Also write a table of all events: AF, VT, pauses and more."),
    ] = False,
    reports: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write an overview, and a page per flagged recording."),
    ] = None,
    beats: _options.Beats = "auto",
    fs: _options.Fs = None,
    leads: _options.Leads = None,
    values: _options.Values = None,
    column: _options.TableColumn = None,
    features: _options.Features = None,
    model: _options.ModelFile = None,
    corrections: _options.Corrections = None,
    alert_limits: _options.AlertLimits = None,
    no_dates: _options.NoDates = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    list_skipped: Annotated[
        bool, typer.Option("--list-skipped", help="Print each file that gets no row, and why.")
    ] = False,
    restart: Annotated[
        bool, typer.Option("--restart", help="Forget earlier runs, and analyse everything again.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace outputs that pafcore did not write.")
    ] = False,
) -> None:
    """Screen an archive into a table, a row per recording.

    Results are journalled as they finish. Run the same command again to continue after an
    interruption, or to take in new and changed files.
    """
    # Each worker is a process on one core. Set before numpy loads and starts a pool of its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from pafcore._archive.outputs import Outputs
    from pafcore._archive.run import Run
    from pafcore._cli._terminal import print_skipped, run_in_terminal
    from pafcore._data.model import resolve
    from pafcore._pipeline.settings import Settings, feature_names, method_names
    from pafcore._predict.alerts import Limits
    from pafcore.io import Options

    if methods is not None and not windows:
        raise ArgumentError("--methods: chooses the columns of --windows, and needs it")
    reading = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    limits = Limits.checked(alert_limits)
    chosen = feature_names(features), resolve(model), method_names(methods), limits
    run = Run(
        paths,
        Outputs(output, windows, episodes, reports, overwrite, events),
        Settings(reading, *chosen, dates=not no_dates),
        jobs=jobs,
        scheduler=scheduler,
        restart=restart,
        corrections=_options.corrections_source(corrections),
        show_skipped=print_skipped if list_skipped else None,
    )
    run_in_terminal(run)
