"""The code that rebuilds the shipped classifiers."""

import pytest

from pafcore._datasets.matching import confusion
from pafcore._datasets.reference import Reference
from pafcore._detect.detection import detect, load_classifiers
from pafcore._fit import beats as fitting
from pafcore.io import read


def test_classifiers_fitted_on_a_few_patients_label_another(data, tmp_path):
    pytest.importorskip("sklearn")
    names = {"106", "118", "119", "821", "823", "859", "861", "885"}
    few = [example for example in fitting.examples.real_examples(data) if example.name in names]
    fitting.save(*fitting.fit(data, few, seed=0), tmp_path / "classifiers.json")

    recording = read(data / "svdb" / "891")
    found = detect(recording.signal, load_classifiers(tmp_path / "classifiers.json"))
    reference = Reference.read(data / "svdb" / "891", recording.duration_s)
    matrix = confusion(found.times, found.codes, reference)
    for code in range(3):
        assert matrix[code, code] > 0.7 * max(matrix[code].sum(), matrix[:, code].sum())
