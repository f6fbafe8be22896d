"""Report pages for the flagged recordings of a run, and the overview that links to them."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from pafcore._archive.dispatch import Job
from pafcore._archive.tasks import Screening, explain

_MARK = b'<meta name="generator" content="pafcore'


def page_name(record: str) -> str:
    """A file name that is safe on any system, and distinct for distinct records."""
    readable = re.sub(r"[^A-Za-z0-9]+", "-", record).strip("-")[-60:]
    return f"{readable or 'record'}-{hashlib.sha256(record.encode()).hexdigest()[:12]}.html"


def is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARK in file.read(1024)


@dataclass(frozen=True)
class Drawing:
    """Returns the page rather than saving it, since workers need not share the output's disk."""

    screening: Screening

    def __call__(self, job: Job) -> tuple[str | None, str]:
        """The page, or None and the reason."""
        from pafcore._report import recording_page

        try:
            return recording_page(self.screening.analyze(job)), ""
        except Exception as error:
            return None, explain(error, job)
