"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

Record: TypeAlias = Annotated[
    Path, typer.Argument(metavar="RECORD", help="A recording; a WFDB record needs no .hea.")
]
Beats: TypeAlias = Annotated[
    str,
    typer.Option(
        metavar="SOURCE",
        help="auto (reviewed annotations, else detection, else any annotations), detect, "
        "annotations, or an annotation file's extension such as qrs.",
    ),
]
Fs: TypeAlias = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate, for files that state none.")
]
Leads: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="ECG leads by name or position from 0, such as II,V1."),
]
Values: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="KIND",
        help="What an ambiguous table or array holds: rr_ms, rr_s, times_s, times_ms, "
        "samples or ecg.",
    ),
]
TableColumn: TypeAlias = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A table's column of beats, by name or position from 0."),
]
Features: TypeAlias = Annotated[
    str | None, typer.Option(metavar="LIST", help="More columns: hrv, pwave or hrv,pwave.")
]
ModelFile: TypeAlias = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A model that `pafcore fit` wrote.")
]
Corrections: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Apply only the corrections that `pafcore review` saved in or beside this file, or "
        "`none`. [default: all in this folder, the recording's, and those above that]",
    ),
]
AlertLimits: TypeAlias = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="From which an event is an alert. "
        "[default: vt_beats=6,pause_s=3,brady_bpm=30,svt_s=30]",
    ),
]
NoDates: TypeAlias = Annotated[
    bool, typer.Option("--no-dates", help="Leave every date out. Times of day stay.")
]
Jobs: TypeAlias = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", help="Recordings at a time. [default: all cores]"),
]
OverwriteInFolder: TypeAlias = Annotated[
    bool, typer.Option("--overwrite", help="Replace files in DIR that pafcore did not write.")
]
MovedArchive: TypeAlias = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder that was screened, if it has moved since."),
]


def corrections_source(option: str | None) -> str | bool | None:
    return False if option == "none" else option
