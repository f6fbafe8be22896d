"""A long recording's parts and threads, with parts of minutes in place of days."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pafcore
from pafcore._data import spans
from pafcore._data.signal import ArraySignal
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect import parts
from pafcore._detect.detection import detect
from pafcore._util import cores
from recording_files import edf_bytes, ishne_bytes, saved, write_wfdb

FS, SEAMS_S = 128, (900, 1800, 2700)


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    monkeypatch.setattr(parts, "LONGEST_PART_S", 1000.0)


@pytest.fixture(scope="module")
def samples():
    """The seams lie in sinus rhythm, in AF and in a dropout."""
    made = synthetic_ecg(3600, fs=FS, pacs_per_hour=200, pvcs_per_hour=60, af=[(1700, 1900)])
    stored = np.ascontiguousarray(made.ecg * 200, np.int16)
    stored[2680 * FS : 2720 * FS] = 0
    return stored


def first_pass(signal, gaps=()):
    return parts.detect_between(spans.union(gaps), signal, None)


def beats_with(threads, source):
    with cores.limited_to(threads):
        return pafcore.analyze(source).beats


def assert_same(found, expected):
    assert len(expected.times) > 3000
    assert found.events == expected.events
    for name in ("times", "codes", "unusable"):
        assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)


def test_no_beat_is_lost_or_doubled_at_a_seam(samples):
    signal = pafcore.Recording.from_ecg(samples / 200, FS).signal
    joined, whole = first_pass(signal), detect(signal)
    assert_allclose(joined.times, whole.times, atol=0.02)
    assert np.mean(joined.codes == whole.codes) > 0.995
    assert_allclose(joined.unusable, whole.unusable, atol=1)
    assert spans.contains(joined.unusable, np.array([2700.0])).all()


def test_parts_share_no_qrs_group(samples):
    found = first_pass(pafcore.Recording.from_ecg(samples / 200, FS).signal)
    groups = np.ascontiguousarray(found.digests[:, -2:]).view("<u2").ravel()
    clear = np.abs(found.times[:, None] - SEAMS_S).min(axis=1) > 10
    part = np.searchsorted(SEAMS_S, found.times)
    own = [set(groups[clear & (part == n)]) - {0} for n in range(4)]
    assert all(own)
    assert sum(map(len, own)) == len(set.union(*own))


def written(kind, folder, samples):
    if kind == "edf":
        leads = {"I": samples[:, 0], "Resp": samples[::4, 0], "II": samples[:, 1]}
        records = {name: lead.reshape(1200, -1) for name, lead in leads.items()}
        return saved(folder / "r.edf", edf_bytes(records, record_s=3))
    if kind == "gzip":
        return saved(folder / "r.ecg.gz", gzip.compress(ishne_bytes(samples, fs=FS), 1))
    # With three leads, every other frame of format 212 begins inside a group of bytes.
    write_wfdb(folder / "r", samples[:, [0, 1, 0]], fs=FS, fmt=int(kind))
    return folder / "r"


@pytest.mark.parametrize("kind", ["16", "212", "edf", "gzip"])
def test_neither_the_threads_nor_the_way_of_reading_change_the_result(tmp_path, samples, kind):
    recording = pafcore.read(written(kind, tmp_path, samples))
    signal = recording.signal
    assert (signal.on_disk is None) == (kind == "gzip")
    held = ArraySignal(signal.stored(0, signal.n_frames), FS, signal.leads)
    expected = beats_with(1, replace(recording, signal=held))
    assert "af" in {event.rhythm for event in expected.events}
    for threads in (1, 3):
        assert_same(beats_with(threads, recording), expected)


def test_a_file_that_shrinks_under_the_threads_is_an_error(tmp_path, samples):
    recording = pafcore.read(written("16", tmp_path, samples))
    saved(tmp_path / "r.dat", (tmp_path / "r.dat").read_bytes()[:1_000_000])
    with pytest.raises(pafcore.PafcoreError, match=r"r\.dat.*shrank"):
        beats_with(3, recording)


@pytest.mark.parametrize(("jobs", "expected"), [(1, 1), (3, 3)])
def test_a_run_keeps_to_its_jobs(tmp_path, monkeypatch, samples, jobs, expected):
    allowed, ask = [], cores.threads_per_recording
    monkeypatch.setattr(cores, "threads_per_recording", lambda: allowed.append(ask()) or ask())
    table = pafcore.screen(written("16", tmp_path, samples), jobs=jobs)
    assert (table.status.tolist(), set(allowed)) == (["ok"], {expected})
