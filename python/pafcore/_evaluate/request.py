"""The options of one `pafcore evaluate`."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asked `pafcore evaluate` for."""

    database: str
    directory: Path
    methods: tuple[str, ...] = ()
    """The methods to score; empty for all."""
    beats: str = "auto"
    model: Path | None = None
    healthy: tuple[Path, ...] = ()
    """Folders of long recordings of people without AF, for screening."""
    ill: tuple[Path, ...] = ()
    """The same, of people with other heart disease."""
    train_with: Path | None = None
    """The folder of the other databases that each fold of a cross-validation trains on."""
    fold_weights: tuple[Path, ...] = ()
    """A file of weights for each fold, from `folds.fit_fold`, to use in place of a new fit."""
    plots: Path | None = None
    """The folder to draw figures in."""
    seed: int = 0
    _loaded: dict[Hashable, Any] = field(default_factory=dict, init=False, compare=False)

    def once(self, load: Callable[..., T], *arguments: Hashable) -> T:
        """`load(*arguments)`, shared by all the tasks of this request."""
        if (load, arguments) not in self._loaded:
            self._loaded[load, arguments] = load(*arguments)
        loaded: T = self._loaded[load, arguments]
        return loaded
