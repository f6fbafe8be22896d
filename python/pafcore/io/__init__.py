"""Readers, a module per format. Internal: use `pafcore.read`."""

import os

from pafcore._recording import Recording
from pafcore.io import wfdb_record
from pafcore.io.discovery import Discovery, Entry, discover
from pafcore.io.options import LeadChoice, Options

__all__ = ["Discovery", "Entry", "LeadChoice", "Options", "discover", "read"]


def read(
    path: str | os.PathLike[str],
    *,
    beats: str = "auto",
    fs: float | None = None,
    leads: LeadChoice | None = None,
    values: str | None = None,
    column: str | int | None = None,
) -> Recording:
    """Read a recording."""
    options = Options.checked(beats=beats, fs=fs, leads=leads, values=values, column=column)
    path = os.fspath(path)
    return wfdb_record.read(path if os.path.isfile(path) else f"{path}.hea", options)
