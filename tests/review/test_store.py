"""The corrections file. Never regenerate the stored ones: they must apply in every release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pafcore
from pafcore._corrections.content import Content
from pafcore._corrections.store import CorrectionsFile
from pafcore._data.signal import ArraySignal, Lead
from reviewing import REJECT_AF, SETTLED, desk_of, edit

STORED = Path(__file__).parent / "format_1" / "results.csv.corrections"


def steady():
    return pafcore.Recording.from_rr([800] * 1500, name="steady.txt")


def edits_in(path):
    file = CorrectionsFile(path)
    file.refresh()
    return file.edits


def test_every_kind_of_change_of_format_1_applies():
    analysis = pafcore.analyze(steady(), corrections=STORED)
    beats, row = analysis.beats, analysis.summary
    assert analysis.events[["onset_s", "end_s", "rhythm", "evidence"]].values.tolist() == [
        [100, 190, "af", "reviewer"]
    ]
    assert beats.times[beats.labels == "S"].tolist() == pytest.approx([400, 600.4])
    assert beats.unusable == pytest.approx(np.array([[799.2, 800.8], [1000.1, 1020.1]]))
    assert beats.between(719, 721).times.tolist() == pytest.approx([719.2, 720.8])
    assert (row["finding"], row["automatic_finding"]) == ("af", "unremarkable")
    assert row["reviewed_by"] == "Reader A, Reader B"


def test_a_dispute_and_its_adjudication_of_format_2_apply():
    analysis = pafcore.analyze(steady(), corrections=STORED.parents[1] / "format_2" / STORED.name)
    events = analysis.events[["onset_s", "end_s", "certainty"]].values.tolist()
    assert events == [[100, 200, "likely"], [600, 700, "possible"]]
    assert [analysis.summary[name] for name in ("settled", "disputed", "sampled")] == [True] * 3


def test_a_file_of_format_1_is_only_added_to(results):
    path = Path(shutil.copy(STORED, f"{results}.corrections"))
    edit(desk_of(results), "af", REJECT_AF)
    assert path.read_bytes().startswith(STORED.read_bytes())
    assert len(edits_in(path)) == len(edits_in(STORED)) + 1


@pytest.mark.parametrize(
    ("kind", "digest"),
    [
        (np.int16, "644ee1d6 4f308da8"),
        (np.float64, "55635294 e3c48467"),
    ],
)
def test_an_ecg_keeps_its_digest_from_release_to_release(kind, digest):
    samples = (np.arange(600_000) % 251).reshape(-1, 2).astype(kind)
    for order in "CF":
        signal = ArraySignal(np.asarray(samples, order=order), 250, (Lead("I"), Lead("II")))
        content = Content(pafcore.Recording(duration_s=1200, signal=signal))
        assert f"{content.sketch[:8]} {content.digest}" == digest


def test_each_edit_says_who_and_when(results):
    edit(desk_of(results), "af", REJECT_AF)
    header, line = map(json.loads, Path(f"{results}.corrections").read_text().splitlines())
    assert header == {"format": "pafcore corrections", "version": 2}
    assert (line["by"], line["record"], line["path"]) == ("Reader A", "af", "archive/af.hea")
    assert abs(np.datetime64(line["at"][:-1]) - np.datetime64("now")) < np.timedelta64(5, "m")
    assert line["changes"] == [REJECT_AF]


def test_a_line_cut_off_at_any_byte_costs_only_itself(tmp_path):
    path, whole, edits = tmp_path / "cut.corrections", STORED.read_bytes(), edits_in(STORED)
    for size in [*range(0, 60, 7), *range(len(whole) - 300, len(whole) + 1, 23), len(whole) - 1]:
        path.write_bytes(whole[:size])
        complete = max(whole[: size + 1].count(b"\n") - 1, 0)
        assert len(edits_in(path)) == complete
        with (file := CorrectionsFile(path)).locked():
            file.append(edits[0])
        assert [one.id for one in edits_in(path)] == [e.id for e in (*edits[:complete], edits[0])]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"version":1', b'"version":3', "format version 3.*upgrade"),
        (b'"kind":"rhythm"', b'"kind":"rhyme"', "line 2: is damaged .*rhyme"),
        (b'"start_s":100.0', b'"start_s":NaN', "line 2: is damaged"),
        (b'{"id"', b"{{", "line 2: is damaged"),
    ],
)
def test_damage_is_named_and_never_skipped(tmp_path, old, new, cause):
    path = tmp_path / "damaged.corrections"
    path.write_bytes(STORED.read_bytes().replace(old, new, 1))
    with pytest.raises(pafcore.FormatError, match=f"damaged.corrections.*{cause}"):
        pafcore.analyze(steady(), corrections=path)


def test_a_file_that_is_not_ours_is_left_alone(results):
    path = Path(f"{results}.corrections")
    path.write_text("my own notes")
    with pytest.raises(pafcore.FormatError, match="not a file that `pafcore review` wrote"):
        desk_of(results)
    assert path.read_text() == "my own notes"


def test_two_servers_add_to_one_file(results):
    one, two = desk_of(results), desk_of(results, "Reader B")
    edit(one, "af", REJECT_AF)
    edit(two, "af", {"kind": "note", "value": "agreed"})
    edit(one, "af", SETTLED)
    with two.case(0) as case:
        assert [e.by[-1] for e in case.edits] == ["A", "B", "A"]


def test_a_copy_of_the_file_says_nothing_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.corrections", "b.corrections"):
        shutil.copy(STORED, name)
    once = pafcore.analyze(steady(), corrections=STORED)._review.edits
    assert [e.id for e in pafcore.analyze(steady())._review.edits] == [e.id for e in once]
