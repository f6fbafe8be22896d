"""The XML of Philips' carts. sierraecg undoes its compression."""

import io
from base64 import b64decode
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, leads, tracks, xml
from pafcore.io.options import Options
from pafcore.io.tracks import Track

_WHAT = "Philips ECG"
_MAX_BYTES, _MAX_COMPRESSED_BYTES = 16 << 20, 256 << 10
_CHUNK_HEADER_BYTES = 8
_TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]

matches = xml.has_root("restingecgdata")


def read(path: str, options: Options) -> Recording:
    content = xml.content_of(path, _MAX_BYTES)
    root = xml.parse(path, content)
    if (waves := root.find(".//parsedwaveforms")) is None:
        raise FormatError(f"{path}: holds no rhythm strip")

    def stated(name: str) -> str:
        return root.findtext(f".//signalcharacteristics/{name}", "").strip()

    with extras.blaming(path, _WHAT):
        fs = float(waves.get("samplespersecond") or stated("samplingrate"))
        n_samples = round(fs * float(waves.attrib["durationperchannel"]) / 1000)
        gain = waves.get("resolution") or stated("resolution") or stated("signalresolution")
        if waves.get("compressmethod", waves.get("compression")) == "XLI":
            named = _decompressed(path, content, waves)
        else:
            named = _plain(waves, n_samples)
        found = [
            Track(leads.standard_name(name), "uV" if gain else "", fs, float(gain or 1), 0, samples)
            for name, samples in ((name, whole[:n_samples]) for name, whole in named)
        ]
    stamp = " ".join(xml.attribute(root, "dataacquisition", part) for part in ("date", "time"))
    start = tracks.moment(stamp, "%Y-%m-%d %H:%M:%S")
    return tracks.recording(path, "Philips", found, options, start=start)


def _decompressed(path: str, content: bytes, waves: Element) -> list[tuple[str, NDArray[Any]]]:
    packed, at = b64decode(waves.text or ""), 0
    if len(packed) > _MAX_COMPRESSED_BYTES:
        limit = f"{_MAX_COMPRESSED_BYTES >> 10} KiB"
        raise FormatError(f"{path}: its compressed waveforms are over the limit of {limit}")
    # sierraecg trusts the size of each lead's chunk, and never ends if one is negative.
    while at < len(packed):
        at += _CHUNK_HEADER_BYTES + int.from_bytes(packed[at : at + 4], "little")
    if at > len(packed):
        raise FormatError(f"{path}: its compressed waveforms are cut off")
    sierraecg = extras.library(path, "sierraecg", "hospital", f"a {_WHAT}")
    return [(lead.label, lead.samples) for lead in sierraecg.read_file(io.BytesIO(content)).leads]


def _plain(waves: Element, n_samples: int) -> list[tuple[str, NDArray[Any]]]:
    if waves.get("compressflag", "").lower() == "true" or waves.get("compression", "") not in (
        "",
        "Uncompressed",
    ):
        raise NotImplementedError
    text = waves.text or ""
    is_text = waves.get("dataencoding") == "Plain"
    samples = np.array(text.split(), float) if is_text else np.frombuffer(b64decode(text), "<i2")
    names = waves.get("leadlabels", "").split() or _TWELVE
    return list(zip(names, samples.reshape(-1, n_samples), strict=False))
