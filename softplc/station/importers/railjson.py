"""OSRD's RailJSON, version 3."""

import json
from dataclasses import replace
from math import inf
from pathlib import PurePath

from softplc.files.errors import FileError, Problem
from softplc.station.importers.records import Record
from softplc.station.importers.survey import (
    MAX_ROUTES,
    MAX_SPOTS,
    MAX_TRACKS,
    UUID,
    Course,
    End,
    Rail,
    Role,
    Route,
    Spot,
    Survey,
)
from softplc.station.table import Kind

_MAJOR_VERSION = 3
_ONWARD = {"START_TO_STOP": True, "STOP_TO_START": False}
_FAR = {"BEGIN": False, "END": True}
_WAYPOINTS = {"Detector": Role.DETECTOR, "BufferStop": Role.BUFFER}

_Groups = dict[str, list[tuple[str, str]]]  # by position, the ports that it joins
_BUILT_IN: dict[str, _Groups] = {
    "link": {"STATIC": [("A", "B")]},
    "point_switch": {"A_B1": [("A", "B1")], "A_B2": [("A", "B2")]},
    "crossing": {"STATIC": [("A1", "B1"), ("A2", "B2")]},
    "single_slip_switch": {"STATIC": [("A1", "B1"), ("A2", "B2")], "A1_B2": [("A1", "B2")]},
    "double_slip_switch": {
        f"{a}_{b}": [(a, b)] for a, b in (("A1", "B1"), ("A2", "B2"), ("A1", "B2"), ("A2", "B1"))
    },
}
_SPOTS = {"detectors": Role.DETECTOR, "buffer_stops": Role.BUFFER, "signals": Role.SIGNAL}
_READ = {*_SPOTS, "track_sections", "track_section_links", "switches", "routes", "level_crossings"}
_READ |= {"switch_types", "extended_switch_types"}


def read_railjson(text: str, source: str) -> Survey:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise FileError([Problem(source, error.lineno, f"this is not JSON: {error.msg}")]) from None
    except (RecursionError, ValueError):
        cause = "this JSON is nested too deeply, or has too long a number"
        raise FileError([Problem(source, 0, cause)]) from None
    return _Reader(Record(data, source, "the file")).survey


class _Reader:
    def __init__(self, top: Record) -> None:
        if not top.items("track_sections"):
            top.refuse("it has no track_sections", "name the RailJSON of an infrastructure")
        version = top.text("version")
        if version.partition(".")[0] != str(_MAJOR_VERSION):
            top.refuse(f"this is RailJSON {version}", f"only version {_MAJOR_VERSION} can be read")
        self.survey = Survey(top.source, f"RailJSON {version}", PurePath(top.source).stem, inf)
        self._spots: dict[tuple[Role, str], Spot] = {}
        self._switch_at: dict[End, tuple[str, dict[str, list[Rail]]]] = {}
        self._read_tracks(top)
        self._read_switches(top)
        self._read_spots(top)
        self.survey.require_at_most(len(top.items("routes")), MAX_ROUTES, "routes")
        if routes := top.records("routes"):
            self.survey.routes = list(filter(None, map(self._route, routes)))
        self.survey.spots = list(self._spots.values())
        self._note_the_rest(top)

    def _read_tracks(self, top: Record) -> None:
        self.survey.require_at_most(len(top.items("track_sections")), MAX_TRACKS, "tracks")
        for track in top.records("track_sections"):
            if (id_ := track.text("id")) in self.survey.lengths_m:
                track.refuse("another track has this id")
            if track.number("length") < 0:
                track.refuse("its length is negative")
            self.survey.lengths_m[id_] = track.number("length")
            self.survey.track_names[id_] = _name(track)

    def _track(self, record: Record) -> str:
        if record.text("track") not in self.survey.lengths_m:
            record.refuse(f"there is no track {record.text('track')}")
        return record.text("track")

    def _end(self, record: Record) -> End:
        return End(self._track(record), record.choice("endpoint", _FAR))

    def _read_switches(self, top: Record) -> None:
        types = dict(_BUILT_IN)
        for each in top.records("switch_types") + top.records("extended_switch_types"):
            groups = each.record("groups")
            types[each.text("id")] = {
                name: [(pair.text("src"), pair.text("dst")) for pair in groups.records(name)]
                for name in groups.data
            }
        for switch in top.records("switches"):
            ports = switch.record("ports")
            self._connect(
                switch,
                {
                    name: [frozenset(self._end(ports.record(p)) for p in pair) for pair in pairs]
                    for name, pairs in switch.choice("switch_type", types).items()
                },
                self._end(ports.record("A1")) if ports.has("A1") else None,
            )
        # Before version 3.4 a link was no switch, and every switch had links beside it.
        for link in top.records("track_section_links"):
            rail = frozenset(self._end(link.record(side)) for side in ("src", "dst"))
            if self._switch_at.keys().isdisjoint(rail):
                self._connect(link, {"STATIC": [rail]})

    def _connect(
        self, switch: Record, groups: dict[str, list[Rail]], first: End | None = None
    ) -> None:
        rails = [rail for group in groups.values() for rail in group]
        ends = {end for rail in rails for end in rail}
        for end in sorted(ends.intersection(self._switch_at)):
            switch.refuse(f"{self._switch_at[end][0]} is at the same end of {end.track}")
        if self.survey.connect(switch.text("id"), _name(switch), rails, first):
            self._switch_at |= dict.fromkeys(ends, (switch.text("id"), groups))

    def _read_spots(self, top: Record) -> None:
        count = sum(len(top.items(key)) for key in (*_SPOTS, "level_crossings"))
        self.survey.require_at_most(count, MAX_SPOTS, "signals, detectors and the like")
        for key, role in _SPOTS.items():
            for each in top.records(key):
                onward = role is not Role.SIGNAL or each.choice("direction", _ONWARD)
                self._add(each, role, each.text("id"), _name(each), onward)
        for crossing in top.records("level_crossings"):
            for index, part in enumerate(crossing.records("parts")):
                id_ = f"{crossing.text('id')} {index}"
                self._add(part, Role.LEVEL_CROSSING, id_, _name(crossing), onward=True)

    def _add(self, record: Record, role: Role, id_: str, name: str, onward: bool) -> None:
        track, at_m = self._track(record), record.number("position")
        if (role, id_) in self._spots:
            record.refuse("another has the same id")
        if not -1 < at_m < self.survey.lengths_m[track] + 1:
            record.refuse(f"the position {at_m:g} is not on {track}")
        self._spots[role, id_] = Spot(f"{role.name} {id_}", name, role, track, at_m, onward)

    def _route(self, route: Record) -> Route | None:
        """It is followed here, to learn from which side it comes to its end."""
        name, notes = route.text("id"), self.survey.notes
        first, last = (
            self._spots.get((point.choice("type", _WAYPOINTS), point.text("id")))
            for point in map(route.record, ("entry_point", "exit_point"))
        )
        if first is None or last is None:
            notes.left_out("routes whose entry or exit does not exist", name)
            return None
        positions = route.record("switches_directions")
        leaves = route.choice("entry_point_direction", _ONWARD)
        heading, rails = End(first.track, leaves), dict[str, Rail]()
        ahead = last.at_m > first.at_m if leaves else last.at_m < first.at_m
        while heading.track != last.track or not (rails or ahead):
            switch, groups = self._switch_at.get(heading, ("", {}))
            group = positions.text(switch, next(iter(groups)) if len(groups) == 1 else "")
            rail = next((each for each in groups.get(group, ()) if heading in each), None)
            if rail is None or switch in rails:
                notes.left_out("routes whose switch positions do not lead to their exit", name)
                return None
            rails[switch] = rail
            (entered,) = rail - {heading}
            heading = End(entered.track, not entered.far)
        destination = last.id if last.role is Role.BUFFER else self._signal_at(last, heading.far)
        return Route(name, Kind.TRAIN, self._signal_at(first, leaves), destination, Course(rails))

    def _signal_at(self, waypoint: Spot, onward: bool) -> str:
        id_, name = f"{waypoint.id} {onward}", f"S_{waypoint.name}"
        signal = replace(waypoint, id=id_, name=name, role=Role.SIGNAL, onward=onward)
        self._spots[Role.SIGNAL, id_] = replace(signal, supplied=True)
        return id_

    def _note_the_rest(self, top: Record) -> None:
        notes = self.survey.notes
        for key, value in top.data.items():
            if isinstance(value, list) and value and key not in _READ:
                notes.left_out("what an interlocking has no use for", f"{len(value)} {key}")
        notes.left_out("the tracks' geometry, slopes, curves and loading gauges")
        if top.items("signals"):
            notes.left_out("signalling systems and their settings; every signal needs a route")
        if self.survey.routes:
            notes.left_out("release detectors; each section is released behind the train")


def _name(record: Record) -> str:
    """Its id, unless that is one that a machine made up and it has a label."""
    id_ = record.text("id")
    if not UUID.fullmatch(id_):
        return id_
    extensions = record.record("extensions") if record.has("extensions") else None
    if extensions and extensions.has("sncf"):
        sncf = extensions.record("sncf")
        return sncf.text(sncf.first_of("label", "track_name"), "") or id_[:8]
    return record.text("name", "") or id_[:8]
