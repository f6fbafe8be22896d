"""The logs of Suunto's watches, in XML (`.sml`) or JSON. They list R-R intervals in ms."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import beat_lists, extras, tracks, xml
from pafcore.io.options import Options

_WHAT = "Suunto log"
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*\{\s*"DeviceLog"\s*:')
_is_sml = xml.has_root("sml")


def matches(start: bytes) -> bool:
    return bool(_JSON.match(start)) or _is_sml(start)


def read(path: str, options: Options) -> Recording:
    content, listed = xml.content_of(path), list[Any]()
    with extras.blaming(path, _WHAT):
        if _JSON.match(content):
            log = json.loads(content)["DeviceLog"]
            listed, stamp = (
                log.get("R-R", {}).get("Data", []),
                log.get("Header", {}).get("DateTime"),
            )
        else:
            root = xml.parse(path, content)
            listed = [ms for one in root.findall(".//R-R/Data") for ms in (one.text or "").split()]
            stamp = root.findtext(".//Header/DateTime")
        rr_ms = np.array(listed, np.float64).ravel()
    if not len(rr_ms):
        raise FormatError(f"{path}: holds no R-R intervals, which a watch logs only with a belt")
    recording = beat_lists.recording(path, beat_lists.from_intervals(path, rr_ms / 1000), options)
    start = tracks.moment(str(stamp)[:19], "%Y-%m-%dT%H:%M:%S")
    return replace(recording, start=start, read_as="Suunto R-R intervals in ms")
