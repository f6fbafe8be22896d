"""`pafcore fit`"""

from pathlib import Path
from typing import Annotated

import typer

from pafcore._util.errors import ArgumentError


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore fit labels.csv -o model.json")(fit)


def fit(
    labels: Annotated[
        Path | None,
        typer.Argument(
            metavar="LABELS",
            help="CSV or Excel with the columns record, subject, paf and precedes.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The model file to write, for --model.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Fit only this section. May be repeated. "
            "With --shipped, `networks` refits the networks that find beats and rhythms.",
        ),
    ] = None,
    shipped: Annotated[
        Path | None,
        typer.Option(
            metavar="DATA",
            help="Rebuild the package's own weights and models from the listed records in DATA. "
            "With -o, fit a model file on its afpdb, ltafdb, nsrdb, nsr2db and chf2db instead.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the random choices of a fit.")] = 0,
) -> None:
    """Refit the fitted methods on labelled recordings, and compare them with the shipped ones."""
    from pafcore._data import model
    from pafcore._datasets.databases import ILL_DATABASE, ill_controls, shipped_training_set
    from pafcore._datasets.labelled import read_labels
    from pafcore._fit.sections import fit_sections
    from pafcore._fit.shipped import NETWORKS, rebuild, shipped_sections

    names = only or []
    for name in names:
        if name in NETWORKS and (shipped is None or labels or output):
            raise ArgumentError(
                f"only: {name} is no section of a model; use it with --shipped alone"
            )
    if output is not None:
        model.check_writable(output)
    if shipped is not None and labels is None and output is None:
        fitted = rebuild(shipped, names, seed=seed, tell=typer.echo)
        if not fitted.sections and not fitted.skipped:
            return
    elif shipped is not None and labels is None:
        recordings, trained_on = shipped_training_set(shipped), "afpdb, ltafdb, nsrdb and nsr2db"
        if ill := ill_controls(shipped):
            trained_on += f"; for screening, {ILL_DATABASE} too"
        elif not only or "screening" in only:
            typer.echo(f"screening: fitted without ill controls: no {ILL_DATABASE}", err=True)
        fitted = fit_sections(recordings, shipped_sections(names), seed=seed, ill_controls=ill)
    elif labels is not None and output is not None and shipped is None:
        recordings = read_labels(labels)
        subjects = {recording.subject for recording in recordings}
        trained_on = f"{len(recordings)} recordings of {len(subjects)} subjects"
        fitted = fit_sections(recordings, names, seed=seed)
    else:
        raise ArgumentError("fit: give either LABELS and -o, or --shipped")
    for name, cause in fitted.skipped.items():
        typer.echo(f"{name}: not fitted, so the shipped one applies: {cause}", err=True)
    if not fitted.sections:
        raise ArgumentError(f"{labels or shipped}: nothing could be fitted on these recordings")
    if labels is not None:
        from pafcore._evaluate.refit import against_shipped

        table, warnings = against_shipped(fitted, seed=seed)
        if table.rows:
            typer.echo(f"{table}\n")
        for warning in warnings:
            typer.echo(f"pafcore: warning: {warning}", err=True)
    if output is not None:
        model.Model(fitted.sections, trained_on).save(output)
    typer.echo(f"Fitted {', '.join(fitted.sections)}. Wrote {output or model.SHIPPED_FOLDER}")
