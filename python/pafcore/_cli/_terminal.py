"""What a run prints when it ends, and its exit status."""

from collections.abc import Iterable
from typing import get_args

import typer

from pafcore._archive.run import Run, Summary
from pafcore._corrections.ledger import Applied
from pafcore._predict import alerts
from pafcore._predict.finding import Finding
from pafcore._util.words import count
from pafcore.io.discovery import Skipped

EXIT_SOME_FAILED = 1
EXIT_INTERRUPTED = 130

_STANDINGS = {
    "af": ("af", ""),
    "possible_af": ("possible AF", "(af_status is possible: someone should look)"),
    "paf_prone": ("paf_prone", ""),
    "unremarkable": ("unremarkable", ""),
    "short": ("short", "(no AF; too short for a PAF score)"),
    "unusable": ("unusable", ""),
    "error": ("error", ""),
}


def run_in_terminal(run: Run) -> None:
    try:
        summary = run.execute()
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run the same command again to continue.", err=True)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    _print_summary(run, summary)
    if summary.errors:
        raise typer.Exit(EXIT_SOME_FAILED)


def print_applied(files: Iterable[Applied]) -> None:
    for one in dict.fromkeys(files):
        typer.echo(printable(f"Applied corrections: {one}"), err=True)


def print_skipped(skipped: list[Skipped]) -> None:
    for name, reason in skipped:
        typer.echo(printable(f"skipped: {name}: {reason}"))


def _print_summary(run: Run, summary: Summary) -> None:
    tally = summary.tally
    total = sum(tally.get(status, 0) for status in ("ok", "warning", "error"))
    headline = f"Screened {count(total, 'recording')} in {summary.elapsed_s:.1f} s"
    if kept := total - summary.analysed:
        headline += f" ({kept:,} unchanged since an earlier run)"
    lines = [headline]
    if alerted := tally.get("alert"):
        kinds = (f"{name} {n:,}" for name in alerts.NAMES if (n := tally.get(f"alert {name}")))
        lines.append(
            f"ALERTS in {count(alerted, 'recording')} ({', '.join(kinds)}): read these first"
        )
        lines.append("As to AF alone:")
    for name, (label, note) in _STANDINGS.items():
        if name in get_args(Finding) or tally.get(name):
            lines.append(
                f"  {label:<13}{tally.get(name, 0):>{len(f'{total:,}')},}  {note}".rstrip()
            )
    if warned := tally.get("warning"):
        lines.append(f"{count(warned, 'recording')} had a warning: see the message column.")
    if summary.skipped:
        hint = "" if run.show_skipped else " To see which, and why, pass --list-skipped."
        lines.append(f"Skipped {count(summary.skipped, 'file')} with no recording.{hint}")
    lines += [f"Applied corrections: {one}" for one in summary.corrections]
    lines += [f"{name.capitalize()}: {path}" for name, path in run.outputs.tables.items()][::-1]
    if run.outputs.index is not None:
        lines.append(f"Reports: {run.outputs.index}")
    typer.echo("\n".join(map(printable, lines)))
    for message in summary.errors:
        typer.echo(printable(f"error: {message}"), err=True)
    if (more := tally.get("error", 0) - summary.ERRORS_SHOWN) > 0:
        typer.echo(f"... and {more:,} more: see the message column.", err=True)


def printable(text: str) -> str:
    """File names may hold control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
