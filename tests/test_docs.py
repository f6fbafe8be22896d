"""The manual's examples run, its links lead somewhere, and it covers what the tables hold."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest
from typer.main import get_command

import pafcore
from pafcore._cli import app
from pafcore._data import labels
from pafcore._data.beats import LabelSource
from pafcore._data.events import AfStatus, Certainty, Evidence, Rhythm
from pafcore._data.recording import BeatSource
from pafcore._measures import hrv
from pafcore._measures.pwave import columns as pwave
from pafcore._pipeline.columns import EPISODE, EVENT, PROVENANCE, RESULT
from pafcore._pipeline.tables import window_columns
from pafcore._predict import alerts
from pafcore._predict.finding import Finding
from pafcore._study.patients import PATIENT

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
MANUAL = sorted(DOCS.rglob("*.md"))
PAGES = [*(ROOT / name for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md")), *MANUAL]
FOR_MAINTAINERS = {
    ROOT / "CONTRIBUTING.md",
    DOCS / "architecture.md",
    DOCS / "speed.md",
    *(DOCS / "maintainers").glob("*.md"),
}
MOST_WORDS = 18_000
# By its name alone, Windows would start the Linux subsystem's and not Git's.
BASH = shutil.which("bash")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def path_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """`console` blocks need a cluster, a database or a checkout, and are not run."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(language, code) for language, code in blocks if language in ("python", "sh")]


def run(folder, *command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    run(folder, sys.executable, "-m", "pafcore", "demo")
    return folder


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=path_of)
def test_examples_run_in_order(page, demo, tmp_path):
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True)
    shell = "import subprocess; subprocess.run([{!r}, '-ec', {!r}], check=True)\n"
    steps = [
        code if language == "python" else shell.format(BASH, code)
        for language, code in examples(page)
    ]
    run(tmp_path, sys.executable, "-c", "".join(steps))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=path_of)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_and_the_site_list_every_page():
    readme, site = ((ROOT / name).read_text("utf-8") for name in ("README.md", "mkdocs.yml"))
    paths = [page.relative_to(DOCS).as_posix() for page in MANUAL]
    assert [path for path in paths if f"(docs/{path})" not in readme] == []
    assert [path for path in paths if f" {path}\n" not in site] == []


def test_what_a_user_reads_is_short():
    """Counted as `wc -w` does, with tables and code."""
    pages = set(PAGES) - FOR_MAINTAINERS
    assert sum(len(page.read_text("utf-8").split()) for page in pages) < MOST_WORDS


def test_the_tutorial_runs_on_the_real_database(data, tmp_path):
    """On a few of its records, to be quick."""
    folder = tmp_path / "data" / "afpdb"
    folder.mkdir(parents=True)
    for record in ("n01", "p15", "p16", "p16c"):
        for path in (data / "afpdb").glob(f"{record}.*"):
            shutil.copy(path, folder)
    steps = []
    for language, code in BLOCK.findall((DOCS / "tutorial.md").read_text("utf-8")):
        if language == "py":
            steps.append((sys.executable, "-c", code))
        commands = re.findall(r"^\$ (pafcore (?!download).*)", code, re.MULTILINE)
        steps += [(BASH, "-c", command) for command in commands]
    for step in steps:
        run(tmp_path, *step)
    written = {path.name for path in tmp_path.iterdir()}
    assert {"p16.html", "study", "validation"} <= written


def test_the_api_page_names_everything_public():
    words = set(re.findall(r"\w+", (DOCS / "api.md").read_text("utf-8")))
    assert {*pafcore.__all__, *pafcore.kernels.__all__, *pafcore.plots.__all__} - words == set()


@pytest.mark.parametrize("name", list(get_command(app).commands))
def test_every_command_has_an_example_in_its_help(name):
    text = subprocess.check_output([sys.executable, "-m", "pafcore", name, "--help"], text=True)
    assert re.search(rf"Examples?:\s+pafcore {name}", text)


def section(page, heading):
    return (DOCS / page).read_text("utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]


def rows(text):
    """The two cells of each row of the text's tables."""
    return re.findall(r"^\| (.+?) \| (.+) \|$", text, re.MULTILINE)


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def expanded(name):
    """As a shell expands braces."""
    if not (braces := re.search(r"\{(.*?)\}", name)):
        return [name]
    before, after = name[: braces.start()], name[braces.end() :]
    return [one for part in braces[1].split(",") for one in expanded(before + part + after)]


@pytest.mark.parametrize(
    ("heading", "columns"),
    {
        "Results": {*RESULT, *PROVENANCE},
        "Episodes and events": {*EPISODE, *EVENT},
        "Windows": {EVENT[0], *window_columns()} - {*hrv.COLUMNS},
        "Heart rate variability": hrv.COLUMNS,
        "P waves": pwave.COLUMNS,
        "Patients": PATIENT,
    }.items(),
)
def test_each_column_is_listed_once_with_a_meaning(heading, columns):
    names = [name for cell, _ in rows(section("columns.md", heading)) for name in quoted(cell)]
    listed = [one for name in names for one in expanded(name)]
    assert sorted(listed) == sorted({column.name for column in columns})


def meaning_of(columns, name):
    return next(column.meaning for column in columns if column.name == name)


@pytest.mark.parametrize(
    ("column", "values"),
    {
        "`status`": quoted(meaning_of(RESULT, "status")),
        "`finding`": get_args(Finding),
        "`af_status`": get_args(AfStatus),
        "`rhythm`": [rhythm for rhythm in get_args(Rhythm) if rhythm not in alerts.NAMES],
        "`alerts`": alerts.NAMES,
        "`certainty`": get_args(Certainty),
        "`evidence`": get_args(Evidence),
        "`beat_source`": get_args(BeatSource),
        "`labelled_by`": get_args(LabelSource),
        "A beat's label": labels.NAMES,
        "`p_shape`": re.split(r", | or ", meaning_of(pwave.COLUMNS, "p_shape").rstrip(".")),
    }.items(),
)
def test_the_glossary_explains_every_value(column, values):
    explained = dict(rows(section("glossary.md", "Values in the tables")))
    assert set(quoted(explained[column])) == set(values)


@pytest.fixture(scope="module")
def write_accuracy():
    return runpy.run_path(str(ROOT / "scripts" / "write_accuracy.py"))


def test_a_table_is_written_between_its_markers(write_accuracy, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before.\n\n<!-- table: one -->\nOld.\n<!-- end -->\n\nAfter.\n", "utf-8")
    figures = {"Found": write_accuracy["share"]([True] * 9 + [False]), "None": None}
    for _ in range(2):
        write_accuracy["fill"]([page], {"one": write_accuracy["listed"](figures)})
    assert page.read_text("utf-8") == (
        "Before.\n\n<!-- table: one -->\n\n| Figure | Value |\n|---|---|\n"
        "| Found | 9/10 (60-98%) |\n| None | - |\n\n<!-- end -->\n\nAfter.\n"
    )


def test_no_page_is_written_if_a_table_has_no_marker(write_accuracy, tmp_path):
    page, text = tmp_path / "page.md", "<!-- table: one -->\n<!-- end -->\n"
    page.write_text(text, "utf-8")
    grid = write_accuracy["listed"]({})
    with pytest.raises(ValueError, match="two"):
        write_accuracy["fill"]([page], {"one": grid, "two": grid})
    assert page.read_text("utf-8") == text
