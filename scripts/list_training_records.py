"""Writes the list of training records from a folder of databases: list_training_records.py DATA

Everything in those databases is listed, so the folder must hold no record that is kept for scoring.
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

from pafcore._datasets.databases import SECTION_DATABASES
from pafcore._fit.networks.corpus import DATABASES
from pafcore._fit.training_list import HEADER, LIST_FILE, record_hash

# afpdb's continuations, nstdb's noisy ECGs and ludb's wave bounds serve for scoring alone.
UNUSED = re.compile(r"afpdb/...c\..*|nstdb/\d.*|ludb/.*(?<!\.hea)(?<!\.dat)")


def main(data: Path) -> None:
    records: defaultdict[str, list[Path]] = defaultdict(list)
    for database in sorted({*DATABASES, *SECTION_DATABASES}):
        for file in sorted((data / database).iterdir()):
            if not UNUSED.fullmatch(f"{database}/{file.name}"):
                records[f"{database}/{file.stem}"].append(file)
    lines = [
        f"{record}\t{' '.join(file.suffix[1:] for file in files)}\t{record_hash(files)}"
        for record, files in records.items()
    ]
    LIST_FILE.write_text("\n".join([HEADER, *lines, ""]), "utf-8")
    print(f"Listed {len(lines):,} records in {LIST_FILE}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
