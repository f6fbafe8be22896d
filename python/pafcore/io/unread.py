"""Files that may hold recordings, in forms that pafcore does not read. Each gets an error."""

import os
import re

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import files
from pafcore.io.options import Options
from pafcore.io.packed.paths import is_zip_name

_UNPACK = "unpack it first"
_EXPORT = "export it as EDF or CSV"
_BY_CONTENT = [
    (re.compile(magic, re.DOTALL).match, cause)
    for magic, cause in {
        rb"PK(?:\x03\x04|\x07\x08)": f"is a zip archive; end its name in .zip, or {_UNPACK}",
        rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ": (
            f"is compressed twice, or its name does not end in .gz, .bz2 or .xz; {_UNPACK}"
        ),
        rb".{257}ustar[ \0]": f"is a tar archive; {_UNPACK}",
        rb"7z\xbc\xaf\x27\x1c": f"is a 7-Zip archive; {_UNPACK}",
        rb"Rar!\x1a\x07": f"is a RAR archive; {_UNPACK}",
        rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": f"is compressed with zstd or LZ4; {_UNPACK}",
        rb"\W{0,9}<.*<(?:\w+:)?(?:AnnotatedECG|RestingECG|restingecgdata|CardiologyXML)\b": (
            f"is an ECG in a kind of XML that pafcore does not read; {_EXPORT}"
        ),
    }.items()
]
_ARCHIVES = ("zip", "tar", "tgz", "tbz2", "txz", "7z", "rar", "zst", "lz4", "lzma", "z", "cab")
_DEVICES = ("scp", "mwf", "adicht", "gdf", "smr", "tdms", "xdfz", "mff", "fif", "cnt")
_BY_EXTENSION = {
    **dict.fromkeys(_ARCHIVES, f"is an archive of a kind that pafcore does not open; {_UNPACK}"),
    **dict.fromkeys(_DEVICES, f"is in a format that pafcore does not read; {_EXPORT}"),
    **dict.fromkeys(("bin", "raw"), f"may hold samples, but nothing says how; {_EXPORT}"),
}
_SPREADSHEETS = ("xls", "xlsx", "xlsb", "ods", "numbers")
_DOCUMENTS = ("docx", "docm", "pptx", "odt", "odp", "pages", "epub", "jar", "whl", "svgz")
_ABOUT_SUBJECTS = re.compile(
    r"(?i)subjects|patients|participants|demograph|metadata|info|diagnos|clinical|summary|result"
)


def matches(start: bytes) -> bool:
    return any(match(start) for match, _ in _BY_CONTENT)


def has_extension(path: str) -> bool:
    extension = files.split_extension(path)[1].lower()
    return extension in _BY_EXTENSION or extension in _SPREADSHEETS


def objection(path: str, size: int) -> str | None:
    stem, extension = files.split_extension(os.path.basename(path))
    if extension.lower() in _DOCUMENTS:
        return "is a document or a program"
    if extension.lower() in _SPREADSHEETS and _ABOUT_SUBJECTS.search(stem):
        return "is a spreadsheet, by its name of subjects or results"
    return None


def refuse(path: str, options: Options) -> Recording:
    if is_zip_name(path):
        files.names_in(path)  # raises why it was not opened
    start = files.read_start(path, files.SNIFF_BYTES)
    extension = files.split_extension(path)[1].lower()
    causes = [cause for match, cause in _BY_CONTENT if match(start)]
    if extension in _SPREADSHEETS:
        causes = ["is a kind of spreadsheet that pafcore does not read; save it as .xlsx or CSV"]
    elif extension == "tgz" or not causes:
        causes = [_BY_EXTENSION[extension]]
    raise FormatError(f"{path}: {objection(path, len(start)) or causes[0]}")
