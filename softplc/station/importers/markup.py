"""XML, read with no entities and no outside references, and within limits."""

from dataclasses import dataclass, field
from io import BytesIO
from typing import NoReturn
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException, sax

from softplc.files.errors import FileError, Problem
from softplc.station.importers.sheet import printable

MAX_DEPTH = 40
MAX_ELEMENTS = 300_000
_LARGEST_NUMBER = 1e9


@dataclass(eq=False, slots=True)
class Node:
    """An element, less the prefix of its namespace."""

    tag: str
    attributes: dict[str, str]
    source: str
    line: int
    text: str = ""
    children: list["Node"] = field(default_factory=list)

    def get(self, key: str) -> str:
        return self.attributes.get(key, "").strip()

    def number(self, key: str) -> float | None:
        if not self.get(key):
            return None
        try:
            value = float(self.get(key))
        except ValueError:
            self.refuse(f"its {key} is not a number")
        if not abs(value) <= _LARGEST_NUMBER:  # nor is NaN
            self.refuse(f"its {key} is out of range")
        return value

    def all(self, *path: str) -> list["Node"]:
        """The elements at a path of tags, in which `*` is any."""
        nodes = [self]
        for tag in path:
            nodes = [each for node in nodes for each in node.children if tag in ("*", each.tag)]
        return nodes

    def refs(self, *path: str) -> list[str]:
        return [each.get("ref") for each in self.all(*path)]

    def ref(self, *path: str) -> str:
        return next(iter(self.refs(*path)), "")

    def refuse(self, cause: str, mend: str = "") -> NoReturn:
        cause = printable(f"{self.tag} {self.get('id')}".strip() + f": {cause}")[:300]
        raise FileError([Problem(self.source, self.line, cause, mend)])


class _Builder(ContentHandler):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.open = [Node("", {}, source, 0)]
        self._count = 0
        self._place = Locator()

    def setDocumentLocator(self, locator: Locator) -> None:  # noqa: N802
        self._place = locator

    @property
    def line(self) -> int:
        return max(0, self._place.getLineNumber() or 0)

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        node = Node(name.rpartition(":")[2], dict(attrs.items()), self.open[0].source, self.line)
        self._count += 1
        if len(self.open) > MAX_DEPTH:
            node.refuse(f"it is nested deeper than the limit of {MAX_DEPTH}")
        if self._count > MAX_ELEMENTS:
            node.refuse(f"it is past the limit of {MAX_ELEMENTS:,} elements")
        self.open[-1].children.append(node)
        self.open.append(node)

    def endElement(self, name: str) -> None:  # noqa: N802
        self.open.pop()

    def characters(self, content: str) -> None:
        if self.open[-1].tag == "title" and len(self.open[-1].text) < 1_000:
            self.open[-1].text += content


def parse_xml(data: bytes, source: str) -> Node:
    builder = _Builder(source)
    try:
        sax.parse(BytesIO(data), builder, forbid_entities=True, forbid_external=True)
    except DefusedXmlException:
        cause = "it declares an entity or refers to an outside file, and neither is ever read"
        raise FileError([Problem(source, builder.line, cause, "remove its DOCTYPE")]) from None
    except SAXParseException as error:
        cause = f"this is not well-formed XML: {error.getMessage()}"
        raise FileError([Problem(source, error.getLineNumber() or 0, cause)]) from None
    except (LookupError, ValueError):
        cause = "its encoding cannot be read"
        raise FileError([Problem(source, 1, cause, "save it as UTF-8")]) from None
    return builder.open[0].children[0]
