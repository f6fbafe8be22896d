"""`pafcore fit`"""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from pafcore._util.errors import ArgumentError

SHIPPED_SOURCES = "PhysioNet: the afpdb learning set, and parts of ltafdb, nsrdb and nsr2db"


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore fit labels.csv -o model.json")(fit)


def fit(
    labels: Annotated[
        Path | None,
        typer.Argument(
            metavar="LABELS", help="A CSV file with the columns record, subject, paf and precedes."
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
            "With --shipped, `beats` refits the beat classifiers, `beat_labels` only those "
            "of the second pass, "
            "and `af_networks` the AF networks.",
        ),
    ] = None,
    shipped: Annotated[
        Path | None,
        typer.Option(
            metavar="DATA",
            help="Fit on the afpdb, ltafdb, nsrdb, nsr2db and chf2db folders in DATA. "
            "Without -o, this replaces the package's own models.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="For the random choices of a fit.")] = 0,
) -> None:
    """Refit the fitted methods on labelled recordings."""
    from pafcore._data import model
    from pafcore._datasets.databases import ILL_DATABASE, ill_controls, shipped_training_set
    from pafcore._datasets.labelled import read_labels
    from pafcore._fit.sections import fit_sections

    refits = {
        "beats": _refit_beats,
        "beat_labels": _refit_beat_labels,
        "af_networks": _refit_af_networks,
    }
    for name in refits.keys() & (only or ()):
        if shipped is None or labels or output or only != [name]:
            raise ArgumentError(
                f"only: {name} is no section of a model; use it with --shipped alone"
            )
        typer.echo(refits[name](shipped, seed))
        return
    if output is not None:
        model.check_writable(output)
    if shipped is not None and labels is None:
        recordings, trained_on = shipped_training_set(shipped), SHIPPED_SOURCES
        if ill := ill_controls(shipped):
            trained_on += f"; for screening, part of {ILL_DATABASE} too"
        elif not only or "screening" in only:
            typer.echo(f"screening: fitted without ill controls: no {ILL_DATABASE}", err=True)
        # The shipped `combined` is a vote, which has nothing to learn.
        fitted = fit_sections(
            recordings, only or (), seed=seed, skip=["combined"], ill_controls=ill
        )
    elif labels is not None and output is not None and shipped is None:
        recordings = read_labels(labels)
        subjects = {recording.subject for recording in recordings}
        trained_on = f"{len(recordings)} recordings of {len(subjects)} subjects"
        fitted = fit_sections(recordings, only or (), seed=seed)
    else:
        raise ArgumentError("fit: give either LABELS and -o, or --shipped")
    for name, cause in fitted.skipped.items():
        typer.echo(f"{name}: not fitted, so the shipped one applies: {cause}", err=True)
    if not fitted.sections:
        raise ArgumentError(f"{labels or shipped}: nothing could be fitted on these recordings")
    if output is not None:
        model.Model(fitted.sections, trained_on).save(output)
    else:
        for name, section in fitted.sections.items():
            model.Model({name: section}, trained_on).save(model.SHIPPED_FOLDER / f"{name}.json")
    typer.echo(f"Fitted {', '.join(fitted.sections)}. Wrote {output or model.SHIPPED_FOLDER}")


def _refit_beats(data: Path, seed: int, *, first_pass: bool = True) -> str:
    if first_pass and find_spec("sklearn") is None:
        raise ArgumentError("only: beats needs scikit-learn; install pafcore[fit]")
    from pafcore._fit.beats import refit_shipped

    written = refit_shipped(data, first_pass=first_pass, seed=seed)
    return f"Fitted the beat classifiers. Wrote {' and '.join(map(str, written))}"


def _refit_beat_labels(data: Path, seed: int) -> str:
    return _refit_beats(data, seed, first_pass=False)


def _refit_af_networks(data: Path, seed: int) -> str:
    from pafcore._detect.af_networks import NETWORKS_FILE, write_weights
    from pafcore._fit.af_networks import TrainingSet

    examples = TrainingSet.read(data, seed=seed)
    trained_on = f"Parts of {', '.join(examples.databases)}, with noise from nstdb"
    write_weights(examples.fit(seed=seed), trained_on, NETWORKS_FILE)
    return f"Fitted the AF networks. Wrote {NETWORKS_FILE}"
