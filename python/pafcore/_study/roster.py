"""Whose each recording is, and which recordings count."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pafcore._datasets.sheet import Sheet, SheetSource, read_sheet
from pafcore._study import names
from pafcore._util.errors import ArgumentError, FormatError

NOT_IN_SHEET, NOT_IN_RESULTS = "not in the sheet", "not in the results"
NO_PATIENT, NO_FOLDER, DUPLICATE = "has no patient in the sheet", "lies in no folder", "duplicate"


class Problem(NamedTuple):
    record: str
    patient: str
    problem: str
    detail: str = ""


@dataclass(frozen=True, eq=False)
class Roster:
    rows: pd.DataFrame
    """The results that count, with a column `patient`."""
    people: pd.DataFrame
    """The kept columns of the sheet by patient, for those without a recording too."""
    problems: list[Problem]


def roster(
    results: pd.DataFrame,
    sheet: "SheetSource | None",
    keep: Sequence[str],
    patient_from: str | None,
) -> Roster:
    records = results["record"].tolist()
    if sheet is not None:
        if patient_from is not None:
            raise ArgumentError("patient_from: applies only where there is no sheet of patients")
        listed = read_sheet(sheet, ["record", "patient", *keep])
        patients, problems = _from_sheet(records, listed)
        people = _people(listed, keep)
    elif keep:
        raise ArgumentError(f"{keep[0]}: names a column of the sheet of patients, and needs one")
    else:
        patients = _from_names(records, patient_from)
        lost = (record for record, patient in zip(records, patients, strict=True) if not patient)
        problems = [Problem(record, "", NO_FOLDER) for record in lost]
        people = pd.DataFrame(
            index=pd.Index([*dict.fromkeys(filter(None, patients))], dtype=object)
        )
    rows = results.assign(patient=pd.Series(patients, results.index, object))
    rows, copies = _without_copies(rows[rows["patient"] != ""])
    return Roster(rows, people, problems + copies)


def _from_names(records: list[str], patient_from: str | None) -> list[str]:
    if patient_from == "record":
        return records
    if patient_from != "folder":
        raise ArgumentError(
            "patient_from: without a sheet of patients, expected 'folder' or 'record', "
            f"got {patient_from!r}"
        )
    folders = [record.rpartition("/")[0] for record in records]
    own = {folder: folder.rpartition("/")[2] for folder in folders}
    if not any(own):
        raise ArgumentError("patient_from: no recording lies in a folder of the screened one")
    # Two sites may each have a folder 001.
    return [own[folder] for folder in folders] if len({*own.values()}) == len(own) else folders


def _from_sheet(records: list[str], sheet: Sheet) -> tuple[list[str], list[Problem]]:
    patient_of: dict[str, str] = {}
    cells = zip(sheet.column("record"), sheet.column("patient"), strict=True)
    for row, (name, patient) in enumerate(cells):
        if name and patient_of.setdefault(name, patient) != patient:
            raise FormatError(f"{sheet.where(row)}: {name} is listed for two patients")
    found = names.match(records, patient_of)
    patients = [patient_of[found[record][0]] if record in found else "" for record in records]
    problems = [
        Problem(record, "", NO_PATIENT if record in found else NOT_IN_SHEET)
        for record, patient in zip(records, patients, strict=True)
        if not patient
    ]
    taken = {name for claimants in found.values() for name in claimants}
    unused = [name for name in patient_of if name not in taken]
    return patients, problems + [Problem(one, patient_of[one], NOT_IN_RESULTS) for one in unused]


def _people(sheet: Sheet, keep: Sequence[str]) -> pd.DataFrame:
    """Where a patient's rows differ in a column, it shows all of their values."""
    patients = sheet.column("patient")
    index = pd.Index([*dict.fromkeys(filter(None, patients))], dtype=object)
    columns = {}
    for name in keep:
        values: dict[str, dict[str, None]] = defaultdict(dict)
        for patient, cell in zip(patients, sheet.column(name), strict=True):
            if cell:
                values[patient][cell] = None
        columns[name] = [" / ".join(values[patient]) or None for patient in index]
    return pd.DataFrame(columns, index=index, dtype=object)


def _without_copies(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Problem]]:
    """Of recordings with one content, a reviewed one stays, or else the first."""
    # Two dead leads of one length are alike without being copies.
    known = rows[rows["content_id"].notna() & (rows["af_status"].notna() | rows["alerts"].notna())]
    alike = known[known.duplicated("content_id", keep=False)]
    alike = alike.sort_values("reviewed", ascending=False, kind="stable")
    firsts = alike.groupby("content_id")[["record", "patient"]].transform("first")
    copies = alike["record"] != firsts["record"]
    pairs = zip(
        alike.loc[copies, ["record", "patient"]].to_numpy(), firsts[copies].to_numpy(), strict=True
    )
    problems = [
        Problem(
            record,
            patient,
            DUPLICATE,
            f"the same content as {first}" + f", of patient {owner}" * (owner != patient),
        )
        for (record, patient), (first, owner) in pairs
    ]
    return rows.drop(alike.index[copies]), problems
