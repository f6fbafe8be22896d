"""DICOM waveforms, which pydicom parses."""

import io
import re
from functools import partial
from typing import Any

import numpy as np

from pafcore._util.errors import FormatError
from pafcore.io import extras, files, leads, tracks
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tracks import Track

MAX_BYTES = 1 << 30
_WHAT = "DICOM file"
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}

matches = re.compile(rb"(?s).{128}DICM").match


def recordings(path: str, options: Options) -> list[Opener]:
    pydicom = extras.library(path, "pydicom", "hospital", f"a {_WHAT}")
    content = files.read_whole(path, MAX_BYTES, f"a {_WHAT}")
    # pydicom would unpack it without a limit.
    if _DEFLATED in content:
        raise FormatError(f"{path}: is deflated DICOM; convert it to explicit VR little endian")
    with extras.blaming(path, _WHAT), extras.quiet("pydicom"):
        dataset = pydicom.dcmread(io.BytesIO(content), stop_before_pixels=True)
        if not (groups := dataset.get("WaveformSequence")):
            raise FormatError(f"{path}: is a DICOM file without a waveform, such as a picture")
        order = "<" if dataset.original_encoding[1] else ">"
        strips = tracks.rhythm_strips([_tracks(group, order) for group in groups])
        start = tracks.moment(str(dataset.get("AcquisitionDateTime"))[:14], "%Y%m%d%H%M%S")
    return [partial(tracks.recording, path, "DICOM", one, options, start=start) for one in strips]


def _tracks(group: Any, order: str) -> list[Track]:
    dtype = order + _TYPES[group.WaveformSampleInterpretation]
    shape = group.NumberOfWaveformSamples, group.NumberOfWaveformChannels
    frames = np.frombuffer(group.WaveformData, dtype, shape[0] * shape[1]).reshape(shape)
    if padding := group.get("WaveformPaddingValue"):
        frames = np.where(frames == np.frombuffer(padding, dtype)[0], np.float32(np.nan), frames)
    found = []
    for channel, samples in zip(group.ChannelDefinitionSequence, frames.T, strict=True):
        sources, units = (
            channel.get(f"Channel{x}Sequence") for x in ("Source", "SensitivityUnits")
        )
        label = sources[0].get("CodeMeaning") if sources else channel.get("ChannelLabel")
        gain = float(channel.get("ChannelSensitivity") or 1)
        gain *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        unit = str(units[0].CodeValue) if units else ""
        zero = -float(channel.get("ChannelBaseline") or 0) / gain
        name = leads.standard_name(str(label or ""))
        found.append(Track(name, unit, float(group.SamplingFrequency), gain, zero, samples))
    return found
