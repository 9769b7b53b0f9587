"""Command text: from whatever was typed to one known command, or to why it is none."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from softplc.blocks.catalogue import Element
from softplc.files.errors import did_you_mean
from softplc.interlocking.codes import ALIASES, CODES

MAX_COMMAND_CHARACTERS = 300
_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u02bc\u00b4\u2032", "'"))


@dataclass(frozen=True)
class Understood:
    text: str  # in its one spelling
    code: str
    station: str


@dataclass(frozen=True)
class NotUnderstood:
    reason: str
    code: str = ""
    station: str = ""


def fold(text: str) -> str:
    """The form in which names are compared."""
    return unicodedata.normalize("NFC", text).translate(_APOSTROPHES).casefold()


def quoted(text: str) -> str:
    """Someone's text, made fit for a log line."""
    return "'" + "".join(c if c.isprintable() else "?" for c in text[:40]) + "'"


def _unknown(word: str, what: str, known: Iterable[str]) -> str:
    return "; ".join(filter(None, (f"{quoted(word)} is not {what}", did_you_mean(word, known))))


class Grammar:
    def __init__(self, elements: Mapping[str, Element]) -> None:
        self._codes = {fold(code): code for code in CODES} | {
            fold(a): c for a, c in ALIASES.items()
        }
        self._stations = {fold(e.name): e for e in elements.values() if e.kind == "station"}
        self._elements: dict[str, dict[str, Element]] = defaultdict(dict)
        self._commands: dict[tuple[str, ...], Understood] = {}
        for element in elements.values():
            station, _, name = element.name.partition(".")
            if name:
                self._elements[station][fold(name)] = element
            for offer in element.offers:
                words = tuple(fold(offer.text).split())
                self._commands[words] = Understood(offer.text, offer.code, station)

    def parse(self, text: str) -> Understood | NotUnderstood:
        if len(text) > MAX_COMMAND_CHARACTERS:
            return NotUnderstood(f"a command has at most {MAX_COMMAND_CHARACTERS} characters")
        words = text.replace(",", " ").split()
        if not words:
            return NotUnderstood("the command is empty")
        code = self._codes.get(fold(words[0]))
        if code is None:
            return NotUnderstood(_unknown(words[0], "a command", CODES))
        known = self._commands.get((fold(code), *map(fold, words[1:])))
        return known or self._diagnose(code, words[1:])

    def _diagnose(self, code: str, words: list[str]) -> NotUnderstood:
        usage = f"write {code} STATION {CODES[code].takes}".rstrip()
        if not words:
            return NotUnderstood(usage, code)
        station = self._stations.get(fold(words[0]))
        if station is None:
            ids = [each.name for each in self._stations.values()]
            return NotUnderstood(_unknown(words[0], "a station of this interlocking", ids), code)
        reason = self._fault_in(code, station, words[1:]) or usage
        return NotUnderstood(reason, code, station.name)

    def _fault_in(self, code: str, station: Element, words: list[str]) -> str | None:
        element = station
        if CODES[code].takes not in ("", "POST"):
            if not words:
                return None
            elements = self._elements[station.name]
            if fold(words[0]) not in elements:
                names = [each.name.partition(".")[2] for each in elements.values()]
                return _unknown(words[0], f"an element of {station.name}", names)
            element, words = elements[fold(words[0])], words[1:]
        name = element.name.rpartition(".")[2]
        arguments = [offer.argument for offer in element.offers if offer.code == code]
        if not arguments:
            return f"{element.kind.replace('_', ' ')} {name} takes no {code}"
        if not any(arguments):
            return None
        asked = f", not {quoted(' '.join(words))}" if words else ""
        return f"{code} at {name} can go to {' or '.join(arguments)}{asked}"
