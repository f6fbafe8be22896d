"""Writers of hospitals', laboratories' and wearables' files, from the formats' descriptions.

Each takes ECG in microvolts, of shape (samples, 2) at `FS`, or intervals in ms, and gives the files
of a recording, the main one first. Wherever a format has room for a name, it gets the patient's.
"""

import base64
import gzip
import io
import json
import struct

import h5py
import numpy as np
import soundfile
from fitdecode.utils import compute_crc
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, TwelveLeadECGWaveformStorage

from recording_files import PATIENT, intervals_ms, ramp

FS, LEADS, BORN = 250, ("I", "II"), "19470213"
STEP_UV = 5


def _steps(microvolts):
    return np.rint(microvolts / STEP_UV).astype("<i2")


def _base64(content):
    return base64.encodebytes(content).decode()


def muse(ecg):
    def waveform(kind, samples):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(lead)}</LeadSampleCountTotal>"
            f"<LeadAmplitudeUnitsPerBit>{STEP_UV},0</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<WaveFormData>{_base64(lead.tobytes())}</WaveFormData></LeadData>"
            for name, lead in zip(LEADS, _steps(samples).T, strict=True)
        )
        rate = f"<SampleBase>{FS // 10}</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    text = (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><PatientLastName>{PATIENT}é</PatientLastName>"
        f"<DateofBirth>{BORN}</DateofBirth></PatientDemographics>"
        f"{waveform('Median', ecg[:20])}{waveform('Rhythm', ecg)}</RestingECG>"
    )
    return {"r.xml": text.encode("latin-1")}


def aecg(ecg):
    def series(tag, code, samples):
        leads = "".join(
            f'<component><sequence><code code="MDC_ECG_LEAD_{name}"/><value>'
            f'<origin value="0.1" unit="mV"/><scale value="{STEP_UV}" unit="uV"/>'
            f"<digits>{' '.join(map(str, lead))}</digits></value></sequence></component>"
            for name, lead in zip(LEADS, _steps(samples - 100).T, strict=True)
        )
        clock = f'<component><sequence><value><increment value="{1000 / FS}" unit="ms"/></value>'
        body = f"<component><sequenceSet>{clock}</sequence></component>{leads}</sequenceSet>"
        return f'<{tag}><code code="{code}"/>{body}</component>'

    derived = series("derivedSeries", "REPRESENTATIVE_BEAT", ecg[:20])
    text = (
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name><birthTime value="{BORN}"/>'
        f"<component>{series('series', 'RHYTHM', ecg)}<derivation>{derived}</derivedSeries>"
        "</derivation></series></component></AnnotatedECG>"
    )
    return {"r.xml": text.encode()}


def _xli_chunk(lead):
    """Second differences, their high bytes before their low ones, as single codes of 10 bits."""
    lead = lead.astype(int)
    second = 2 * lead[1:-1] - lead[:-2] - lead[2:]
    words = np.concatenate([lead[:2], second[1:] + 64, [0]]).astype(">i2")
    codes = [*words.view(np.uint8).reshape(-1, 2).T.ravel(), 1023]
    packed = np.packbits((np.array(codes, int)[:, None] >> np.arange(9, -1, -1) & 1).ravel())
    return struct.pack("<ihh", len(packed), 1, second[0]) + packed.tobytes()


def philips(ecg, compression="XLI"):
    # When compressed, the four other limb leads are stored as their errors from I and II.
    leads = [*_steps(ecg).T, *np.zeros((4, len(ecg)), "<i2")]
    packed = b"".join(map(_xli_chunk if compression == "XLI" else np.ndarray.tobytes, leads))
    text = (
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="urn:philips">'
        "<documentinfo><documenttype>PhilipsECG</documenttype><documentversion>1.04"
        f"</documentversion></documentinfo><patient><lastname>{PATIENT}</lastname></patient>"
        '<dataacquisition date="2020-01-02" time="09:00:00"><signalcharacteristics>'
        f"<samplingrate>{FS}</samplingrate><resolution>{STEP_UV}</resolution>"
        "</signalcharacteristics></dataacquisition>"
        f'<waveforms><parsedwaveforms dataencoding="Base64" compression="{compression}" '
        f'numberofleads="6" leadlabels="I II III aVR aVL aVF" durationperchannel="{len(ecg) * 4}">'
        f"{_base64(packed)}</parsedwaveforms></waveforms></restingecgdata>"
    )
    return {"r.xml": text.encode("utf-16" if len(ecg) > FS else "utf-8")}


def dicom(ecg):
    def item(**values):
        made = Dataset()
        made.update(values)
        return made

    def group(samples):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=f"Lead {name} (Einthoven)")],
                ChannelSensitivity=str(STEP_UV / 2000),
                ChannelSensitivityCorrectionFactor="2",
                ChannelSensitivityUnitsSequence=[item(CodeValue="mV")],
            )
            for name in LEADS
        ]
        return item(
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=len(samples),
            SamplingFrequency=str(FS),
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=_steps(samples).tobytes(),
        )

    dataset = item(PatientName=PATIENT, PatientBirthDate=BORN, SOPInstanceUID="2.25.1")
    dataset.SOPClassUID = TwelveLeadECGWaveformStorage
    dataset.WaveformSequence = [group(ecg[:20]), group(ecg)]
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dataset.save_as(stream := io.BytesIO(), enforce_file_format=True)
    return {"r.dcm": stream.getvalue()}


def bids(ecg, suffix=".gz"):
    sidecar = {"SamplingFrequency": FS, "Columns": ["respiratory", "ecg1", "ecg2", PATIENT]}
    sidecar |= {name: {"Units": "microvolts"} for name in ("ecg1", "ecg2")}
    rows = "".join(f"{row % 700}\t{a:.0f}\t{b:.0f}\t0\n" for row, (a, b) in enumerate(ecg))
    return {
        f"sub-01_physio.tsv{suffix}": gzip.compress(rows.encode()) if suffix else rows.encode(),
        "sub-01_physio.json": json.dumps(sidecar).encode(),
    }


def brainvision(ecg, orientation="MULTIPLEXED", pause_at=None):
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\r\n[Common Infos]\r\n"
        f"DataFile={PATIENT}.eeg\r\nMarkerFile={PATIENT}.vmrk\r\nDataFormat=BINARY\r\n"
        f"DataOrientation={orientation}\r\nNumberOfChannels=3\r\nSamplingInterval={1e6 / FS}\r\n"
        f"BinaryFormat=INT_16\r\nCh1=Cz,,0.1\r\nCh2=ECG1,,{STEP_UV},µV\r\nCh3=ECG2,,{STEP_UV}\r\n"
    )
    markers = "Mk1=New Segment,,1,1,0,20200102090000000000\n"
    markers += f"Mk2=New Segment,,{pause_at + 1},1,0\n" if pause_at else ""
    frames = np.column_stack([np.zeros(len(ecg), "<i2"), _steps(ecg)])
    samples = frames.tobytes("C" if orientation == "MULTIPLEXED" else "F")
    return {"r.vhdr": header.encode("latin-1"), "r.eeg": samples, "r.vmrk": markers.encode()}


def unisens(ecg, as_text=False):
    name, steps = "ecg.csv" if as_text else "ecg.bin", _steps(ecg) + 2048
    kind = '<csvFileFormat separator=";"/>' if as_text else '<binFileFormat endianess="BIG"/>'
    header = (
        f'<unisens xmlns="http://www.unisens.org/unisens2.0" measurementId="{PATIENT}">'
        '<signalEntry id="acc.bin" contentClass="ACC" dataType="int16" sampleRate="64"/>'
        f'<signalEntry id="{name}" contentClass="ECG" dataType="int16" sampleRate="{FS}" '
        f'baseline="2048" lsbValue="{STEP_UV / 1000}" unit="mV">{kind}<channel name="ECG I"/>'
        '<channel name="II"/></signalEntry></unisens>'
    )
    rows = "".join(f"{a};{b}\n" for a, b in steps).encode()
    samples = rows if as_text else steps.astype(">i2").tobytes()
    return {"unisens.xml": header.encode(), name: samples, "acc.bin": bytes(range(200))}


def acqknowledge(ecg):
    """As version 3.8 for Windows writes it."""
    graph = struct.pack("<hiihhhd", 0, 41, 2000, 3, 0, 0, 1000 / FS).ljust(2000, b"\0")
    channels = b""
    for number, (name, unit) in enumerate([(PATIENT, "mmHg"), ("ECG I", "mV"), ("ECG II", "mV")]):
        fields = 252, number, name.encode(), unit.encode(), len(ecg), STEP_UV / 1000, 0
        channels += struct.pack("<ih40s22x20sidd", *fields).ljust(250, b"\0") + b"\1\0"
    types = struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * 3
    frames = np.column_stack([np.zeros(len(ecg), "<i2"), _steps(ecg)])
    return {"r.acq": graph + channels + types + frames.tobytes() + bytes(32)}


def xdf(ecg, kept=slice(None)):
    def chunk(tag, stream, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body

    def header(stream, kind, fs, labels):
        channels = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        info = (
            f"<info><name>{PATIENT}</name><type>{kind}</type><nominal_srate>{fs}</nominal_srate>"
            f"<channel_count>{len(labels)}</channel_count><channel_format>float32</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        return chunk(2, stream, info.encode())

    def samples(stream, times_s, rows):
        pairs = zip(times_s, rows.astype("<f4"), strict=True)
        body = b"".join(struct.pack("<Bd", 8, 5000 + at_s) + row.tobytes() for at_s, row in pairs)
        return chunk(3, stream, struct.pack("<BI", 4, len(rows)) + body)

    other = header(1, "EEG", 500, ["Cz"]) + samples(1, np.arange(9) / 500, np.ones((9, 1)))
    own = header(2, "ECG", FS, LEADS) + samples(2, (np.arange(len(ecg)) / FS)[kept], ecg[kept])
    return {"r.xdf": b"XDF:" + other + own}


def atc(ecg):
    def block(name, body):
        whole = name + struct.pack("<I", len(body)) + body
        return whole + struct.pack("<I", sum(whole))

    leads = zip((b"ecg ", b"ecg2"), _steps(ecg).T, strict=True)
    blocks = [
        block(b"info", b"2020-01-02T09:00:00+01:00 " + PATIENT.encode()),
        block(b"fmt ", struct.pack("<BHHBH", 1, FS, 1000 * STEP_UV, 2, 0)),
        *(block(name, lead.tobytes()) for name, lead in leads),
    ]
    return {"r.atc": b"ALIVE\0\0\0\4\0\0\0" + b"".join(blocks)}


def wav(ecg):
    soundfile.write(stream := io.BytesIO(), _steps(ecg), FS, "PCM_16", format="WAV")
    return {"r.wav": stream.getvalue()}


def withings(ecg):
    """Each lead is a recording of its own."""
    rows = "".join(
        f'"2020-01-0{day} 09:00:00",1,{FS},30,1,"{np.rint(lead).astype(int).tolist()}",'
        f'"seen,\nfine",{PATIENT},\n'
        for day, lead in enumerate(ecg.T, 1)
    )
    header = "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name,date\n"
    return {"signal.csv": (header + rows).encode()}


def opensignals(ecg):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        device = file.create_group("00:07:80:3B:46:61")
        device.attrs.update({"sampling rate": FS, "comments": PATIENT})
        device["raw/nSeq"] = np.arange(len(ecg))[:, None]
        columns = zip(("EDA", "ECG", "ECG"), (-ecg[:, 0], *ecg.T), strict=True)
        for number, (sensor, column) in enumerate(columns, 1):
            device[f"raw/channel_{number}"] = _steps(column)[:, None].astype(np.int32) + 32768
            device[f"raw/channel_{number}"].attrs["sensor"] = sensor
        device["support/level_10/channel_2/mean"] = ecg[::10, :1]
    return {"r.h5": stream.getvalue()}


def fit(rr_ms, restart_at=None):
    hrv, event = struct.pack("<BxxHBBBB", 0x40, 78, 1, 0, 10, 0x84), bytes([1, 0, 0])
    body = hrv + struct.pack("<BxxHB6B", 0x41, 21, 2, 0, 1, 0, 1, 1, 0) + event
    for first in range(0, len(rr_ms), 2):
        listed = [*map(int, rr_ms[first : first + 2]), *[0xFFFF] * 4][:5]
        body += event * (first == restart_at) + struct.pack("<B5H", 0, *listed)
    return {"r.fit": fit_file(body)}


def fit_file(messages):
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(messages), b".FIT") + messages
    return content + struct.pack("<H", compute_crc(content))


def suunto(rr_ms):
    listed = " ".join(map(str, rr_ms))
    log = f"<Header><Name>{PATIENT}</Name></Header><R-R><Data>{listed}</Data></R-R>"
    return {"r.sml": f"<sml><DeviceLog>{log}</DeviceLog></sml>".encode()}


def suunto_json(rr_ms):
    return {"r.json": json.dumps({"DeviceLog": {"R-R": {"Data": rr_ms.tolist()}}}).encode()}


IN_MICROVOLTS = (muse, aecg, philips, dicom, bids, brainvision, unisens, acqknowledge, xdf, atc)
IN_COUNTS = (wav, opensignals)
OF_INTERVALS = (fit, suunto, suunto_json)

_SAMPLES = STEP_UV * ramp(60).astype(float)
FUZZED = {
    **{write.__name__: write(_SAMPLES) for write in (*IN_MICROVOLTS, wav, withings)},
    **{write.__name__: write(intervals_ms(40)) for write in (suunto, suunto_json)},
    "bids": bids(_SAMPLES, ""),
    "bids sidecar": dict(reversed(bids(_SAMPLES, "").items())),
}
MEMBERS = {"fit messages": {"r.fit": fit(intervals_ms(40))["r.fit"][12:-2]}}
