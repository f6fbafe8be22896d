"""Writers of small files in each format, sharing no code with the readers."""

import binascii
import io
import struct
import zipfile

import numpy as np

PATIENT = "Zebedee"
SKIP, AUX, SUB = 59, 63, 61


def ramp(n_frames, n_leads=2, limit=2000):
    """Integer samples in which no two leads or neighbouring frames are alike."""
    counted = np.arange(n_frames * n_leads).reshape(n_frames, n_leads)
    return (counted * 37 % (2 * limit) - limit).astype(np.int16)


def pack_212(samples):
    flat = np.ravel(samples).astype(np.int64) & 0xFFF
    first, second = np.append(flat, [0] * (len(flat) % 2)).astype(np.int64).reshape(-1, 2).T
    triplets = np.column_stack([first & 255, first >> 8 | second >> 8 << 4, second & 255])
    return triplets.astype(np.uint8).tobytes()[: -(-len(flat) * 3 // 2)]


def write_wfdb(base, samples, *, fs=250, fmt=16, length=None, start="", gain="200/mV", names=None):
    """Returns the header's path. `length` replaces the number of samples that it declares."""
    n_frames, n_leads = samples.shape
    lines = [f"{base.name} {n_leads} {fs} {n_frames if length is None else length} {start}"]
    for name in names or [f"ECG{lead}" for lead in range(n_leads)]:
        lines.append(f"{base.name}.dat {fmt} {gain} 12 0 0 0 0 {name}")
    base.parent.mkdir(parents=True, exist_ok=True)
    data = pack_212(samples) if fmt == 212 else samples.astype("<i2").tobytes()
    base.with_name(f"{base.name}.dat").write_bytes(data)
    header = base.with_name(f"{base.name}.hea")
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return header


def word(code, value=0):
    return struct.pack("<H", code << 10 | value)


def skip(ticks):
    return word(SKIP) + struct.pack("<hH", ticks >> 16, ticks & 0xFFFF)


def note(text):
    return word(AUX, len(text)) + text + b"\0" * (len(text) % 2)


def mit_beats(n_beats, step=200, code=1):
    return word(code, step) * n_beats + word(0)


def edf_bytes(channels, *, record_s=1, declared=None, onsets=None, bdf=False, unit="mV"):
    """`channels` maps names to (records, samples per record) integers. A unit is 0.005 `unit`.

    A channel named `unused` has no range. With `onsets`, the file is discontinuous.
    """
    size = 3 if bdf else 2
    parts = {
        name: np.ascontiguousarray(values, "<i4").view(np.uint8).reshape(len(values), -1, 4)
        for name, values in channels.items()
    }
    parts = {name: part[..., :size].reshape(len(part), -1) for name, part in parts.items()}
    kind = "BDF" if bdf else "EDF"
    if onsets is not None:
        stamps = [f"+{onset}\x14\x14\0".encode().ljust(18, b"\0") for onset in onsets]
        stamped = np.frombuffer(b"".join(stamps), np.uint8).reshape(-1, 18)
        parts = {f"{kind} Annotations": stamped, **parts}
    records = np.hstack(list(parts.values()))
    fields = [
        ("\xffBIOSEMI" if bdf else "0", 8),
        (f"X F 02-MAY-1951 {PATIENT}", 80),
        ("Startdate 02-MAR-2021 X X X", 80),
        ("02.03.2122.15.30", 16),
        (256 * (len(parts) + 1), 8),
        ("" if onsets is None else f"{kind}+D", 44),
        (len(records) if declared is None else declared, 8),
        (record_s, 8),
        (len(parts), 4),
    ]
    rows = [
        (name, "", unit, -10, -10 if name == "unused" else 10, -2000, 2000, "", n // size, "")
        for name, n in ((name, part.shape[1]) for name, part in parts.items())
    ]
    for column, width in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        fields += [(row[column], width) for row in rows]
    header = "".join(str(value).ljust(width) for value, width in fields)
    return header.encode("latin-1") + records.tobytes()


def ishne_header(n_leads, count, *, fs=200, magic=b"ISHNE1.0", comment=b"a comment"):
    header = bytearray(522) + comment
    struct.pack_into("<8s2x4i", header, 0, magic, len(comment), count, 522, len(header))
    struct.pack_into("<40s", header, 28, PATIENT.encode())
    struct.pack_into("<6h", header, 132, 2, 5, 1951, 2, 3, 2021)
    struct.pack_into("<4h", header, 150, 22, 15, 30, n_leads)
    struct.pack_into("<12h", header, 158, *range(5, 17))
    struct.pack_into("<12h", header, 206, *[5000] * 12)
    struct.pack_into("<h", header, 272, fs)
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header)


def ishne_bytes(samples, *, count=None, fs=200):
    header = ishne_header(samples.shape[1], len(samples) if count is None else count, fs=fs)
    return header + samples.astype("<i2").tobytes()


def ishne_annotation_bytes(entries, first=0):
    """`entries` are (label, samples since the last entry)."""
    body = b"".join(struct.pack("<cxH", label.encode(), step) for label, step in entries)
    return ishne_header(2, 0, magic=b"ANN  1.0") + struct.pack("<I", first) + body


def polar_text(rr_ms, interval=238):
    return (
        f"[Params]\nVersion=106\nMonitor=37\nDate=20210302\nStartTime=22:15:30.0\n"
        f"Interval={interval}\n\n[Note]\n{PATIENT}\n\n[IntTimes]\n00:01:00.0\t99\t17\n\n[HRData]\n"
    ) + "".join(f"{value}\n" for value in rr_ms)


def intervals_ms(count=120):
    """Whole milliseconds, on both sides of 1000."""
    wave = 940 + 80 * np.sin(np.arange(count) / 3)
    return np.round(wave + np.random.default_rng(0).normal(0, 25, count)).astype(int)


def zip_bytes(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            # With a fixed date, equal members give equal bytes.
            entry = zipfile.ZipInfo(name) if isinstance(name, str) else name
            archive.writestr(entry, content, method)
    return stream.getvalue()


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def millivolts(recording):
    return recording.signal.millivolts(0, recording.signal.n_frames)


def lead_names(recording):
    return [lead.name for lead in recording.signal.leads]
