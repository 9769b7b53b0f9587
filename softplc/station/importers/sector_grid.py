"""The cells of a reactc2 sector as track: a piece for each, drawn where the cell is."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from softplc.station.importers.groups import groups_of
from softplc.station.importers.records import Record
from softplc.station.importers.sheet import Names, Sheet, joints_entry

MAX_CELLS = 2_000
CELL_M = 100
_FARTHEST = 100_000

_STEPS = {
    "N": (0, -1),
    "NE": (1, -1),
    "E": (1, 0),
    "SE": (1, 1),
    "S": (0, 1),
    "SW": (-1, 1),
    "W": (-1, 0),
    "NW": (-1, -1),
}
_COMPASS = {name: name for name in _STEPS}
_OPPOSITE = dict(zip(_STEPS, [*_STEPS][4:] + [*_STEPS][:4], strict=True))
_TYPES = {name: name for name in ("linea", "cambio", "paragolpe", "cruce")} | {"triple": "cambio"}


class Cell(NamedTuple):
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.x}_{self.y}"


class Side(NamedTuple):
    """Where track meets the edge of a cell. A buffer stop is at no point of the compass."""

    cell: Cell
    compass: str

    def __str__(self) -> str:
        return f"{self.cell}{self.compass}"

    @property
    def place(self) -> tuple[int, int]:
        across, down = _STEPS.get(self.compass, (0, 0))
        return 2 * self.cell.x + across, 2 * self.cell.y + down

    @property
    def facing(self) -> "Side":
        across, down = _STEPS[self.compass]
        return Side(Cell(self.cell.x + across, self.cell.y + down), _OPPOSITE[self.compass])


def cell_of(record: Record) -> Cell:
    x, y = record.number("x"), record.number("y")
    if not all(each.is_integer() and abs(each) <= _FARTHEST for each in (x, y)):
        record.refuse(f"x and y must be whole numbers up to {_FARTHEST:,}")
    return Cell(int(x), int(y))


def side_of(record: Record) -> Side:
    return Side(cell_of(record), record.choice("dir", _COMPASS))


@dataclass(eq=False)
class Piece:
    name: str
    group: str
    sides: list[Side]
    block: str
    length_m: float = CELL_M


class Grid:
    def __init__(
        self, sheet: Sheet, names: Names, cells: list[Record], links: list[Record]
    ) -> None:
        self._sheet, self._notes, self._names = sheet, sheet.notes, names
        blocks = dict.fromkeys(filter(None, (cell.text("bloque", "") for cell in cells)))
        self.sections = {block: names.kept(block) for block in blocks}
        self.pieces: dict[Cell, list[Piece]] = {}
        for record in cells:
            if (cell := cell_of(record)) in self.pieces:
                record.refuse(f"another cell is at {cell.x}, {cell.y}")
            self.pieces[cell] = self._pieces(cell, record)
            self._note_cell(record, self.pieces[cell][0].name)
        self.piece_at = {s: p for each in self.pieces.values() for p in each for s in p.sides}
        self._mates = self._continuations(links)
        self._continued = set(self._mates)
        for side in (each for each in self.piece_at if each not in self._continued):
            if side.compass and side.facing in self.piece_at and side.facing not in self._continued:
                self._mates[side] = side.facing

    def joint(self, side: Side) -> str:
        return f"j{min(side, self._mates.get(side, side))}"

    def section_at(self, cell: Cell) -> str:
        """Once the grid is written. Of a flyover, it is that of the line that is in the block."""
        piece = max(self.pieces[cell], key=lambda each: bool(each.block))
        return str(self._sheet.tables[piece.group][piece.name]["section"])

    def _pieces(self, cell: Cell, record: Record) -> list[Piece]:
        def sides(owner: Record, key: str, *counts: int) -> list[Side]:
            if len(owner.items(key)) not in counts:
                owner.refuse(f"{key} must have {' or '.join(map(str, counts))} directions")
            return [Side(cell, owner.meaning(key, each, _COMPASS)) for each in owner.items(key)]

        def piece(prefix: str, group: str, ends: list[Side], length_m: float = CELL_M) -> Piece:
            if len(set(ends)) < len(ends):
                record.refuse("it has track twice towards one side")
            if group == "tracks":  # odd from west to east
                ends = sorted(ends, key=lambda side: side.place)
            own = record.text("nombre", "")
            name = self._names.kept(own or f"{prefix}{cell}", group)
            return Piece(name, group, ends, record.text("bloque", ""), length_m)

        kind = record.choice("tipo", _TYPES)
        if kind == "linea":
            if not 0 < (units := record.number("longitud", 1)) <= 10_000:
                record.refuse("longitud must be over 0, and at most 10,000")
            return [piece("C", "tracks", sides(record, "puntas", 2), units * CELL_M)]
        if kind == "cruce":
            lines = [record.record(record.first_of(f"linea{n}", f"l{n}")) for n in (1, 2)]
            lines.sort(key=lambda line: line.number("nivel", 0))
            lower, upper = (sides(line, "puntas", 2) for line in lines)
            if lines[0].number("nivel", 0) == lines[1].number("nivel", 0) or {*lower} & {*upper}:
                return [piece("X", "crossings", lower + upper)]
            return [piece("C", "tracks", lower), piece("P", "tracks", upper)]
        toe = Side(cell, record.choice("punta", _COMPASS))
        if kind == "paragolpe":
            return [piece("C", "tracks", [toe, Side(cell, "")])]
        legs = sides(record, "ramas", 2, 3)
        if len(legs) == 2:
            return [piece("A", "points", [toe, *legs])]
        return [piece("A", "three_way_points", [toe, legs[1], legs[0], legs[2]])]

    def _note_cell(self, record: Record, name: str) -> None:
        if record.data.get("despachador"):
            self._notes.left_out("dispatchers, as the simulator puts trains on any track", name)
        if record.data.get("rebota"):
            self._notes.left_out(
                "rebota, as `rebound on` in the simulator is for all buffers", name
            )
        if record.data.get("posicion") not in (None, 0, "normal"):
            self._notes.left_out("the first position of points, which lie as they are found", name)

    def _continuations(self, links: list[Record]) -> dict[Side, Side]:
        mates: dict[Side, Side] = {}
        for first, second in zip(links[::2], links[1::2], strict=True):
            pair = side_of(first), side_of(second)
            for record, side in zip((first, second), pair, strict=True):
                if side not in self.piece_at or side in mates or pair[0] == pair[1]:
                    record.refuse("no free end of track is there to be continued")
            mates |= {pair[0]: pair[1], pair[1]: pair[0]}
        return mates

    def write(self, signals: set[Side]) -> None:
        tables, sections = self._sheet.tables, self._divide(signals)
        for piece, section in sections.items():
            tables[piece.group][piece.name] = self._entry(piece, section)
            centre = Side(piece.sides[0].cell, "").place
            if piece.group in ("points", "crossings") or _is_bent(piece):
                tables["bends"][piece.name] = centre
        for side, piece in self.piece_at.items():
            joint, mate = self.joint(side), self._mates.get(side)
            if mate is None or side < mate:
                tables["drawing"][joint] = side.place
            elif side in self._continued:
                tables["continued"][joint] = {"piece": piece.name, "at": side.place}
            if not side.compass:
                tables["buffers"][self._names.fresh(f"T{side}")] = {"at": joint}
            elif mate is None:
                name = self._names.fresh(f"L{side}")
                tables["lines"][name] = {"at": joint, "block": "none"}
                self._notes.assumed("lines with no block where the track just ends", name)
        corners = Counter(side.place for side in self._mates if side not in self._continued)
        for side in self._mates:
            if corners[side.place] == 4:
                what = "that track which crosses at a corner of four cells is NOT interlocked there"
                self._notes.assumed(what, self.piece_at[side].name)

    def _entry(self, piece: Piece, section: str) -> dict[str, Any]:
        joints = list(map(self.joint, piece.sides))
        entry = joints_entry(piece.group, joints)
        if piece.length_m != CELL_M:
            entry["length"] = round(piece.length_m) or 1
        return entry | {"section": section}

    def _divide(self, signals: set[Side]) -> dict[Piece, str]:
        """Plain cells with no block share a section from one signal or point to the next."""
        pieces = list(dict.fromkeys(self.piece_at.values()))
        neighbours: dict[Piece, list[Piece]] = defaultdict(list)
        for side, mate in self._mates.items():
            neighbours[self.piece_at[side]].append(self.piece_at[mate])
        for flyover in (each for each in self.pieces.values() if len(each) == 2):
            # The two lines share no section, so the block goes with the one that lies in it.
            within = (p for p in flyover if any(n.block == p.block for n in neighbours[p]))
            keeper = next(within, flyover[0])
            next(piece for piece in flyover if piece is not keeper).block = ""

        bare = [piece for piece in pieces if not piece.block]
        plain = {piece for piece in bare if piece.group == "tracks"}
        links = (
            pair
            for side, mate in self._mates.items()
            if plain.issuperset(pair := (self.piece_at[side], self.piece_at[mate]))
            if signals.isdisjoint((side, mate))
        )
        sections = {piece: self.sections[piece.block] for piece in pieces if piece.block}
        groups = groups_of(bare, links)
        for flyover in (each for each in self.pieces.values() if len(each) == 2):
            for group in groups:
                if all(piece in group for piece in flyover):  # a figure of eight
                    group.remove(flyover[1])
                    groups.append([flyover[1]])
        for group in groups:
            name = self._names.fresh(f"CV{group[0].sides[0].cell}")
            self._notes.assumed("sections for cells that are in no block", name)
            sections |= dict.fromkeys(group, name)
        return {piece: sections[piece] for piece in pieces}


def _is_bent(piece: Piece) -> bool:
    first, second = (side.compass for side in piece.sides[:2])
    return piece.group == "tracks" and bool(first and second) and _OPPOSITE[first] != second
