"""Indices as they are filled in, each with a value or the reason why it has none."""

import math
from collections.abc import Iterable


class Sheet:
    def __init__(self) -> None:
        self.values: dict[str, float | str | bool] = {}
        self.reasons: dict[str, str] = {}

    def put(self, name: str, value: float, otherwise: str = "the averaged P wave is flat") -> None:
        if math.isfinite(value):
            self.values[name] = float(value)
        else:
            self.reasons[name] = otherwise

    def skip(self, names: Iterable[str], reason: str) -> None:
        """Give a reason to those of the indices that have neither a value nor a reason yet."""
        for name in names:
            if name not in self.values:
                self.reasons.setdefault(name, reason)

    def withdraw(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            if self.values.pop(name, None) is not None:
                self.reasons[name] = reason
