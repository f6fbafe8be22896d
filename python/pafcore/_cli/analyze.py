"""`pafcore analyze`"""

import json
from typing import Annotated

import typer

from pafcore._cli import _options


def register(app: typer.Typer) -> None:
    app.command(epilog="Example: pafcore analyze pafcore-demo/af --features hrv")(analyze)


def analyze(
    record: _options.Record,
    as_json: Annotated[bool, typer.Option("--json", help="Print the row as JSON.")] = False,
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
) -> None:
    """Print the finding and the key figures of one recording."""
    import pafcore
    from pafcore._pipeline.features import FEATURES
    from pafcore._pipeline.settings import feature_names

    analysis = pafcore.analyze(
        record,
        beats=beats,
        fs=fs,
        leads=leads,
        values=values,
        column=column,
        features=features,
        model=model,
        corrections=_options.corrections_source(corrections),
        alert_limits=alert_limits,
        dates=not no_dates,
    )
    if as_json:
        files = [str(one.path) for one in analysis._review.files]
        typer.echo(
            json.dumps(analysis.summary | ({"corrections": files} if files else {}), indent=2)
        )
        return
    typer.echo(repr(analysis))
    for feature in feature_names(features):
        names = [column.name for column in FEATURES[feature].columns]
        width = max(map(len, names))
        typer.echo(feature)
        for name in names:
            value = analysis.summary[name]
            text = f"{value:.5g}" if isinstance(value, float) else value
            typer.echo(f"  {name:<{width}} {'missing' if value is None else text}")
