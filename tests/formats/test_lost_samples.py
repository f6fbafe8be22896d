"""Time stamps of ECG samples: losses are found, and jitter and packets are no losses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pafcore import FormatError, analyze, read
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import stamps
from recording_files import millivolts, saved

FS, PACKET = 125, 16
ECG = np.round(synthetic_ecg(128, fs=FS).ecg[:, 0] * 1000).astype(int)
ROWS = np.arange(len(ECG))
LOST_PACKETS = [100, 101, 300, 302, 700]
KEPT = ~np.isin(ROWS // PACKET, LOST_PACKETS)


def stamps_s(kind, rows, fs=FS, seed=0):
    rng = np.random.default_rng(seed)
    packet, within = np.divmod(rows, PACKET)
    sent_s = (packet + 1) * PACKET / fs
    latency_s = rng.exponential(0.015, packet.max() + 1)[packet]
    return {
        "exact": rows / fs,
        "whole ms": np.round(rows / fs, 3),
        "jitter": rows / fs + rng.uniform(0, 0.003, len(rows)),
        "one a packet": packet * PACKET / fs,
        "first of a packet": np.where(within == 0, rows / fs, np.nan),
        "arrival": np.maximum.accumulate(sent_s + latency_s + within * 2e-4),
        "counted from arrival": rows / fs + latency_s,
        "whole seconds": rows // fs * 1.0,
    }[kind]


KINDS = [
    *("exact", "whole ms", "jitter", "one a packet", "first of a packet", "arrival"),
    *("counted from arrival", "whole seconds"),
]


def written(tmp_path, times, values, header="time,ecg\n"):
    lines = (f"{t:.4f},{v}\n".replace("nan", "") for t, v in zip(times, values, strict=True))
    return saved(tmp_path / "r.csv", header + "".join(lines))


@pytest.mark.parametrize("fs", [125, 130, 360, 512, 720, 1000])
@pytest.mark.parametrize("kind", KINDS)
def test_no_way_of_stamping_passes_for_a_loss(kind, fs):
    for seed in range(3):
        timing = stamps.timing([stamps_s(kind, np.arange(60 * fs + 5), fs, seed)])
        assert (len(timing.breaks.rows), 1 / timing.period_s) == (0, pytest.approx(fs, rel=1e-3))


@pytest.mark.parametrize("fs", [None, FS])
@pytest.mark.parametrize("kind", KINDS)
def test_lost_packets_are_gaps_and_time_is_kept(tmp_path, kind, fs):
    recording = read(written(tmp_path, stamps_s(kind, ROWS)[KEPT], ECG[KEPT]), fs=fs)
    assert recording.duration_s == pytest.approx(128, abs=0.1)
    assert recording.signal.fs == pytest.approx(FS, rel=1e-3)
    assert len(recording.warnings) == 1
    assert "samples are lost" in recording.warnings[0]
    for middle_s in (np.array(LOST_PACKETS) + 0.5) * PACKET / FS:
        assert ((recording.gaps[:, 0] < middle_s) & (middle_s < recording.gaps[:, 1])).any()
    assert np.diff(recording.gaps).sum() < (5 if kind == "whole seconds" else 1.5)


def row_with_heavy_loss(tmp_path, kind):
    kept = (np.random.default_rng(0).random(len(ECG)) > 0.09)[ROWS // PACKET]
    return analyze(written(tmp_path, stamps_s(kind, ROWS)[kept], ECG[kept]), fs=FS).summary


@pytest.mark.parametrize("kind", ["exact", "one a packet", "arrival"])
def test_heavy_loss_keeps_the_time_and_makes_no_af(tmp_path, kind):
    row = row_with_heavy_loss(tmp_path, kind)
    assert (row["status"], row["af_burden"]) == ("warning", 0)
    assert row["duration_s"] == pytest.approx(128, rel=0.01)


@pytest.mark.parametrize("kind", ["exact", "one a packet", "arrival"])
def test_heavy_loss_makes_no_premature_beats(tmp_path, kind):
    assert row_with_heavy_loss(tmp_path, kind)["pacs"] == 0


def test_a_few_lost_samples_are_bridged(tmp_path):
    kept = ~np.isin(ROWS, [1000, 2000, 2001])
    recording = read(written(tmp_path, ROWS[kept] / FS, ECG[kept]))
    assert_allclose(millivolts(recording)[:, 0], np.interp(ROWS, ROWS[kept], ECG[kept]))
    assert (recording.warnings, len(recording.gaps)) == (
        ("3 lost samples bridged, at most 2 in a row",),
        0,
    )


@pytest.mark.parametrize("counter", [ROWS, ROWS % 256])
def test_a_sample_counter_shows_losses(tmp_path, counter):
    recording = read(written(tmp_path, counter[KEPT], ECG[KEPT], "sample,ecg\n"), fs=FS)
    assert_allclose(millivolts(recording)[:, 0], np.where(KEPT, ECG, np.nan))


def test_an_array_with_a_time_column_shows_losses(tmp_path):
    np.save(tmp_path / "r.npy", np.column_stack([ROWS / FS, ECG])[KEPT])
    assert_allclose(millivolts(read(tmp_path / "r.npy"))[:, 0], np.where(KEPT, ECG, np.nan))


def test_a_run_of_empty_cells_is_a_gap(tmp_path):
    recording = read(written(tmp_path, ROWS / FS, np.where(ROWS // PACKET == 100, np.nan, ECG)))
    assert_allclose(recording.gaps, [[12.8, 12.928]])
    assert recording.warnings == ("samples are lost: 0.128 s in 1 gap",)


def test_a_packet_that_is_written_twice_breaks_the_signal(tmp_path):
    rows = np.concatenate([ROWS[:8000], ROWS[8000 - PACKET :]])
    recording = read(written(tmp_path, rows / FS, ECG[rows]))
    assert "steps back in 1 place" in recording.warnings[0]
    assert (len(recording.gaps), recording.signal.fs) == (1, FS)


def test_losses_that_jitter_hides_are_refused(tmp_path):
    rng = np.random.default_rng(0)
    kept = (rng.random(len(ECG)) > 0.1)[ROWS // 4]
    times = np.maximum.accumulate(ROWS // 4 * 4 / FS + rng.uniform(0, 0.4, len(ECG))[ROWS // 4])
    with pytest.raises(FormatError, match="--fs says 125 Hz, so samples may be lost"):
        read(written(tmp_path, times[kept], ECG[kept]), fs=FS)


def test_losses_are_found_across_the_windows_of_a_long_recording():
    rows = np.arange(700_000)
    lost = [5000, 229_370, 262_144, 425_980, 690_000]
    kept = np.delete(rows, np.add.outer(lost, np.arange(10)).ravel())
    timing = stamps.timing(np.array_split(np.round(kept / 130, 3), 9))
    assert timing.breaks.rows.tolist() == [row - 10 * i for i, row in enumerate(lost)]
    assert_allclose(timing.breaks.lost_s * 130, 10, atol=0.2)


def test_a_pause_of_a_day_is_not_lost_with_the_date(tmp_path):
    start = np.datetime64("2024-02-28T23:59:30")
    times = start + (ROWS * 8 + (ROWS >= 8000) * 86_400_000).astype("timedelta64[ms]")
    text = "".join(f"{t},{v}\n" for t, v in zip(times, ECG, strict=True))
    assert read(saved(tmp_path / "r.csv", f"time,ecg\n{text}")).gaps.tolist() == [[64, 86_464]]
