"""Templates, scripts and styles into one self-contained page."""

import base64
import zlib
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pafcore._core import __version__
from pafcore._report import wording
from pafcore._report.plot import BEAT_COLOURS, COLOURS
from pafcore._util.words import count


def render(template: str, **context: object) -> str:
    page = environment().get_template(template).render(context)
    # A file name that is not valid Unicode must not stop the page from being saved.
    return page.encode(errors="replace").decode()


def pack(data: bytes) -> str:
    """Bulk data as text, for `unpack.js`."""
    return base64.b64encode(zlib.compress(data, 4)).decode()


def _css_text(text: str) -> Markup:
    """As a CSS string, in which nothing can end the string or the style."""
    plain = text.unescape() if isinstance(text, Markup) else text
    escaped = (
        c if c.isascii() and (c.isalnum() or c in " .,:") else f"\\{ord(c):06x} " for c in plain
    )
    return Markup(f'"{"".join(escaped)}"')


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


@cache
def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath("assets", name).read_text(encoding="utf-8"))


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters.update(number=wording.number, count=count, base64=_base64, css_text=_css_text)
    made.globals.update(
        asset=_asset,
        zip=zip,
        version=__version__,
        colours=COLOURS,
        beat_colours=BEAT_COLOURS,
        findings=wording.FINDINGS,
    )
    return made
