"""Mutates a small file of each format, and checks that it is read properly or refused properly.

The tests run a short round. For a longer one: python tests/fuzzing.py --rounds 7000
"""

import argparse
import bz2
import faulthandler
import gzip
import io
import lzma
import random
import re
import sys
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

import device_files
import fuzzed_tables
import pafcore
import recording_files as made
from pafcore.io import discover

HANG_S = 30
_EXTREMES = [
    b"0",
    b"-1",
    b"1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"9" * 8,
    b"9" * 18,
    b"9" * 5000,
]
_TOKENS = [*(bytes([byte]) for byte in b'\0\n\r\t ,;."#-:/~(x+'), b"\xff\xfe", b"\xff\xff\xff\x7f"]


def _npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def _flac(samples):
    soundfile.write(stream := io.BytesIO(), samples, 250, "PCM_16", format="FLAC")
    return stream.getvalue()


def _cases():
    """For each parser, the files of a recording. The first is the one that is mutated."""
    rr, samples = made.intervals_ms(40), made.ramp(400)
    ends = np.cumsum(rr) / 1000
    header = (
        b"r 2 250 400 9:30:00 31/01/2003\n"
        b"r.dat 212 200(0)/mV 12 0 0 0 0 II\nr.dat 212x1:2+0 200/mV 12 0 0 0 0 V1\n"
    )
    record = {"r.hea": header, "r.dat": made.pack_212(samples)}
    annotations = (
        made.word(22) + made.note(b"## time resolution: 250") + made.skip(-1) + made.word(0, 1)
        + made.word(28, 9) + made.note(b"(AFIB") + made.word(14, 9) + made.word(made.SUB, 255)
        + made.skip(2000) + made.word(5, 100) + made.mit_beats(20)
    )  # fmt: skip
    channels = {"Resp": made.ramp(3, 5), "ECG": made.ramp(3, 60)}
    table = "".join(f"{t:.3f},{ms},{'NNV'[ms % 3]}\n" for t, ms in zip(ends, rr, strict=True))
    clocks = "".join(f"23:59:{t:06.3f};N\n" for t in ends).replace(".", ",")
    ecg = "".join(f"{i / 250},{a / 200},{b / 200}\n" for i, (a, b) in enumerate(samples[:60]))
    return {
        "wfdb header": record,
        "wfdb segments": {"m.hea": b"m/3 2 250 900\nr 400\n~ 100\nr 400\n", **record},
        "wfdb segment": {**record, "m.hea": b"m/3 2 250 900\nr 400\n~ 100\nr 400\n"},
        "format 212": {"r.dat": record["r.dat"], "r.hea": header},
        "format 8": {"r.hea": header.replace(b" 212", b" 8"), "r.dat": record["r.dat"]},
        "format 310": {"r.hea": header.replace(b" 212", b" 310"), "r.dat": record["r.dat"]},
        "flac": {"r.dat": _flac(samples), "r.hea": header.replace(b" 212", b" 516")},
        "flac header": {"r.hea": header.replace(b" 212", b" 516"), "r.dat": _flac(samples)},
        "mit annotations": {"r.atr": annotations, "r.hea": b"r 0 250\n"},
        "edf": {"r.edf": made.edf_bytes(channels)},
        "bdf+d": {"r.bdf": made.edf_bytes(channels, onsets=[0, 1, 5], bdf=True)},
        "ishne": {"r.ecg": made.ishne_bytes(samples[:50])},
        "ishne annotations": {"r.ann": made.ishne_annotation_bytes([(x, 160) for x in "NNXSV!N"])},
        "polar": {"r.hrm": made.polar_text(rr).encode()},
        "rr list": {"r.txt": "".join(f"{ms}\n" for ms in rr).encode()},
        "rr table": {"r.csv": f"# export\ntime,rr (ms),label\n{table}".encode()},
        "beat times": {"r.csv": clocks.encode()},
        "ecg table": {"r.csv": f"time,II,V1\n{ecg}".encode()},
        "ecg array": {"r.npy": _npy(samples[:40] / 200)},
        "rr array": {"r.npy": _npy(rr / 1000)},
    }


def _gz(content):
    return gzip.compress(content, mtime=0)


def _zip_of_record(header):
    return made.zip_bytes({"db/r.hea": header, "db/r.dat": PLAIN_CASES["format 212"]["r.dat"]})


def _zip_in_zip(content):
    inner = made.zip_bytes({"r.edf.gz": _gz(content)}, zipfile.ZIP_STORED)
    return made.zip_bytes({"b.zip": inner}, zipfile.ZIP_STORED)


PLAIN_CASES = _cases() | fuzzed_tables.CASES | device_files.FUZZED
# The plain case, what its first file becomes, and how. Half the mutants are damaged before they are
# packed, since checksums stop most of the others from reaching a reader.
PACKED_CASES = {
    "gz": ("edf", "r.edf.gz", _gz),
    "gz signal": ("format 212", "r.dat.gz", _gz),
    "xz": ("ishne", "r.ecg.xz", partial(lzma.compress, preset=0)),
    "bz2": ("rr list", "r.txt.bz2", partial(bz2.compress, compresslevel=1)),
    "zip": ("wfdb header", "a.zip", _zip_of_record),
    "zip in zip": ("bdf+d", "a.zip", _zip_in_zip),
    "fit": ("fit messages", "r.fit", device_files.fit_file),
    **fuzzed_tables.PACKED_CASES,
}
CASES = [*PLAIN_CASES, *PACKED_CASES]


def mutate(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        # Headers come first, and are where most of the parsing is.
        at = rng.randrange(min(len(data), rng.choice([32, 300, 1 << 30])) + 1)
        numbers = list(re.finditer(rb"\d+(?:\.\d+)?", data[: at + 1000]))
        match rng.randrange(8):
            case 0:
                data[at : at + 1] = rng.randbytes(1)
            case 1:
                token = rng.choice(_TOKENS)
                data[at : at + len(token)] = token
            case 2:
                data[at:at] = rng.choice(_TOKENS) * rng.choice([1, 1, 3, 3000])
            case 3:
                del data[at : at + rng.randrange(1, 20)]
            case 4:
                del data[at:]
            case 5:
                data[at:at] = data[at : at + rng.randrange(1, 60)] * rng.choice([1, 50])
            case 6 if numbers:
                data[slice(*rng.choice(numbers).span())] = rng.choice(_EXTREMES)
            case 7 if numbers:  # keeps the layout of fixed-width fields
                start, value = rng.choice(numbers).start(), rng.choice(_EXTREMES)[:8]
                data[start : start + len(value)] = value
    return bytes(data)


def check(path, fs, folder):
    """Whether the file was read. Anything but a sound recording or a clear error raises."""
    try:
        recording = pafcore.read(path, fs=fs)
        signal = recording.signal
        for block in islice(signal.blocks(), 3) if signal else ():
            assert block.shape[1] == len(signal.leads)
        if signal:
            assert 50 <= signal.fs <= 20_000
            tail = signal.stored(max(signal.n_frames - 9, 0), signal.n_frames)
            assert len(tail) == min(signal.n_frames, 9)
    except pafcore.FormatError as error:
        message = str(error)
    else:
        assert 0 <= recording.duration_s <= 400 * 86_400
        assert (np.diff(recording.gaps.ravel()) >= 0).all()
        if beats := recording.annotations:
            assert (np.diff(beats.times) > 0).all()
            assert 0 <= beats.times[0] <= beats.times[-1] <= recording.duration_s
            assert beats.codes is None or (len(beats.codes), beats.codes.max() < 4) == (
                len(beats.times),
                True,
            )
        assert made.PATIENT not in repr((recording.warnings, signal and signal.leads))
        if recording.duration_s < 3600:
            assert pafcore.analyze(recording).summary["status"] in ("ok", "warning")
        return True
    assert str(folder) in message
    return False


def fuzz(case, seeds, folder):
    """Counts the mutants that were read, refused, and no longer taken for a recording."""
    outcomes = Counter()
    plain, packed_name, pack = PACKED_CASES.get(case, (case, None, None))
    (target, original), *others = (PLAIN_CASES | fuzzed_tables.MEMBERS | device_files.MEMBERS)[
        plain
    ].items()
    for name, content in [] if packed_name == "a.zip" else others:
        made.saved(folder / name, content)
    for seed in seeds:
        rng = random.Random(f"{case} {seed}")
        if pack is None:
            mutant = mutate(original, rng)
        else:
            mutant = pack(mutate(original, rng)) if seed % 2 else mutate(pack(original), rng)
        path = made.saved(folder / (packed_name or target), mutant)
        try:
            with warnings.catch_warnings(action="error"):
                paths = [entry.path for entry in discover([folder]).entries]
                fs = 250 if case == "ecg array" else rng.choice([None, None, 250])
                was_read = [check(other, fs, folder) for other in paths or [path]]
        except Exception as error:
            error.add_note(f"case {case!r}, seed {seed}")
            raise
        outcomes["skipped" if not paths else "read" if all(was_read) else "refused"] += 1
    return outcomes


def main():
    import resource

    import psutil

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2000, help="mutants of each file")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--memory-mb", type=int, default=1024, help="cap on further memory")
    parser.add_argument("--only", default="", help="a pattern for the names of the cases to run")
    arguments = parser.parse_args()
    # pyarrow reserves much address space that it does not use.
    cap_bytes = psutil.Process().memory_info().vms + (arguments.memory_mb << 20)
    resource.setrlimit(resource.RLIMIT_AS, (cap_bytes,) * 2)
    for case in filter(re.compile(arguments.only).search, CASES):
        with tempfile.TemporaryDirectory() as folder:
            seeds = range(arguments.first_seed, arguments.first_seed + arguments.rounds)
            print(f"{case:18}", dict(fuzz(case, _watched(seeds), Path(folder))), flush=True)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (
        20 if sys.platform == "darwin" else 10
    )
    print(f"no failure; {time.process_time():.0f} s of CPU, peak memory {peak_mb} MB")


def _watched(seeds):
    """Ends the process with a traceback if a mutant hangs."""
    for seed in seeds:
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        yield seed
    faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main()
