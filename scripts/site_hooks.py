"""MkDocs hooks that put the repository's top-level pages into the site.

The pages link to each other by their paths in the repository, so that the links work on GitHub.
In the site they all lie in one folder.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# A browser shows a .txt file, where it would download the original.
SITE_NAMES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CITATION.cff": "citation.txt",
    "LICENSE": "license.txt",
}
LINK_TARGET = re.compile(r"(?<=\]\()(?:\.\./|docs/)?([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, site_name in SITE_NAMES.items():
        files.append(File.generated(config, site_name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return LINK_TARGET.sub(lambda link: SITE_NAMES.get(link[1], link[1]), markdown)
