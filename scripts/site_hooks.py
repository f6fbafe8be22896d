"""MkDocs hooks that put the repository's top-level pages into the site.

The pages link to each other by their paths in the repository, so that the links work on GitHub.
In the site, the top-level ones lie beside those of docs/.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
# A browser shows a .txt file, where it would download the original.
SITE_NAMES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
    "CITATION.cff": "citation.txt",
    "LICENSE": "license.txt",
}
LINK_TARGET = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name, site_name in SITE_NAMES.items():
        files.append(File.generated(config, site_name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    site_folder = posixpath.dirname(page.file.src_uri)
    folder = "" if page.file.src_uri in SITE_NAMES.values() else f"docs/{site_folder}"

    def in_site(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[0]))
        return posixpath.relpath(
            SITE_NAMES.get(path, path.removeprefix("docs/")), site_folder or "."
        )

    return LINK_TARGET.sub(in_site, markdown)
