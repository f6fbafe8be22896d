"""Fitted parameters: a readable JSON file with one named section for each fitted thing."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

from pafcore._util.errors import ArgumentError, FormatError
from pafcore._util.files import write_text

FORMAT = "pafcore-model"
FORMAT_VERSION = 3
SHIPPED_FOLDER = Path(__file__).parents[1] / "models"
MAX_FILE_BYTES = 10_000_000

Section: TypeAlias = Mapping[str, Any]
"""Plain JSON: finite numbers, text, booleans, lists and objects."""

_SELECTED = {"features": [""], "weights": [0]}
_REGRESSIONS = {"event_1": {**_SELECTED, "intercept": 0}, "event_2": _SELECTED}
_OTHER_FORMS: dict[str, Section] = {
    # None is shipped: without this section the method is a vote.
    "combined": {"labelled": _REGRESSIONS, "timing": _REGRESSIONS},
    # As earlier versions have them. A measure without a weight counts for nothing.
    "screening": {"intercept": 0, "weights": {"early_pacs": 0, "rate_swing": 0}},
    "risk": {
        "intercept": 0,
        "weights": {"early_pacs": 0, "run_pacs": 0, "baseline_pacs": 0, "sinus_unrest": 0},
        "alarm_threshold": 0,
    },
}
"""The forms that a section may have, beside that of the shipped one."""
_CHANGED_IN = {"risk": 2, "screening": 3}
"""The version from which a section has the shipped form."""


@dataclass(frozen=True, eq=False)
class Model:
    """A user's sections. Any that it lacks are the shipped ones, so `Model()` is the default."""

    sections: Mapping[str, Section] = field(default_factory=dict)
    trained_on: str = ""

    def section(self, name: str) -> Section:
        return self.sections[name] if name in self.sections else _shipped()[name]

    @property
    def in_force(self) -> dict[str, Section]:
        return {**_shipped(), **self.sections}

    @cached_property
    def fingerprint(self) -> str:
        """Changes whenever a parameter in force does, shipped ones included."""
        text = json.dumps(self.in_force, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def save(self, path: Path) -> None:
        content = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "trained_on": self.trained_on,
            "sections": self.sections,
        }
        write_text(path, _readable(content) + "\n")

    @classmethod
    def load(cls, path: Path) -> Self:
        content = _read(path)
        for name, section in content["sections"].items():
            forms = [known[name] for known in (_shipped(), _OTHER_FORMS) if name in known]
            if not forms:
                names = ", ".join(sorted({*_shipped(), *_OTHER_FORMS}))
                raise FormatError(f"{path}: unknown section {name!r}; expected any of {names}")
            if all(faults := [_difference(section, form, name) for form in forms]):
                is_earlier = content["format_version"] < _CHANGED_IN.get(name, 0)
                raise FormatError(f"{path}: {faults[-1 if is_earlier else 0]}")
        return cls(content["sections"], str(content.get("trained_on", "")))


ModelSource: TypeAlias = Model | str | os.PathLike[str] | None
_DEFAULT = Model()


def resolve(model: ModelSource) -> Model:
    """The model that a `model=` argument stands for: a file's, or the shipped one for None."""
    if model is None:
        return _DEFAULT
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise ArgumentError(f"model: expected the path of a model file, got {model!r}")
    return Model.load(Path(model))


def check_writable(path: Path) -> None:
    """Refuse, before a long fit, a place that does not exist or holds something else."""
    if not path.parent.is_dir():
        raise ArgumentError(f"{path.parent}: no such folder")
    if path.exists():
        try:
            _read(path)
        except FormatError:
            raise ArgumentError(f"{path}: exists and is not a model; it is left alone") from None


def replace_shipped(sections: Mapping[str, Section], trained_on: str) -> None:
    """Writes the package's own files, which are in force from then on."""
    for name, section in sections.items():
        Model({name: section}, trained_on).save(SHIPPED_FOLDER / f"{name}.json")
    _shipped.cache_clear()


@cache
def _shipped() -> dict[str, Section]:
    files = sorted(SHIPPED_FOLDER.glob("*.json"))
    return {name: part for file in files for name, part in _read(file)["sections"].items()}


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(MAX_FILE_BYTES))
    except OSError as error:
        raise FormatError(f"{path}: cannot read the model: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path}: not a model file: it is not valid JSON ({error})") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise FormatError(f"{path}: not a model file that `pafcore fit` wrote")
    version = content.get("format_version")
    if not isinstance(version, int) or not isinstance(content.get("sections"), dict):
        raise FormatError(f"{path}: the model lacks its format_version or its sections")
    if version > FORMAT_VERSION:
        raise FormatError(
            f"{path}: the model has format version {version}, and this pafcore reads up to "
            f"{FORMAT_VERSION}; upgrade pafcore"
        )
    return content


def _difference(found: object, shipped: object, where: str) -> str | None:
    """How a part of a user's section differs in form from the shipped one, if it does."""
    if isinstance(shipped, dict):
        if not isinstance(found, dict):
            return f"{where} must be an object"
        if missing := [key for key in shipped if key not in found]:
            return f"{where} lacks {missing[0]!r}"
        keys = found if where.endswith(".weights") else shipped
        parts = [(found[key], shipped.get(key, 0), f"{where}.{key}") for key in keys]
    elif isinstance(shipped, list):
        if not isinstance(found, list):
            return f"{where} must be a list"
        parts = [(x, form, f"{where}[{i}]") for form in shipped[:1] for i, x in enumerate(found)]
    elif isinstance(shipped, str):
        return None if isinstance(found, str) else f"{where} must be text"
    else:
        is_finite = isinstance(found, int | float) and abs(found) < float("inf")
        return None if is_finite else f"{where} must be a finite number"
    return next(filter(None, (_difference(*part) for part in parts)), None)


def _readable(value: object, indent: str = "") -> str:
    """JSON with a line per key and six significant digits, so that a refit is a small diff."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        lines = (f"{inner}{json.dumps(k)}: {_readable(v, inner)}" for k, v in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(_readable(item, indent) for item in value) + "]"
    return json.dumps(float(f"{value:.6g}") if isinstance(value, float) else value, allow_nan=False)
