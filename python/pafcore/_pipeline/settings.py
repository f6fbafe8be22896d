"""Everything besides the recording that decides a result."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from pafcore._core import __version__
from pafcore._data.model import Model, resolve
from pafcore._pipeline.columns import FORMAT_VERSION
from pafcore._pipeline.features import FEATURES
from pafcore._util.errors import ArgumentError
from pafcore.io import Options

FeatureChoice: TypeAlias = str | Iterable[str] | None


@dataclass(frozen=True, eq=False)
class Settings:
    reading: Options = field(default_factory=Options)
    features: tuple[str, ...] = ()
    model: Model = field(default_factory=lambda: resolve(None))

    @cached_property
    def provenance(self) -> tuple[int, str, str]:
        """The values of the provenance columns."""
        given = {name: value for name, value in vars(self.reading).items() if value is not None}
        settings = {**given, "features": self.features, "model": self.model.fingerprint}
        return FORMAT_VERSION, __version__, json.dumps(settings, separators=(",", ":"))


def feature_names(features: FeatureChoice) -> tuple[str, ...]:
    """The chosen features in the order of their columns, whatever order they were given in."""
    items: object = () if features is None else features
    if isinstance(items, str):
        items = [name.strip() for name in items.split(",") if name.strip()]
    chosen = list(items) if isinstance(items, Iterable) else [items]
    for name in chosen:
        if not isinstance(name, str) or name not in FEATURES:
            raise ArgumentError(f"features: expected any of {', '.join(FEATURES)}, got {name!r}")
    return tuple(name for name in FEATURES if name in chosen)
