"""The constants of a reactc2 module. It is parsed, never run: all but literals is refused."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from softplc.files.errors import FileError, Problem, did_you_mean
from softplc.files.text import read_text
from softplc.station.importers.records import Lined
from softplc.station.importers.sheet import printable

MAX_MODULE_BYTES = 2**20
MAX_MODULES = 32
MAX_DEPTH = 20
MAX_VALUES = 200_000  # in one constant, with those that it names written out

_WORDS = (
    "LINEA CAMBIO TRIPLE CRUCE PARAGOLPE SEMAFORO BLOQUE FIJO IZQ CENTRO DER LIBRE PRECAUCION ALTO"
)
_CONSTANTS: dict[str, Any] = {
    **{word: word.lower() for word in _WORDS.split()},
    **{point: point for point in ("N", "NE", "E", "SE", "S", "SW", "W", "NW")},
    "NORMAL": 0,
    "DESVIADO": 1,
    "ALTERNATIVA": 2,
}
_KEYWORDS = {"true": True, "false": False, "null": None, "undefined": None}
_TOKEN = re.compile(
    r"""(?P<space>\s+|//[^\n]*|/\*.*?\*/)
    |(?P<text>'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+"|`(?:[^`\\$]|\\.|\$(?!\{))*+`)
    |(?P<number>[-+]?(?:[0-9]{1,12}(?:\.[0-9]{0,12})?|\.[0-9]{1,12})(?![\w.]))
    |(?P<word>(?!\d)[\w$]+)
    |(?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))", re.DOTALL)
_SIBLING = re.compile(r"\./([\w-]+)(?:\.js)?")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Constant(NamedTuple):
    value: Any
    size: int


class Modules:
    """The modules of one folder. No import is followed out of it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, Mapping[str, _Constant]] = {}

    def path(self, name: str) -> Path:
        return self._folder / f"{name}.js"

    def unread(self) -> list[str]:
        return sorted(
            path.name for path in self._folder.glob("*.js") if path.stem not in self._read
        )

    def exports(self, name: str) -> dict[str, Any]:
        return {key: constant.value for key, constant in self._module(name).items()}

    def _module(self, name: str) -> Mapping[str, _Constant]:
        if name not in self._read:
            path = self.path(name)
            if len(self._read) >= MAX_MODULES:
                cause = f"a sector may have at most {MAX_MODULES} modules"
                raise FileError([Problem(str(path), 0, cause)])
            self._read[name] = {}  # what a ring of imports finds
            text = read_text(path, MAX_MODULE_BYTES)
            self._read[name] = _Parser(text, str(path), self._imported).module()
        return self._read[name]

    def _imported(self, origin: str) -> Mapping[str, _Constant]:
        sibling = _SIBLING.fullmatch(origin)
        if sibling and sibling[1] != "constantes" and self.path(sibling[1]).is_file():
            return self._module(sibling[1])
        return {name: _Constant(value, 1) for name, value in _CONSTANTS.items()}


def _tokens(text: str) -> Iterator[_Token]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "space":
            yield _Token(match.lastgroup or "", match[0], line)
        line += match[0].count("\n")
    yield _Token("end", "the end of the file", line)


def _unescaped(match: re.Match[str]) -> str:
    if code := match[1] or match[2]:
        return chr(int(code, 16))
    return {"n": "\n", "t": "\t", "r": "\r", "\n": ""}.get(match[3], match[3])


class _Parser:
    def __init__(
        self, text: str, source: str, imported: Callable[[str], Mapping[str, _Constant]]
    ) -> None:
        self._source = source
        self._imported = imported
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._scope: dict[str, _Constant] = {}
        self._size = 0

    def module(self) -> dict[str, _Constant]:
        exports = {}
        while self._next.kind != "end":
            if self._skip("import"):
                self._import()
            elif not self._skip(";"):
                exported = self._skip("export")
                self._expect("const")
                name = self._take("word", "a name")
                self._expect("=")
                self._size = 0
                self._scope[name] = _Constant(self._value(0), self._size)
                if exported:
                    exports[name] = self._scope[name]
        return exports

    def _refuse(self, cause: str, mend: str = "") -> NoReturn:
        raise FileError([Problem(self._source, self._next.line, printable(cause)[:200], mend)])

    def _unexpected(self, wanted: str) -> NoReturn:
        mend = "a sector is never run, so it may hold only named imports, constants and literals"
        self._refuse(f"{self._next.text[:40]} stands where {wanted} should", mend)

    def _take(self, kind: str, wanted: str) -> str:
        if self._next.kind != kind:
            self._unexpected(wanted)
        token, self._next = self._next, next(self._tokens)
        if kind != "text":
            return token.text
        # An escape may be half of a surrogate pair.
        text = _ESCAPE.sub(_unescaped, token.text[1:-1])
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def _skip(self, text: str) -> bool:
        return self._next.text == text and bool(self._take(self._next.kind, text))

    def _expect(self, text: str) -> None:
        if not self._skip(text):
            self._unexpected(text)

    def _items(self, closing: str) -> Iterator[None]:
        while not self._skip(closing):
            yield
            if self._next.text != closing:
                self._expect(",")

    def _import(self) -> None:
        """A name that is not found is no fault until it is used."""
        self._expect("{")
        names = {}
        for _ in self._items("}"):
            name = self._take("word", "a name")
            names[self._take("word", "a name") if self._skip("as") else name] = name
        self._expect("from")
        offered = self._imported(self._take("text", "a module"))
        self._scope |= {own: offered[name] for own, name in names.items() if name in offered}

    def _value(self, depth: int) -> Any:
        self._size += 1
        if depth > MAX_DEPTH or self._size > MAX_VALUES:
            self._refuse(f"this is past the limit of {MAX_DEPTH} levels or {MAX_VALUES:,} values")
        kind, text, line = self._next
        if self._skip("["):
            return [self._value(depth + 1) for _ in self._items("]")]
        if self._skip("{"):
            fields = Lined()
            fields.line = line
            for _ in self._items("}"):
                key = self._take("text" if self._next.kind == "text" else "word", "a key")
                self._expect(":")
                fields[key] = self._value(depth + 1)
            return fields
        if kind == "number":
            return (float if "." in text else int)(self._take(kind, text))
        return self._named() if kind == "word" else self._take("text", "a literal")

    def _named(self) -> Any:
        name = self._next.text
        if name not in _KEYWORDS and name not in self._scope:
            mend = did_you_mean(name[:100], self._scope) or "import it, or write its value"
            self._refuse(f"{name} is no constant that this module has", mend)
        self._take("word", name)
        if name in _KEYWORDS:
            return _KEYWORDS[name]
        self._size += self._scope[name].size
        return self._scope[name].value
