"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import pafcore
from pafcore._cli import app

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
# By its name alone, Windows would start the Linux subsystem's and not Git's.
BASH = shutil.which("bash")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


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


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_and_the_site_list_every_page():
    readme, site = ((ROOT / name).read_text("utf-8") for name in ("README.md", "mkdocs.yml"))
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []
    assert [page.name for page in MANUAL if f" {page.name}\n" not in site] == []


def test_the_tutorial_runs_on_the_real_database(data, tmp_path):
    """On a few of its records, to be quick."""
    folder = tmp_path / "data" / "afpdb"
    folder.mkdir(parents=True)
    for record in ("n01", "p15", "p16", "p16c"):
        for path in (data / "afpdb").glob(f"{record}.*"):
            shutil.copy(path, folder)
    steps = []
    for language, code in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text("utf-8")):
        if language == "py":
            steps.append((sys.executable, "-c", code))
        commands = re.findall(r"^\$ (pafcore (?!download).*)", code, re.MULTILINE)
        steps += [(BASH, "-c", command) for command in commands]
    for step in steps:
        run(tmp_path, *step)
    written = {path.name for path in tmp_path.iterdir()}
    assert {"p16.html", "study", "validation"} <= written


def test_the_api_page_names_everything_public():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*pafcore.__all__, *pafcore.kernels.__all__, *pafcore.plots.__all__} - words == set()


@pytest.mark.parametrize("name", list(get_command(app).commands))
def test_every_command_has_an_example_in_its_help(name):
    text = subprocess.check_output([sys.executable, "-m", "pafcore", name, "--help"], text=True)
    assert re.search(rf"Examples?:\s+pafcore {name}", text)
