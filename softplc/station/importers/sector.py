"""A reactc2 sector folder: its signals, automatisms and locks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from softplc.files.errors import FileError, Problem
from softplc.station.aspects import Aspect, Head
from softplc.station.importers.javascript import Modules
from softplc.station.importers.records import Record
from softplc.station.importers.sector_grid import (
    CELL_M,
    MAX_CELLS,
    Grid,
    Piece,
    Side,
    cell_of,
    side_of,
)
from softplc.station.importers.sheet import Names, Notes, Sheet

_REQUIRED = ("sector", "celdas")
_HEADS = {"izq": Head.LEFT, "centro": Head.CENTRE, "der": Head.RIGHT}
_ASPECTS = {"alto": Aspect.STOP, "precaucion": Aspect.CAUTION, "libre": Aspect.CLEAR}
_BRANCHES = {"0": 0, "1": 1, "2": 2, "normal": 0, "desviado": 1, "alternativa": 2}
_POSITIONS = {"points": ("normal", "reverse"), "three_way_points": ("middle", "left", "right")}
_ELEMENTS = {name: name for name in ("cambio", "semaforo", "bloque", "fijo")} | {"triple": "cambio"}

_Rule = dict[str, str]


class _MissingError(Exception):
    """A rule names something that the sector does not have, or lacks a part of its own."""


def read_sector(folder: Path, station_id: str) -> Sheet:
    modules = Modules(folder)
    for name in _REQUIRED:
        if not modules.path(name).is_file():
            mend = "name the folder of one reactc2 sector, or a railML or RailJSON file"
            raise FileError([Problem(str(folder), 0, f"this folder has no {name}.js", mend)])

    def module(name: str) -> Record:
        path = modules.path(name)
        record = Record(
            modules.exports(name) if path.is_file() else {name: []}, str(path), path.name
        )
        if not record.has(name):
            record.refuse(f"it exports no constant {name}")
        return record

    about, cells = module("sector").record("sector"), module("celdas")
    if not 0 < len(cells.items("celdas")) <= MAX_CELLS:
        cells.refuse(f"a sector must have 1 to {MAX_CELLS:,} cells")
    origin = folder.resolve().name
    sheet = Sheet(station_id, about.text("descrCorta", origin), f"{origin} (reactc2)", Notes())
    names = Names(sheet.notes)
    grid = Grid(sheet, names, cells.records("celdas"), list(_continued(module("empalmes"))))
    wiring = _Wiring(sheet, names, grid)
    wiring.add_signals(module("semaforos").records("semaforos"))
    grid.write(set(wiring.signals))
    wiring.add_automatisms(module("automatizaciones").records("automatizaciones"))
    wiring.add_locks(module("enclavamientos").records("enclavamientos"))
    sheet.notes.assumed(
        f"{CELL_M} m for each unit of length, one bit for each section, and proved lamps"
    )
    for name in modules.unread():
        sheet.notes.left_out("modules that are no part of a sector", name)
    return sheet


def _continued(module: Record) -> Iterator[Record]:
    for index, pair in enumerate(module.items("empalmes"), 1):
        if not isinstance(pair, list) or len(pair) != 2:
            module.refuse(f"empalme {index} must be a list of two ends")
        yield from Record({"empalmes": pair}, module.source, module.where).records("empalmes")


class _Wiring:
    def __init__(self, sheet: Sheet, names: Names, grid: Grid) -> None:
        self._tables, self._notes, self._names, self._grid = sheet.tables, sheet.notes, names, grid
        self.signals: dict[Side, str] = {}
        self._first_aspects: dict[str, dict[Head, Aspect]] = {}

    def add_signals(self, records: list[Record]) -> None:
        for record in records:
            side = side_of(record)
            if side in self.signals:
                record.refuse("another signal is in the same place")
            aspects = {
                h: record.choice(key, _ASPECTS) for key, h in _HEADS.items() if record.has(key)
            }
            if side not in self._grid.piece_at or not aspects:
                self._notes.left_out("signals with no track beside them, or no head", f"S{side}")
                continue
            own = record.text("nombre", "")
            name = self._names.kept(own) if own else self._names.fresh(f"S{side}")
            self.signals[side] = name
            self._first_aspects[name] = aspects
            into = self._grid.piece_at[side].name
            entry: dict[str, Any] = {"kind": "wired", "at": self._grid.joint(side), "into": into}
            if list(aspects) != [Head.CENTRE]:
                entry["heads"] = list(aspects)
            self._tables["signals"][name] = entry
            if record.data.get(record.first_of("soloManiobra", "soloManual")):
                what = "signals worked only by hand, to their first aspect (in simulation, see MAN)"
                self._notes.changed(what, name)

    # What a rule names

    def _point(self, record: Record) -> Piece:
        pieces = self._grid.pieces.get(cell := cell_of(record), [])
        if not pieces or pieces[0].group not in _POSITIONS:
            raise _MissingError(f"no point is at {cell}")
        return pieces[0]

    def _position(self, point: Piece, record: Record, key: str) -> str:
        branch, positions = record.choice(key, _BRANCHES), _POSITIONS[point.group]
        if branch >= len(positions):
            raise _MissingError(f"{point.name} has no third branch")
        return positions[branch]

    def _lying(self, point: Record, case: Record, key: str) -> str:
        return f"{self._point(point).name} {self._position(self._point(point), case, key)}"

    def _signal(self, record: Record) -> str:
        if (side := side_of(record)) not in self.signals:
            raise _MissingError(f"no signal is at {side}")
        return self.signals[side]

    def _section(self, record: Record) -> str:
        """A lock may give a cell in place of the name of that cell's block."""
        if not record.has("bloque") and record.has("x"):
            if (cell := cell_of(record)) not in self._grid.pieces:
                raise _MissingError(f"no cell is at {cell}")
            return self._grid.section_at(cell)
        if record.text("bloque") not in self._grid.sections:
            raise _MissingError(f"no cell is in the block {record.text('bloque')}")
        return self._grid.sections[record.text("bloque")]

    def _element(self, record: Record) -> str:
        kind = record.choice("tipo", _ELEMENTS)
        if kind == "cambio":
            return self._point(record).name
        return self._signal(record) if kind == "semaforo" else self._section(record)

    def _dependencies(self, records: list[Record]) -> Iterator[tuple[Record, str, Record]]:
        for record in records:
            try:
                name = self._element(record)
            except _MissingError as missing:
                self._notes.left_out("the rules of elements that do not exist", str(missing))
                continue
            if not record.has(key := record.first_of("deps", "dependencias")):
                record.refuse("deps is missing", "list what it depends on")
            for dependency in record.records(key):
                yield record, name, dependency

    # Automatisms

    def add_automatisms(self, records: list[Record]) -> None:
        worked = set()
        for affected, name, dependency in self._dependencies(records):
            worked.add(name)
            try:
                rules = list(self._rules(affected, name, dependency))
            except _MissingError as missing:
                what = "automatisms that name what does not exist (a signal then stays at stop)"
                self._notes.left_out(what, f"{name} ({missing})")
                rules = [{"then": Aspect.STOP}] if name in self._first_aspects else []
            self._add(name, rules)
        # With nothing to work it, a signal stays as the sector first has it.
        for name, aspects in self._first_aspects.items():
            if name not in worked:
                self._add(name, list(self._limit(name, "", aspects)))

    def _add(self, name: str, rules: list[_Rule]) -> None:
        for rule in rules:
            if rule not in self._tables["automatisms"].setdefault(name, []):
                self._tables["automatisms"][name].append(rule)

    def _rules(self, affected: Record, name: str, origin: Record) -> Iterator[_Rule]:
        kinds = affected.choice("tipo", _ELEMENTS), origin.choice("tipo", _ELEMENTS)
        match kinds:
            case "cambio", "cambio":
                for case in _cases(origin, "alts"):
                    key = case.first_of("posicion", "estado")
                    then = self._position(self._point(affected), case, key)
                    yield {"when": self._lying(origin, case, "cuando"), "then": then}
            case "bloque", "bloque":
                when = self._lying(origin, origin, "posicion")
                if self._section(origin) != name:
                    yield {"when": when, "joins": self._section(origin)}
            case "semaforo", "cambio":
                for case in _cases(origin, "alts"):
                    aspects = {
                        h: case.choice(k, _ASPECTS) for k, h in _HEADS.items() if case.has(k)
                    }
                    yield from self._limit(name, self._lying(origin, case, "cuando"), aspects)
            case "semaforo", "semaforo":
                for case in _cases(origin, "senales"):
                    when = f"{self._signal(origin)} {case.choice('cuando', _ASPECTS)}"
                    yield from self._limit(name, when, _affected(case))
            case "semaforo", "bloque":
                stops = dict.fromkeys(_heads(origin), Aspect.STOP)
                yield from self._limit(name, f"{self._section(origin)} occupied", stops)
            case "semaforo", "fijo":
                yield from self._limit(name, "", _affected(origin))
            case _:
                what = "automatisms of a kind that reactc2 does not have either"
                self._notes.left_out(what, f"{name} on a {kinds[1]}")

    def _limit(self, name: str, when: str, aspects: dict[Head, Aspect]) -> Iterator[_Rule]:
        heads = self._first_aspects[name].keys()
        limits = {head: most for head, most in aspects.items() if most is not Aspect.CLEAR}
        if len(aspects) < len(Head):
            for head in sorted(limits.keys() - heads):
                self._notes.left_out("rules for heads that do not exist", f"{name} {head}")
        rule: _Rule = {head: most for head, most in limits.items() if head in heads}
        if rule.keys() == heads and len(set(rule.values())) == 1:
            rule = {"then": rule.popitem()[1]}
        if rule:
            yield {"when": when, **rule} if when else rule

    # Locks

    def add_locks(self, records: list[Record]) -> None:
        for locked, name, dependency in self._dependencies(records):
            kinds = locked.choice("tipo", _ELEMENTS), dependency.choice("tipo", _ELEMENTS)
            if kinds not in (("cambio", "bloque"), ("cambio", "semaforo")):
                self._notes.left_out("locks other than of a point by a block or a signal", name)
                continue
            try:
                needed = self._element(dependency)
            except _MissingError as missing:
                self._notes.left_out("locks that name what does not exist", f"{name} ({missing})")
                continue
            if dependency.text(dependency.first_of("aspecto", "estado"), "alto") != "alto":
                self._notes.changed("locks that ask a signal for another aspect, to stop", name)
            if dependency.has("senal"):
                self._notes.changed("locks that ask for one head at stop, to all heads", name)
            key = "clear" if kinds[1] == "bloque" else "at_stop"
            listed = self._tables["locks"].setdefault(name, {}).setdefault(key, [])
            listed += [needed] if needed not in listed else []


def _cases(origin: Record, key: str) -> list[Record]:
    """A rule whose cases are written in some other way must not pass for one that allows all."""
    if not origin.has(key):
        raise _MissingError(f"a dependency has no {key}")
    return origin.records(key)


def _heads(record: Record) -> list[Head]:
    return [record.choice("senalAfectada", _HEADS)] if record.has("senalAfectada") else list(Head)


def _affected(record: Record) -> dict[Head, Aspect]:
    aspect = record.choice(record.first_of("aspecto", "estado"), _ASPECTS)
    return dict.fromkeys(_heads(record), aspect)
