"""Objects from JSON or JavaScript, read key by key with errors that say where."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

from softplc.files.errors import FileError, Problem
from softplc.station.importers.sheet import printable

_T = TypeVar("_T")
_LARGEST_NUMBER = 1e9


class Lined(dict[str, Any]):
    """An object that knows the line on which it starts."""

    line = 0


@dataclass(frozen=True)
class Record:
    data: Mapping[str, Any]
    source: str
    where: str

    def refuse(self, cause: str, mend: str = "") -> NoReturn:
        line = self.data.line if isinstance(self.data, Lined) else 0
        problem = Problem(self.source, line, printable(f"{self.where}: {cause}")[:300], mend)
        raise FileError([problem])

    def has(self, key: str) -> bool:
        return self.data.get(key) is not None

    def first_of(self, *keys: str) -> str:
        """Whichever spelling of a key it has, or else the first."""
        return next(filter(self.has, keys), keys[0])

    def _value(self, key: str, kind: type[_T] | tuple[type, ...], noun: str) -> Any:
        if not self.has(key):
            self.refuse(f"{key} is missing")
        if not isinstance(self.data[key], kind) or isinstance(self.data[key], bool):
            self.refuse(f"{key} must be {noun}")
        return self.data[key]

    def text(self, key: str, default: str | None = None) -> str:
        if default is not None and not self.has(key):
            return default
        return str(self._value(key, (str, int), "text"))

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and not self.has(key):
            return default
        value = self._value(key, (int, float), "a number")
        if not abs(value) <= _LARGEST_NUMBER:  # nor is NaN
            self.refuse(f"{key} is out of range")
        return float(value)

    def choice(self, key: str, meanings: Mapping[str, _T]) -> _T:
        return self.meaning(key, self.text(key), meanings)

    def meaning(self, key: str, word: object, meanings: Mapping[str, _T]) -> _T:
        if not isinstance(word, str | int) or str(word) not in meanings:
            shown = word if isinstance(word, str | int) else "that"
            self.refuse(f"{key} cannot be {shown}", f"write one of {', '.join(meanings)}")
        return meanings[str(word)]

    def items(self, key: str) -> list[Any]:
        return list(self._value(key, list, "a list")) if self.has(key) else []

    def record(self, key: str) -> "Record":
        return Record(self._value(key, dict, "an object"), self.source, f"{self.where}, {key}")

    def records(self, key: str) -> list["Record"]:
        found = []
        for index, item in enumerate(self.items(key)):
            if not isinstance(item, dict):
                self.refuse(f"item {index + 1} of {key} must be an object")
            known_as = item["id"] if isinstance(item.get("id"), str) else f"item {index + 1}"
            found.append(Record(item, self.source, f"{known_as} of {key}"))
        return found
