"""BIOPAC's AcqKnowledge files, which bioread parses."""

import io

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, files, leads, tracks
from pafcore.io.options import Options
from pafcore.io.packed.scratch import MAX_RATIO
from pafcore.io.reader import Finder
from pafcore.io.tracks import Track

MAX_BYTES = 1 << 30
_WHAT = "AcqKnowledge file"


def main_file(path: str, find: Finder) -> str | None:
    """The format has no magic number."""
    return path if files.split_extension(path)[1].lower() == "acq" else None


def read(path: str, options: Options) -> Recording:
    bioread = extras.library(path, "bioread", "research", f"an {_WHAT}")
    content = files.read_whole(path, MAX_BYTES, f"an {_WHAT}")
    with extras.blaming(path, _WHAT), extras.quiet("bioread"):
        described = bioread.read_headers(io.BytesIO(content))
        sizes = [channel.data_length for channel in described.channels]
        room = len(content) * (MAX_RATIO if described.is_compressed else 1)
        if min(sizes) < 0 or sum(sizes) > min(room, MAX_BYTES):
            raise FormatError(f"{path}: is cut off, or unpacks to over {MAX_BYTES >> 30} GiB")
        if len(sizes) > leads.MAX_CHANNELS:
            raise FormatError(f"{path}: has over the limit of {leads.MAX_CHANNELS} channels")
        found = [
            Track(one.name, one.units, float(one.samples_per_second), samples=one.data)
            for one in bioread.read(io.BytesIO(content)).channels
        ]
    return tracks.recording(path, "AcqKnowledge", found, options)
