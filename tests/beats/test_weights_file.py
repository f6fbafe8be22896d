"""Weights are loaded only if they were fitted to the inputs that the core computes."""

import json

import pytest

from pafcore import PafcoreError
from pafcore._core import ecg
from pafcore._detect.weights import WEIGHTS_FILE, Weights


@pytest.fixture
def stored():
    return json.loads(WEIGHTS_FILE.read_bytes())


def refusal(content, tmp_path):
    path = tmp_path / "classifiers.json"
    path.write_text(json.dumps(content))
    with pytest.raises(PafcoreError) as caught:
        Weights.load(path)
    assert str(path) in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("classifier", ["qrs_validator", "labeller"])
def test_each_row_of_weights_has_a_name_of_its_own(stored, classifier):
    names = stored[classifier]["inputs"]
    assert names == ecg.classifier_inputs()[classifier]
    assert len(set(names)) == len(stored[classifier]["layers"][0]) - 1


@pytest.mark.parametrize("classifier", ["qrs_validator", "labeller", "sequence_model"])
def test_inputs_in_another_order_are_refused(stored, classifier, tmp_path):
    names = stored[classifier]["inputs"]
    names[2], names[3] = names[3], names[2]
    cause = f"input 3 of {classifier} was fitted to {names[2]}, but the core computes {names[3]}"
    assert cause in refusal(stored, tmp_path)


def test_a_missing_input_is_refused(stored, tmp_path):
    name = stored["labeller"]["inputs"].pop()
    assert f"fitted to nothing, but the core computes {name}" in refusal(stored, tmp_path)


def test_another_format_version_is_refused(stored, tmp_path):
    assert "has format version 9" in refusal(stored | {"format_version": 9}, tmp_path)


def test_a_fit_writes_the_file_as_it_is_shipped(stored, tmp_path):
    provenance = {key: stored[key] for key in ("seed", "training_records_sha256")}
    Weights.load(WEIGHTS_FILE).save(tmp_path / "saved.json", provenance)
    assert (tmp_path / "saved.json").read_text() == WEIGHTS_FILE.read_text()
