"""Checks the spelling of commands, lest a misspelt one count as an expected refusal."""

from collections import defaultdict

from softplc.files.errors import UserError
from softplc.interlocking import ALIASES, CODES
from softplc.simulator.words import Names
from softplc.verify.bench import Bench

_CODES = Names("command", [*CODES, *ALIASES])


class Spelling:
    def __init__(self, bench: Bench) -> None:
        self._stations = Names("station", bench.stations)
        elements: dict[str, set[str]] = {id_: set() for id_ in bench.stations}
        self._examples: dict[str, dict[int, str]] = defaultdict(dict)  # by code and length
        for cabinet in bench.cabinets:
            for element in cabinet.logic.elements.values():
                station, _, name = element.name.partition(".")
                elements[station].add(name)
                for offer in element.offers:
                    example = offer.text.partition(" via ")[0]
                    self._examples[offer.code].setdefault(len(example.split()), example)
                    elements[station].update(offer.argument.split())
        self._elements = {
            id_: Names(
                f"element of {id_}", sorted({*names, *bench.stations[id_].layout.pieces} - {""})
            )
            for id_, names in elements.items()
        }

    def check(self, text: str) -> None:
        """A command may be impossible, as long as it is whole and each of its names exists."""
        code, *names = text.replace(",", " ").split() or [text]
        code = _CODES.find(code)
        if not names:
            raise UserError(f"{code} names no station")
        station = self._stations.find(names[0])
        if len(names) > 3 and names[-2].casefold() == "via":
            self._elements[station].find(names[-1])
            del names[-2:]
        for name in names[1:]:
            self._elements[station].find(name)
        examples = self._examples.get(ALIASES.get(code, code))
        if examples and len(names) + 1 not in examples:
            raise UserError(f"{code} is written as in '{next(iter(examples.values()))}'")
