"""HL7's annotated ECG (aECG), in which trials send ECGs to regulators."""

from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from pafcore._util.errors import FormatError
from pafcore.io import extras, leads, tracks, xml
from pafcore.io.options import Options
from pafcore.io.reader import Opener
from pafcore.io.tables.headings import TICKS_PER_S
from pafcore.io.tracks import Track

matches = xml.has_root("AnnotatedECG")


def recordings(path: str, options: Options) -> list[Opener]:
    found: list[Opener] = []
    for series in xml.parse(path).findall("component/series"):
        sets = series.findall("component/sequenceSet")
        if not sets or xml.attribute(series, "code", "code") == "REPRESENTATIVE_BEAT":
            continue
        start = tracks.moment(xml.attribute(series, "effectiveTime/low")[:14], "%Y%m%d%H%M%S")
        with extras.blaming(path, "aECG file"):
            strips = tracks.rhythm_strips([_tracks(one) for one in sets])
        read = partial(tracks.recording, path, "HL7 aECG", options=options, start=start)
        found += [partial(read, strip) for strip in strips]
    if not found:
        raise FormatError(f"{path}: holds no rhythm strip")
    return found


def _tracks(sequence_set: Element) -> list[Track]:
    step = xml.attribute(sequence_set, ".//increment")
    fs = round(
        TICKS_PER_S[xml.attribute(sequence_set, ".//increment", "unit", "s")] / float(step), 6
    )
    found = []
    for sequence in sequence_set.iter("sequence"):
        if (digits := sequence.findtext("value/digits")) is None:
            continue
        unit, origin_unit = (
            xml.attribute(sequence, f"value/{x}", "unit") for x in ("scale", "origin")
        )
        gain = float(xml.attribute(sequence, "value/scale", default="1"))
        origin = float(xml.attribute(sequence, "value/origin", default="0"))
        zero = -origin * leads.mv_per(origin_unit) / (gain * leads.mv_per(unit))
        name = leads.standard_name(xml.attribute(sequence, "code", "code"))
        found.append(Track(name, unit, fs, gain, zero, np.array(digits.split(), np.float64)))
    return found
