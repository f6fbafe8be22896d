"""The files of hospitals, laboratories and wearables."""

import sys
from datetime import datetime
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import device_files as made
import pafcore
from archives import run
from pafcore import FormatError, read
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore.io import discover
from recording_files import PATIENT, intervals_ms, lead_names, millivolts, saved, zip_bytes
from table_files import intervals_of

TRUTH = synthetic_ecg(12, fs=made.FS, leads=made.LEADS)
ECG = np.rint(TRUTH.ecg * 200) * made.STEP_UV
VARIANTS = {
    **{write.__name__: write for write in (*made.IN_MICROVOLTS, *made.IN_COUNTS)},
    "philips uncompressed": partial(made.philips, compression="Uncompressed"),
    "brainvision by channel": partial(made.brainvision, orientation="VECTORIZED"),
    "unisens as text": partial(made.unisens, as_text=True),
}


def written(folder, files):
    return next(iter([saved(folder / name, content) for name, content in files.items()]))


@pytest.mark.parametrize("name", VARIANTS)
def test_an_ecg_is_read_as_it_was_written_and_gives_one_row(tmp_path, name):
    files = VARIANTS[name](ECG)
    recording = read(written(tmp_path / "plain", files))
    assert (recording.signal.fs, recording.warnings) == (made.FS, ())
    if VARIANTS[name] in made.IN_COUNTS:
        assert np.corrcoef(millivolts(recording)[:, 1], ECG[:, 1])[0, 1] > 0.9999
    else:
        assert_allclose(millivolts(recording)[:, :2], ECG / 1000, atol=1e-6)
    saved(tmp_path / "packed.zip", zip_bytes(files))
    rows = pafcore.screen(tmp_path, jobs=1, features="pwave")
    assert rows.beats.tolist() == [len(TRUTH.times)] * 2
    assert rows.p_max_ms.notna().all()
    assert rows.p_noise_uv.isna().tolist() == [VARIANTS[name] in made.IN_COUNTS] * 2


@pytest.mark.parametrize("write", made.IN_MICROVOLTS)
def test_no_name_or_birth_date_reaches_an_output_even_from_a_damaged_file(tmp_path, write):
    files = write(ECG)
    written(tmp_path / "in/whole", files)
    written(tmp_path / "in/cut", {name: text[: len(text) // 2] for name, text in files.items()})
    said = run("screen", tmp_path / "in", "-o", tmp_path / "out/rows.csv", "-j", 1).output
    said += run(
        "report", tmp_path / "in/whole" / next(iter(files)), "-o", tmp_path / "out/r.html"
    ).output
    outputs = [said.encode(), *(path.read_bytes() for path in (tmp_path / "out").iterdir())]
    assert len(outputs) >= 4
    assert not [text for text in outputs if PATIENT.encode() in text or made.BORN.encode() in text]


@pytest.mark.parametrize("write", [made.bids, made.brainvision, made.unisens])
def test_any_of_a_recordings_files_stands_for_it(tmp_path, write):
    main = written(tmp_path, files := write(ECG))
    for name in files:
        assert read(tmp_path / name, fs=made.FS).duration_s == 12
        ((entry,), _) = discover([tmp_path / name])
        assert {str(main), str(tmp_path / name)} <= set(entry.files)
    assert discover([tmp_path]).skipped == 0


@pytest.mark.parametrize("write", made.OF_INTERVALS)
def test_a_watchs_intervals(tmp_path, write):
    path = written(tmp_path, write(intervals_ms()))
    assert_allclose(intervals_of(read(path)), intervals_ms())
    assert len(discover([tmp_path]).entries) == 1
    with pytest.raises(FormatError, match="holds no R-R intervals"):
        read(written(tmp_path, write(intervals_ms()[:0])))


def test_a_pause_of_the_recorder_is_a_gap(tmp_path):
    assert len(read(written(tmp_path, made.fit(intervals_ms(), restart_at=60))).gaps) == 1
    paused = read(written(tmp_path, made.brainvision(ECG, pause_at=1000)))
    assert (paused.gaps[:, 0].tolist(), paused.start) == ([4.0], datetime(2020, 1, 2, 9))
    lost = read(written(tmp_path, made.xdf(ECG, kept=np.r_[:1000, 1500:3000])))
    assert_allclose(lost.gaps, [[4, 6]], atol=0.01)


def test_withings_has_a_recording_in_each_row(tmp_path):
    path = written(tmp_path, made.withings(ECG))
    assert run("annotate", f"{path}#2", "-o", tmp_path).status == 0
    assert len(read(f"{path}#2", beats="paf").annotations.times) == len(TRUTH.times)
    assert pafcore.screen(tmp_path, jobs=1).record.tolist() == ["signal.csv#1", "signal.csv#2"]
    assert_allclose(millivolts(read(f"{path}#2")), ECG[:, 1:] / 1000)


def test_leads_have_their_usual_names(tmp_path):
    for write in (made.muse, made.aecg, made.dicom, made.atc):
        assert lead_names(read(written(tmp_path, write(ECG)))) == ["I", "II"]


def test_a_bids_sidecar_may_lie_in_a_folder_above_and_cardiac_may_be_an_ecg(tmp_path):
    table, sidecar = made.bids(ECG).values()
    saved(
        tmp_path / "task-rest_physio.json",
        sidecar.replace(b"ecg1", b"x").replace(b"ecg2", b"cardiac"),
    )
    saved(tmp_path / "task-walk_physio.json", sidecar.replace(b"250", b"500"))
    recording = read(saved(tmp_path / "sub-01/func/sub-01_task-rest_physio.tsv.gz", table))
    assert recording.signal.fs == made.FS
    assert_allclose(millivolts(recording), ECG[:, 1:] / 1000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE RestingECG [<!ENTITY a "b">]><RestingECG>&a;</RestingECG>', "XML entities"),
        (f"<RestingECG>{'<a>' * 100}{'</a>' * 100}</RestingECG>", "limit of 64 levels"),
        ("<RestingECG/>", "holds no rhythm strip"),
    ],
    ids=["entities", "nesting", "no strip"],
)
def test_xml_is_refused_with_the_cause(tmp_path, text, cause):
    saved(tmp_path / "r.xml", text)
    assert cause in pafcore.screen(tmp_path, jobs=1).message.item()


@pytest.mark.parametrize(
    ("write", "module", "extra"),
    [
        (made.dicom, "pydicom", "hospital"),
        (made.philips, "sierraecg", "hospital"),
        (made.xdf, "pyxdf", "research"),
        (made.acqknowledge, "bioread", "research"),
        (lambda _: made.fit(intervals_ms()), "fitdecode", "wearables"),
    ],
)
def test_without_its_extra_a_file_says_what_to_install(tmp_path, monkeypatch, write, module, extra):
    written(tmp_path, write(ECG))
    monkeypatch.setitem(sys.modules, module, None)
    assert f"pip install 'pafcore[{extra}]'" in pafcore.screen(tmp_path, jobs=1).message.item()
