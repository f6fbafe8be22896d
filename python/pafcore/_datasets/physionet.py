"""The files of a project on PhysioNet.

wfdb knows the addresses. Its own downloader has no timeout, and appends to any shorter file.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self
from urllib.parse import quote

if TYPE_CHECKING:
    from requests import Response

TIMEOUT_S = 30.0
"""For a connection, and for each wait for more data. A slow transfer may take any time."""

_CHUNK_BYTES = 1 << 20
_MAX_FOLDER_DEPTH = 4


class Project:
    """Failures are OSErrors, and a project that does not exist is a FileNotFoundError."""

    def __init__(self, name: str) -> None:
        import requests

        self.name, self._session = name, requests.Session()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    @cached_property
    def _root(self) -> str:
        from wfdb.io import download

        page = f"{download.PN_CONTENT_URL.rstrip('/')}/{self.name}/"
        with self._get(page) as response:
            if response is None:
                raise FileNotFoundError(f"{page} was not found (404)")
            if not (version := re.search(r"Version:\s*(\d[\w.]*)", response.text)):
                raise OSError(f"{page} states no version")
        return f"{download.config.db_index_url.rstrip('/')}/{self.name}/{version[1]}/"

    @contextmanager
    def _get(self, url: str) -> Iterator["Response | None"]:
        """None if there is no such file."""
        import requests

        try:
            with self._session.get(url, stream=True, timeout=TIMEOUT_S) as response:
                if response.status_code != 404:
                    response.raise_for_status()
                yield response if response.ok else None
        except requests.RequestException as error:
            # A timeout in the middle of a file comes as a ConnectionError.
            if isinstance(error, requests.Timeout) or "timed out" in str(error):
                raise TimeoutError(f"{url} timed out: no answer for {TIMEOUT_S:g} s") from None
            raise

    def _lines(self, name: str) -> list[str]:
        with self._get(self._root + quote(name)) as response:
            text = "" if response is None else response.content.decode(errors="replace")
        return [line.strip() for line in text.splitlines() if line.strip()]

    @cached_property
    def checksums(self) -> dict[str, str]:
        """SHA-256 by path. Empty if the project lists none."""
        pairs = (line.partition(" ") for line in self._lines("SHA256SUMS.txt"))
        return {path.lstrip(" *").removeprefix("./"): checksum for checksum, _, path in pairs}

    def annotators(self) -> list[str]:
        return [line.split()[0] for line in self._lines("ANNOTATORS")]

    def records(self, folder: str = "") -> list[str]:
        paths = [folder + name for name in self._lines(f"{folder}RECORDS")]
        if not paths or folder.count("/") > _MAX_FOLDER_DEPTH:
            raise FileNotFoundError(f"it has no usable {folder}RECORDS")
        nested = (self.records(path) if path.endswith("/") else [path] for path in paths)
        return [record for records in nested for record in records]

    def save(self, name: str, path: Path) -> bool:
        """Whether the project has the file."""
        with self._get(self._root + quote(name)) as response:
            if response is not None:
                with path.open("wb") as file:
                    file.writelines(response.iter_content(_CHUNK_BYTES))
        return response is not None
