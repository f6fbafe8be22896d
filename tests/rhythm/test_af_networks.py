"""The networks' file, their fitting, and their scoring on databases that the tests make."""

import json

import numpy as np
import pytest
import wfdb

import pafcore
from jax_jobs import brief_fit, in_own_process, outputs
from pafcore._core import af as _af
from pafcore._core import ecg
from pafcore._datasets.synthetic import synthetic_ecg
from pafcore._detect.af_networks import NETWORKS_FILE, read_weights, shipped_networks, write_weights
from pafcore._detect.observation import observe
from pafcore._evaluate.request import Request
from pafcore._evaluate.run import evaluate
from pafcore._fit.af_networks import TrainingSet, intervals, sawtooth, waveforms
from rhythm_cases import fibrillation, sinus


@pytest.fixture(scope="module")
def inputs():
    made = synthetic_ecg(90, fs=250, af=[(40, 90)], pvcs_per_hour=200)
    lead = np.ascontiguousarray(made.ecg[:, 0])
    return observe(made.recording()), _af.beat_slopes(lead, 250, made.times[40:53])


def test_the_core_computes_what_was_trained(inputs):
    observed, slopes = inputs
    networks, rows = shipped_networks(), _af.interval_inputs(observed, True)
    weights, cycle = read_weights(NETWORKS_FILE), _af.sawtooth_inputs(slopes, 0.4)
    log_odds, scores, flutter = in_own_process(outputs, weights, *rows, slopes, cycle)
    assert networks.sawtooth_log_odds(slopes, 0.4) == pytest.approx(flutter, abs=1e-3)
    np.testing.assert_allclose(networks.interval_log_odds(observed, True), log_odds, atol=1e-3)
    np.testing.assert_allclose(networks.waveform_scores(slopes), scores, atol=1e-3)


@pytest.mark.parametrize("simd", ecg.simd_paths())
def test_every_instruction_set_gives_the_same_bits(inputs, simd):
    observed, slopes = inputs
    own, best = _af.Networks(**read_weights(NETWORKS_FILE), simd=simd), shipped_networks()
    assert own.interval_log_odds(observed, False) == best.interval_log_odds(observed, False)
    assert own.waveform_scores(slopes) == best.waveform_scores(slopes)
    assert own.sawtooth_log_odds(slopes, 0.4) == best.sawtooth_log_odds(slopes, 0.4)


def test_weights_are_read_as_written_and_another_version_is_refused(tmp_path):
    path = tmp_path / "networks.json"
    write_weights(read_weights(NETWORKS_FILE), "a test", path)
    assert read_weights(path) == read_weights(NETWORKS_FILE)
    path.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(pafcore.PafcoreError, match="version 99"):
        read_weights(path)


def write_ecg(folder, name, samples, comments=()):
    folder.mkdir(exist_ok=True)
    leads = samples.shape[1]
    names = ["I", "II"][:leads]
    wfdb.wrsamp(
        name,
        250,
        ["mV"] * leads,
        names,
        samples,
        fmt=["16"] * leads,
        comments=list(comments),
        write_dir=str(folder),
    )


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Of each database: one with AF, one without, and one with AF that its reference denies."""
    root = tmp_path_factory.mktemp("databases")
    (root / "vitaldb").mkdir()
    for at, (is_af, is_marked) in enumerate([(True, True), (False, False), (True, False)]):
        made = synthetic_ecg(20, fs=250, af=[(0, 20)] * is_af, seed=at)
        write_ecg(root / "cinc2017", f"A{at}", made.ecg[:, :1])
        write_ecg(
            root / "chapman",
            f"JS{at}",
            made.ecg,
            [f"Dx: 1,{164890007 if is_marked else 426783006}"],
        )
        times = (
            900
            + np.cumsum(np.hstack([sinus(500), (fibrillation if is_af else sinus)(1000)])) / 1000
        )
        rows = [
            f"{time},{'S,AFIB/AFL' if is_marked and i >= 500 else 'N,N'}"
            for i, time in enumerate(times)
        ]
        text = "\n".join(["\ufefftime_second,beat_type,rhythm_label", "1,,Noise", *rows])
        (root / "vitaldb" / f"Annotation_file_{at}.csv").write_text(text, encoding="utf-8")
    (root / "cinc2017/REFERENCE-v3.csv").write_text("A0,A\nA1,N\nA2,O\nA3,N\n")
    for name in ("em", "ma"):
        write_ecg(root / "nstdb", name, np.random.default_rng(0).normal(size=(10_000, 1)))
    return root


@pytest.mark.parametrize("database", ["cinc2017", "chapman"])
def test_strips_are_scored_by_f1(root, database):
    result = evaluate(Request(database=database, directory=root / database))["af"]
    assert result.tables[0].rows[0][0].startswith("0.667")
    assert [row["af_status"] for row in result.records] == ["present", "absent", "present"]


def test_vitaldb_is_scored_by_epicmp_and_by_person(root):
    _, epicmp, people = evaluate(Request(database="vitaldb", directory=root / "vitaldb"))[
        "af"
    ].tables
    shares = [float(cell.partition("%")[0].partition(" ")[0]) for cell in epicmp.rows[0][1:]]
    assert shares == pytest.approx([100, 50, 100, 50], abs=1)
    _, found, wrong, _, per_day, burden_error = people.rows[0]
    assert (found.hits, found.total, wrong.hits, wrong.total) == (1, 1, 1, 2)
    assert float(per_day) == pytest.approx(86_400 / 3200, rel=0.02)
    assert float(burden_error.split()[0]) < 1


@pytest.mark.parametrize(
    ("database", "name", "text"),
    [
        ("cinc2017", "REFERENCE-v3.csv", "A0,maybe\n"),
        ("vitaldb", "Annotation_file_1.csv", "time_second,beat_type,rhythm_label\nsoon,N,N\n"),
    ],
)
def test_a_damaged_reference_is_named(tmp_path, database, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(pafcore.FormatError, match=name):
        evaluate(Request(database=database, directory=tmp_path))


def test_a_small_fit_learns_and_leaves_out_the_subjects_of_a_fold(root, inputs, monkeypatch):
    monkeypatch.setattr(intervals, "_MADE", 60)
    monkeypatch.setattr(waveforms, "_DRAWN", 60)
    monkeypatch.setattr(sawtooth, "_DRAWN", 60)
    examples = TrainingSet.read(root, seed=0)
    assert examples.databases == ["chapman", "cinc2017", "vitaldb"]
    kept = [{one.subject for one in examples.without_fold(fold, 3).intervals} for fold in range(3)]
    assert set.intersection(*kept) == {""}

    log_odds = _af.Networks(**in_own_process(brief_fit, examples)).interval_log_odds(
        inputs[0], False
    )
    assert np.mean(log_odds[:4]) < np.mean(log_odds[-5:])
