"""Which labels are ECG leads, and which of them outputs may show."""

import pytest

from pafcore import FormatError, read
from pafcore.io import leads
from recording_files import PATIENT, edf_bytes, lead_names, ramp, saved


@pytest.mark.parametrize("label", ["ECG Chest", "ECG C1", "EKG leg", "ECG Thorax", "EEG EKG1-REF"])
def test_any_channel_whose_name_says_ecg_is_a_lead(tmp_path, label):
    channels = {"Chest": ramp(3, 200), label: ramp(3, 200), "HR (ECG)": ramp(3, 200)}
    assert lead_names(read(saved(tmp_path / "r.edf", edf_bytes(channels)))) == [label]


@pytest.mark.parametrize("label", ["ECG_Rate", "ECG_R_Peaks", "ECG quality", "ECG_RESP", "RR ECG"])
def test_what_is_computed_from_an_ecg_is_no_lead(label):
    assert not leads.is_ecg_name(label)


@pytest.mark.parametrize(
    "label",
    [
        "II",
        "avr",
        "V4R",
        "MLII",
        "MCL1",
        "CM5",
        "vx",
        "A-S",
        "mod.V1",
        "ECG lead II",
        "ch1",
        "ECG_2",
    ],
)
def test_standard_names_stay(label):
    assert leads.safe_name(label, 3) == label


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (f"ECG {PATIENT}", "ECG3"),
        (f"record {PATIENT}, signal 0", "ECG3"),
        (f"{PATIENT}_ECG_V1", "ECG V1"),
        ("ECG 19640302", "ECG3"),
        ("ECG 2.3.64", "ECG3"),
        ("ECG J.D.", "ECG3"),
        ("ECG Иванов", "ECG3"),
        ("", "ECG3"),
    ],
)
def test_free_text_is_dropped(label, name):
    assert leads.safe_name(label, 3) == name


def test_a_label_that_is_not_shown_can_still_be_chosen():
    channels = [leads.Channel(name, "mV", 200) for name in ("Resp", PATIENT)]
    for wanted in (PATIENT, "ECG1", 1):
        assert leads.choose("r", channels, [wanted]).indices == (1,)
    assert PATIENT not in leads.choose("r", channels, None).warnings[0]
    with pytest.raises(FormatError, match=r"its channels are 'Resp', \(other label\)$"):
        leads.choose("r", channels, ["V1"])
