"""A folder of outputs that replaces only what pafcore wrote there."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pafcore._data.column import plain_rows
from pafcore._util.files import check_replaceable, write_text
from pafcore._util.spreadsheet import csv_text

INDEX = "index.html"
_MANIFEST = ".pafcore-files.json"


def save(folder: Path, texts: Mapping[str, str], *, overwrite: bool) -> None:
    """Files of an earlier run that this one lacks are removed, so that none is out of date."""
    earlier = _manifest(folder)

    def is_ours(path: Path) -> bool:
        return earlier.get(path.name) == _digest(path.read_text("utf-8", "replace"))

    for name in texts:
        check_replaceable(folder / name, is_ours, overwrite=overwrite)
    written = {}
    try:
        for name, text in texts.items():
            write_text(folder / name, text, newline="")
            written[name] = _digest(text.replace("\r\n", "\n").replace("\r", "\n"))
        for name in earlier.keys() - texts.keys():
            if (path := folder / Path(name).name).is_file() and is_ours(path):
                path.unlink()
    finally:
        if written:
            write_text(folder / _MANIFEST, json.dumps(earlier | written))


def _manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def as_csv(table: pd.DataFrame) -> str:
    return csv_text([list(table.columns), *plain_rows(table)])
