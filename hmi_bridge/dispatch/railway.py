"""The track and the train routes of some stations, from their `layout` nodes.

Every name here is `STATION.NAME`, so that it is also the stem of its indications.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from softplc.files.errors import UserError
from softplc.station.drawing import LAYOUT_FORMAT

Json = Mapping[str, Any]
Values = Mapping[str, bool | int | float | str]  # indications, by name


@dataclass(eq=False, repr=False)
class Way:
    """One way across a piece of track."""

    piece: str
    start: str
    end: str
    position: str | None  # of a point
    section: str
    length_m: float
    signal: str | None = None  # the one at its start, if train routes start there
    block_signal: bool = False  # one stands at its start
    buffer: str | None = None  # the one at its end
    leaves_by: str | None = None  # the open end that it leads out to
    onward: tuple["Way", ...] = ()
    back: "Way" = field(init=False)

    def next(self, values: Values) -> "Way | None":
        """Where the rails lead, as far as the indications tell."""
        if len(self.onward) < 2:
            return self.onward[0] if self.onward else None
        point = self.onward[0].piece
        lie = values[f"{point}.position"]
        lie = values[f"{point}.commanded"] if lie == "none" else lie
        return next((way for way in self.onward if way.position == lie), None)

    def ahead(self, values: Values) -> Iterator["Way"]:
        """The ways that follow, each once even on an oval."""
        seen = {self}
        way = self.next(values)
        while way and way not in seen:
            yield way
            seen.add(way)
            way = way.next(values)


@dataclass(frozen=True, eq=False)
class Berth:
    """A station track, as seen by a train that runs onto it."""

    section: str
    length_m: float
    end: str  # the signal or buffer stop ahead
    back: str | None  # the signal that a train finds if it turns there
    leads_to: frozenset[str] = frozenset()  # the tracks further on in the same station


@dataclass(frozen=True, eq=False)
class Leg:
    """From a signal at which a train can be held to the next: one route, and any line after it."""

    order: str  # nothing, for coming on at an open end
    signal: str
    destination: str  # as the signal indicates it
    end: str  # a signal, a buffer stop, or the open end that it leaves by
    ways: tuple[Way, ...]
    length_m: float
    route_m: float = 0  # how much of that is within the station
    needs: frozenset[str] = frozenset()  # the sections that must be clear for the signal to open
    sections: tuple[str, ...] = ()  # those of the route itself
    points: Mapping[str, str] = field(default_factory=dict)
    berths: tuple[tuple[Berth, float], ...] = ()  # with the distance to the far end of each
    lines: tuple[str, ...] = ()  # each under the name of one of its ends
    room: int = 1  # for trains on those lines at once
    leaves: bool = False

    @property
    def diverges(self) -> bool:
        return any(way.position == "reverse" for way in self.ways)


class Railway:
    def __init__(self, layouts: Iterable[Json]) -> None:
        self.stations = {layout["id"]: layout for layout in layouts}
        for id_, layout in self.stations.items():
            if layout["format"] > LAYOUT_FORMAT:
                raise UserError(f"{id_} has a layout of format {layout['format']}; upgrade softplc")
        self.sections = self._all("sections")
        self.points = self._all("points")
        self.signals = self._all("signals")
        self.lines = self._all("lines")
        self.open_ends = {
            name: line["neighbour"]
            for name, line in self.lines.items()
            if f"{line['neighbour']}.{line['peer']}" not in self.lines
        }
        self.ways: dict[tuple[str, str, str], Way] = {}  # by piece, start and end
        self._from: dict[tuple[str, str], list[Way]] = defaultdict(list)  # by piece and start
        for id_, layout in self.stations.items():
            self._lay(id_, layout)
        for name, line in self.lines.items():
            self._join(name, line)
        routes = [
            (id_, name, movement)
            for id_, layout in self.stations.items()
            for name, movement in layout["movements"].items()
            if movement["kind"] == "I"
        ]
        self._equip({f"{id_}.{movement['origin']}" for id_, _, movement in routes})
        legs = [leg for route in routes if (leg := self._leg(*route))]
        legs += [leg for line in self.open_ends if (leg := self._way_in(line))]
        self.legs = _with_further_berths(legs)
        self.berths = {
            way: berth
            for leg in self.legs
            for berth, _ in leg.berths
            for way in leg.ways
            if way.section == berth.section
        }

    def _all(self, kind: str) -> dict[str, Json]:
        return {
            f"{id_}.{name}": each
            for id_, layout in self.stations.items()
            for name, each in layout[kind].items()
        }

    def _lay(self, id_: str, layout: Json) -> None:
        laid = [
            Way(
                f"{id_}.{name}",
                way["start"],
                way["end"],
                way["position"],
                f"{id_}.{piece['section']}",
                piece["length_m"],
            )
            for name, piece in layout["pieces"].items()
            for way in piece["ways"]
        ]
        for way in laid:
            self.ways[way.piece, way.start, way.end] = way
            self._from[way.piece, way.start].append(way)
        buffers = {each["at"]: f"{id_}.{name}" for name, each in layout["buffers"].items()}
        for way in laid:
            way.back = self.ways[way.piece, way.end, way.start]
            way.onward = tuple(w for w in self._starting(id_, way.end) if w.piece != way.piece)
            way.buffer = buffers.get(way.end)

    def _starting(self, station: str, joint: str) -> list[Way]:
        pieces = self.stations[station]["joints"][joint]
        return [way for piece in pieces for way in self._from[f"{station}.{piece}", joint]]

    def _leading_in(self, line: str) -> list[Way]:
        return self._starting(station_of(line), self.lines[line]["at"])

    def _join(self, name: str, line: Json) -> None:
        for way in self._leading_in(name):
            if name in self.open_ends:
                way.back.leaves_by = name
            else:
                way.back.onward = tuple(self._leading_in(f"{line['neighbour']}.{line['peer']}"))

    def _beyond(self, name: str) -> list[Way]:
        signal = self.signals[name]
        return self._from[f"{station_of(name)}.{signal['into']}", signal["at"]]

    def _equip(self, origins: set[str]) -> None:
        for name, signal in self.signals.items():
            for way in self._beyond(name):
                way.signal = name if name in origins else None
                way.block_signal = signal["kind"] == "block"

    def _leg(self, id_: str, name: str, movement: Json) -> Leg | None:
        signal, destination = (f"{id_}.{movement[end]}" for end in ("origin", "destination"))
        ways: list[Way] = []
        for piece in movement["pieces"]:
            choices = ways[-1].onward if ways else self._beyond(signal)
            lie = movement["points"].get(piece)
            ways.append(next(way for way in choices if len(choices) == 1 or way.position == lie))
        lies = {**movement["flank"], **movement["points"]}
        needs = {*movement["sections"], *movement["overlap"], *movement["flank_clear"]}
        needs.update(*(self.points[f"{id_}.{point}"]["fouling"] for point in lies))
        leg = Leg(
            order=name.replace(" ", f" {id_} ", 1),
            signal=signal,
            destination=movement["destination"],
            end=destination,
            ways=tuple(ways),
            length_m=_length_m(ways),
            route_m=_length_m(ways),
            needs=frozenset(f"{id_}.{each}" for each in needs),
            sections=tuple(f"{id_}.{each}" for each in movement["sections"]),
            points={f"{id_}.{point}": lie for point, lie in lies.items()},
        )
        if destination in self.lines:
            return self._along_line(leg, destination, 1 + self.signals[signal]["follows_on_sight"])
        track = [way for way in ways if way.section == ways[-1].section]
        back = _plain_track(ways[-1].back)[-1].onward
        berth = Berth(track[0].section, _length_m(track), leg.end, back[0].signal if back else None)
        return replace(leg, berths=((berth, leg.length_m),))

    def _way_in(self, line: str) -> Leg | None:
        """A train that comes on must be seen before its entry signal, so the line needs track."""
        if not self.lines[line]["sections"]:
            return None
        leg = self._along_line(Leg("", line, "", "", (self._leading_in(line)[0],), 0), line, 1)
        return leg and replace(leg, room=1)

    def _along_line(self, leg: Leg, line: str, room: int) -> Leg | None:
        """On to the next entry signal, or out. A line that has neither takes no train."""
        ways = (*leg.ways[:-1], *_plain_track(leg.ways[-1]))
        end = ways[-1].leaves_by or next((way.signal for way in ways[-1].onward), None)
        if end is None:
            return None
        peer = "{neighbour}.{peer}".format_map(self.lines[line])
        return replace(
            leg,
            end=end,
            ways=ways,
            length_m=_length_m(ways),
            lines=(line if line in self.open_ends else min(line, peer),),
            room=room + sum(way.block_signal for way in ways),
            leaves=end in self.open_ends,
        )


def station_of(name: str) -> str:
    return name.partition(".")[0]


def _length_m(ways: Iterable[Way]) -> float:
    return sum(way.length_m for way in ways)


def _plain_track(first: Way) -> list[Way]:
    """It and the ways after it, up to a signal with routes, a point or the end of the track."""
    ways = [first]
    while (onward := ways[-1].onward) and not (onward[0].signal or onward[0].position):
        if onward[0] is first:
            break
        ways.append(onward[0])
    return ways


def _with_further_berths(legs: list[Leg]) -> tuple[Leg, ...]:
    within: dict[str, list[Berth]] = defaultdict(list)
    for leg in legs:
        within[leg.signal] += [berth for berth, _ in leg.berths]

    def completed(berth: Berth) -> Berth:
        found, ends = set[str](), [berth.end]
        for end in ends:
            found.update(each.section for each in within[end])
            ends += {each.end for each in within[end]}.difference(ends)
        return replace(berth, leads_to=frozenset(found))

    return tuple(
        replace(leg, berths=tuple((completed(berth), at_m) for berth, at_m in leg.berths))
        for leg in legs
    )
