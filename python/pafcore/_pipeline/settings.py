"""Everything besides the recording that decides a result."""

import json
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from pafcore._core import __version__
from pafcore._data.model import Model, resolve
from pafcore._pipeline.columns import FORMAT_VERSION
from pafcore._pipeline.features import FEATURES
from pafcore._predict.alerts import DEFAULT_LIMITS, Limits
from pafcore._util.errors import ArgumentError
from pafcore.io import Options
from pafcore.methods import NAMES

Choice: TypeAlias = str | Iterable[str] | None
WHOLE = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Settings:
    reading: Options = field(default_factory=Options)
    features: tuple[str, ...] = ()
    model: Model = field(default_factory=lambda: resolve(None))
    methods: tuple[str, ...] = NAMES
    """Those that the table of windows holds."""
    alert_limits: Limits = DEFAULT_LIMITS
    dates: bool = True
    part_s: tuple[float, float] = WHOLE
    corrections: tuple[str, ...] = ()
    """The fingerprints of the files of corrections that were applied."""

    @cached_property
    def provenance(self) -> tuple[int, str, str]:
        """The values of the provenance columns."""
        given = {name: value for name, value in vars(self.reading).items() if value is not None}
        settings = {**given, "features": self.features, "model": self.model.fingerprint}
        settings |= {} if self.methods == NAMES else {"methods": self.methods}
        settings |= {"alert_limits": changed} if (changed := self.alert_limits.changed) else {}
        settings |= {} if self.dates else {"dates": False}
        settings |= {"corrections": self.corrections} if self.corrections else {}
        bounds = zip(("start_s", "end_s"), self.part_s, WHOLE, strict=True)
        settings |= {name: float(value) for name, value, default in bounds if value != default}
        return FORMAT_VERSION, __version__, json.dumps(settings, separators=(",", ":"))


def feature_names(features: Choice) -> tuple[str, ...]:
    return () if features is None else _chosen("features", features, FEATURES)


def method_names(methods: Choice) -> tuple[str, ...]:
    return NAMES if methods is None else _chosen("methods", methods, NAMES)


def _chosen(argument: str, choice: object, known: Collection[str]) -> tuple[str, ...]:
    """The chosen names in the order of their columns, whatever order they were given in."""
    if isinstance(choice, str):
        choice = [name.strip() for name in choice.split(",") if name.strip()]
    chosen = list(choice) if isinstance(choice, Iterable) else [choice]
    for name in chosen:
        if not isinstance(name, str) or name not in known:
            raise ArgumentError(f"{argument}: expected any of {', '.join(known)}, got {name!r}")
    return tuple(name for name in known if name in chosen)
