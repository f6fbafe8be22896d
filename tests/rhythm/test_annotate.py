import gzip
import io

import numpy as np
import pytest
import wfdb
from typer.testing import CliRunner

import pafcore
import recording_files as made
from pafcore._cli import app
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import discover
from rhythm_cases import fibrillation, sinus, with_pacs


def annotate(*arguments):
    return CliRunner().invoke(app, ["annotate", *map(str, arguments)], catch_exceptions=False)


def write_record(folder, ecg):
    options = {"units": ["mV"] * 2, "sig_name": ["I", "II"], "fmt": ["16"] * 2}
    gains = {"adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("holter", 250, p_signal=ecg, write_dir=str(folder), **options, **gains)
    return folder / "holter"


@pytest.fixture
def record(tmp_path):
    made = synthetic_ecg(400, fs=250, pacs_per_hour=90, pvcs_per_hour=90, af=[(100, 220)])
    made.ecg[300 * 250 : 330 * 250] = 0
    return write_record(tmp_path, made.ecg)


def test_wfdb_reads_back_the_beats_the_rhythm_and_the_noise(record, tmp_path):
    assert "AF episodes: 1" in annotate(record, "-o", tmp_path / "new").output
    beats, read = pafcore.analyze(record).beats, wfdb.rdann(str(tmp_path / "new/holter"), "paf")
    times, symbols = read.sample / read.fs, np.array(read.symbol)
    is_beat = np.isin(symbols, list("NSVQ"))
    assert read.fs == 250
    assert symbols[is_beat].tolist() == beats.labels.tolist()
    np.testing.assert_allclose(times[is_beat], beats.times, atol=0.002)
    assert [note for note in read.aux_note if note] == ["(N", "(AFIB", "(N"]
    np.testing.assert_allclose(times[symbols == "+"][1:], beats.af_episodes[0], atol=0.002)
    np.testing.assert_allclose(times[symbols == "~"], beats.unusable.ravel(), atol=0.002)
    assert read.subtype[symbols == "~"].tolist() == [-1, 0]


def test_a_list_of_intervals_comes_back_through_pafcore_unchanged(tmp_path):
    rr_ms = np.hstack([fibrillation(200), with_pacs(sinus(400), [200]), 20_000, sinus(50)])
    np.savetxt(tmp_path / "strap 1.txt", rr_ms, fmt="%d")
    annotate(tmp_path / "strap 1.txt", "-o", tmp_path)
    before, after = (pafcore.analyze(tmp_path / f"strap 1.{end}").beats for end in ("txt", "paf"))
    np.testing.assert_allclose(after.times, before.times)
    assert after.labels.tolist() == before.labels.tolist()
    assert after.usable_s == pytest.approx(before.usable_s)


def test_a_recording_without_beats_is_marked_unreadable(tmp_path):
    annotate(write_record(tmp_path, np.zeros((5000, 2))), "-o", tmp_path)
    read = wfdb.rdann(str(tmp_path / "holter"), "paf")
    assert (read.symbol[-1], read.subtype[-1]) == ("~", -1)


def test_reference_annotations_are_replaced_only_when_asked(record, tmp_path):
    wfdb.wrann("holter", "atr", np.arange(1, 99) * 200, ["N"] * 98, write_dir=str(tmp_path))
    reference = (tmp_path / "holter.atr").read_bytes()
    arguments = [record, "-o", tmp_path, "--annotator", "atr", "--beats", "detect"]
    with pytest.raises(pafcore.ArgumentError, match="--overwrite"):
        annotate(*arguments)
    assert (tmp_path / "holter.atr").read_bytes() == reference
    annotate(*arguments, "--overwrite")
    assert (tmp_path / "holter.atr").read_bytes() != reference
    assert annotate(*arguments).exit_code == 0


@pytest.mark.parametrize("annotator", ["dat", "HEA", "../x", ""])
def test_an_annotator_cannot_name_the_records_own_files(record, tmp_path, annotator):
    with pytest.raises(pafcore.ArgumentError, match="annotator"):
        annotate(record, "-o", tmp_path, "--annotator", annotator, "--overwrite")


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n" * 20)
    with pytest.raises(OSError, match=r"rr\.txt: cannot make this folder"):
        annotate(tmp_path / "rr.txt", "-o", tmp_path / "rr.txt")


@pytest.mark.parametrize(
    "name", ["a.edf", "a.edf.gz", "a.ecg", "a.hrm", "a.txt", "a.npy", "a.zip", "a.hea.gz", "a"]
)
@pytest.mark.parametrize("rival", [False, True])
def test_beats_finds_what_annotate_wrote_for_any_format(tmp_path, name, rival):
    samples = (synthetic_ecg(30, fs=200).ecg[:, :1] * 200).astype(np.int16)
    edf = made.edf_bytes({"ECG": samples.reshape(30, 200)})
    np.save(array := io.BytesIO(), made.intervals_ms())
    made.saved(tmp_path / "a.dat", samples.tobytes())
    contents = {
        "a.edf": edf,
        "a.edf.gz": gzip.compress(edf),
        "a.ecg": made.ishne_bytes(samples),
        "a.hrm": made.polar_text(made.intervals_ms()),
        "a.txt": "".join(f"{ms}\n" for ms in made.intervals_ms()),
        "a.npy": array.getvalue(),
        "a.zip": made.zip_bytes({"b.edf": edf}),
        "a.hea.gz": gzip.compress(b"a 1 200\na.dat 16\n"),
        "a": edf,
    }
    paths = [made.saved(tmp_path / name, contents[name])]
    if rival:
        paths.append(made.saved(tmp_path / "a.csv", "rr\n" + "700\n720\n690\n" * 20))
    before = [entry.name for entry in discover([tmp_path]).entries]
    for path in paths:
        annotate(path, "-o", tmp_path)
    for path in paths:
        found = pafcore.read(path, beats="paf").annotations
        assert found.origin == "paf"
        np.testing.assert_allclose(found.times, pafcore.analyze(path).beats.times, atol=0.003)
    assert [entry.name for entry in discover([tmp_path]).entries] == before
