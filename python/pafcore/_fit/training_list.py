"""The list of the records that the shipped weights and models are fitted on, with their hashes."""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pafcore._datasets.databases import database
from pafcore._detect.weights import WEIGHTS_FILE
from pafcore._util.errors import ArgumentError

LIST_FILE = WEIGHTS_FILE.with_name("training_records.tsv")
HEADER = "record\textensions\tsha256"
_DIGITS = 16


def list_hash() -> str:
    """The same whichever line endings a checkout gave the list."""
    return hashlib.sha256(LIST_FILE.read_text("utf-8").encode()).hexdigest()


def record_hash(files: Sequence[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:_DIGITS]


@contextmanager
def listed_records(data: Path, databases: Collection[str]) -> Iterator[Path]:
    """A folder like `data` that holds the listed records of these databases, and nothing else."""
    for name in databases:
        database(data, name)
    rows = (line.split("\t") for line in LIST_FILE.read_text("utf-8").splitlines()[1:])
    files: list[Path] = []
    for record, extensions, expected in rows:
        if record.partition("/")[0] in databases:
            own = [data / f"{record}.{extension}" for extension in extensions.split()]
            for file in own:
                if not file.is_file():
                    raise ArgumentError(
                        f"{file}: is missing, and the shipped models are fitted on it"
                    )
            if record_hash(own) != expected:
                raise ArgumentError(
                    f"{data / record}: differs from the record that {LIST_FILE.name} lists"
                )
            files += own
    with TemporaryDirectory(prefix="pafcore-fit-") as folder:
        for file in files:
            link = folder / file.relative_to(data)
            link.parent.mkdir(exist_ok=True)
            try:
                os.link(file, link)
            except OSError:
                shutil.copyfile(file, link)
        yield Path(folder)
