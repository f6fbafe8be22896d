"""The XML that GE's MUSE exports."""

from base64 import b64decode
from xml.etree.ElementTree import Element

import numpy as np

from pafcore._data.recording import Recording
from pafcore._util.errors import FormatError
from pafcore.io import extras, leads, tracks, xml
from pafcore.io.options import Options
from pafcore.io.tracks import Track

matches = xml.has_root("RestingECG")


def read(path: str, options: Options) -> Recording:
    root = xml.parse(path)
    rhythms = [
        waveform
        for waveform in root.iter("Waveform")
        if waveform.findtext("WaveformType", "").strip().lower() != "median"
    ]
    if not rhythms:
        raise FormatError(f"{path}: holds no rhythm strip; export it from MUSE with its waveforms")
    with extras.blaming(path, "MUSE file"):
        groups = [[_track(path, one, lead) for lead in one.iter("LeadData")] for one in rhythms]
    strip, *others = tracks.rhythm_strips(groups)
    date, time = (root.findtext(f".//Acquisition{part}", "").strip() for part in ("Date", "Time"))
    return tracks.recording(
        path,
        "GE MUSE",
        strip,
        options,
        start=tracks.moment(f"{date} {time}", "%m-%d-%Y %H:%M:%S"),
        warnings=["only the first of its rhythm strips was read"] if others else [],
    )


def _track(path: str, waveform: Element, lead: Element) -> Track:
    samples = np.frombuffer(b64decode(lead.findtext("WaveFormData", "")), "<i2")
    if len(samples) != int(lead.findtext("LeadSampleCountTotal") or len(samples)):
        raise FormatError(f"{path}: a lead does not hold as many samples as it declares")
    exponent = float(waveform.findtext("SampleExponent") or 0)
    gain = lead.findtext("LeadAmplitudeUnitsPerBit", "").replace(",", ".")
    return Track(
        leads.standard_name(lead.findtext("LeadID", "")),
        lead.findtext("LeadAmplitudeUnits", "uV") if gain else "",
        float(waveform.findtext("SampleBase", "")) * 10**exponent,
        float(gain or 1),
        samples=samples,
    )
