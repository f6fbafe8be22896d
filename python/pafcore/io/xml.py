"""XML, parsed with entities off and within limits."""

import io
import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from pafcore._util.errors import FormatError
from pafcore.io import extras, files

MAX_BYTES, MAX_ELEMENTS, MAX_DEPTH = 256 << 20, 1 << 20, 64

_ROOT = re.compile(
    rb"(?s)\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!\w[^<>]*>?\s*|\]>\s*)*+<(?:\w+:)?(\w+)"
)
_DECLARATION = re.compile(rb"\A\s*<\?xml[^>]*>")


def has_root(*names: str) -> Callable[[bytes], bool]:
    """A test of a file's first bytes."""

    def matches(start: bytes) -> bool:
        root = b"<" in start[:16] and _ROOT.match(files.as_utf8(start))
        return bool(root and root[1].decode() in names)

    return matches


def content_of(path: str, limit_bytes: int = MAX_BYTES) -> bytes:
    """In UTF-8. Editors change a file's encoding and leave its declaration, so that is dropped."""
    text = files.as_utf8(files.read_whole(path, limit_bytes, "this kind of XML"))
    return files.as_text(_DECLARATION.sub(b"", text)).encode()


def parse(path: str, content: bytes | None = None) -> Element:
    """The root. Its tags have no namespace."""
    from defusedxml import DefusedXmlException, ElementTree

    stream, depth, count = io.BytesIO(content or content_of(path)), 0, 0
    with extras.blaming(path, "XML file"):
        try:
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                depth, count = (depth + 1, count + 1) if event == "start" else (depth - 1, count)
                element.tag = element.tag.rpartition("}")[2]
                if depth > MAX_DEPTH:
                    raise FormatError(f"{path}: nests deeper than the limit of {MAX_DEPTH} levels")
                if count > MAX_ELEMENTS:
                    raise FormatError(f"{path}: has over the limit of {MAX_ELEMENTS} elements")
        except DefusedXmlException:
            raise FormatError(f"{path}: defines XML entities, which are not read") from None
        root: Element = element
    return root


def attribute(element: Element, where: str, name: str = "value", default: str = "") -> str:
    found = element.find(where)
    return default if found is None else found.get(name, default)
