"""WAV files, in which some shirts and amplifiers store ECG. They state no unit."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._data.signal import Lead, Signal
from pafcore._util.errors import FormatError
from pafcore.io import extras, files, tracks
from pafcore.io.options import Options
from pafcore.io.tables.frames import Frames, FramesSignal
from pafcore.io.tracks import Track

matches = re.compile(rb"(?s)(?:RIFF|RF64).{4}WAVE").match


def read(path: str, options: Options) -> Recording:
    with _opened(path) as file:
        fs, width, n_frames = file.samplerate, file.channels, file.frames

    def signal(indices: tuple[int, ...], fs: float, chosen: tuple[Lead, ...]) -> Signal:
        return FramesSignal(Frames(n_frames, partial(_frames, path, list(indices))), fs, chosen)

    found = [Track(f"ch{number + 1}", "", fs) for number in range(width)]
    return tracks.recording(path, "WAV", found, options, on_disk=signal)


@contextmanager
def _opened(path: str) -> Iterator[Any]:
    import soundfile

    with (
        files.open_binary(path) as stream,
        extras.blaming(path, "WAV file"),
        soundfile.SoundFile(stream) as file,
    ):
        yield file


def _frames(path: str, indices: list[int], start: int, stop: int) -> NDArray[Any]:
    with _opened(path) as file:
        file.seek(start)
        frames: NDArray[Any] = file.read(stop - start, "float32", always_2d=True)
    if len(frames) < stop - start:
        raise FormatError(f"{path}: the file is cut off")
    return frames[:, indices]
