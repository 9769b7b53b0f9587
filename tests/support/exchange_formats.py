"""A station file written out as RailJSON or railML, for importing it again."""

import json
from collections import defaultdict
from xml.etree.ElementTree import Element, SubElement, tostring

from softplc.files.yaml_file import parse_yaml
from softplc.station.load import parse_station
from softplc.station.reading.spec import StationSpec

LENGTH_M = 40
POINT = {"A_B1": ("A", "B1"), "A_B2": ("A", "B2")}
THREE_WAY = {"M": ("A", "M"), "L": ("A", "L"), "R": ("A", "R")}
SLIP = {"A1_B1": ("A1", "B1"), "A2_B2": ("A2", "B2"), "A1_B2": ("A1", "B2"), "A2_B1": ("A2", "B1")}


class Railway:
    """Each arm of a point or diamond is a track of its own, which begins at the centre."""

    def __init__(self, text):
        spec = parse_yaml(text, "station").validate(StationSpec)
        self.station = parse_station(text)
        self.layout = self.station.layout
        self.derailers = spec.derailers
        self.ends = defaultdict(dict)  # by joint and piece: a track, and 0 or 1
        self.tracks, self.apparatus = [], {}
        for name, piece in {**spec.tracks, **spec.derailers}.items():
            self.tracks.append(name)
            for end, joint in enumerate(piece.ends):
                self.ends[joint][name] = name, end
        for name, p in spec.points.items():
            self._add(name, "point_switch", POINT, A=p.toe, B1=p.normal, B2=p.reverse)
        for name, p in spec.three_way_points.items():
            self._add(name, "three_way", THREE_WAY, A=p.toe, L=p.left, M=p.middle, R=p.right)
        for name, piece in {**spec.crossings, **spec.slips}.items():
            (a, b), (c, d) = piece.paths
            kind, groups = "double_slip_switch", dict(SLIP)
            if name in spec.crossings:
                kind, groups = "crossing", {key: SLIP[key] for key in ("A1_B1", "A2_B2")}
            elif piece.single:
                del groups["A2_B1" if a in piece.single else "A1_B2"]
                kind = f"single_{name}"
            self._add(name, kind, groups, A1=a, B1=b, A2=c, B2=d)
        self.links = [tuple(met.values()) for met in self.ends.values() if len(met) == 2]
        self.signals = [each for each in self.layout.signals.values() if not each.kind.on_line]
        self.movements = [
            each for each in self.station.table.movements.values() if each.kind == "I"
        ]
        self.detectors = [
            joint
            for joint, pieces in self.layout.pieces_at.items()
            if len({self.layout.pieces[piece].section for piece in pieces}) == 2
            or any(signal.at == joint for signal in self.signals)
        ]

    def _add(self, name, kind, groups, **joints):
        self.apparatus[name] = kind, groups, joints
        for port, joint in joints.items():
            self.tracks.append(f"{name}.{port}")
            self.ends[joint][name] = f"{name}.{port}", 1

    def place(self, joint, piece=None):
        met = self.ends[joint]
        return met.get(piece) or met.get((piece or "")[:-1]) or next(iter(met.values()))

    def groups_taken(self, movement):
        ways = [way for step in movement.steps for way in step.ways]
        taken = {}
        for name, (_, groups, joints) in self.apparatus.items():
            own = [
                way
                for way in ways
                if name in (way.piece, way.piece[:-1]) and way.piece not in self.tracks
            ]
            passed = {joint for way in own for joint in (way.start, way.end)}
            for group, ports in groups.items():
                if passed >= {joints[port] for port in ports}:
                    taken[name] = group
        return taken


def as_railjson(railway):
    """Its lines become buffer stops, and its derailers plain track."""

    def port(track, end):
        return {"track": track, "endpoint": "END" if end else "BEGIN"}

    def spot(id_, joint, piece=None):
        track, end = railway.place(joint, piece)
        return {"id": id_, "track": track, "position": end * LENGTH_M}

    def direction(signal):
        return "STOP_TO_START" if railway.place(signal.at, signal.into)[1] else "START_TO_STOP"

    def route(movement):
        origin, last = layout.signals[movement.origin], layout.signals.get(movement.destination)
        groups = railway.groups_taken(movement)
        # The detector is on one side of the joint, so the direction is that of its own track.
        own_side = railway.place(origin.at) == railway.place(origin.at, origin.into)
        onward = bool(railway.place(origin.at)[1]) != own_side
        return {
            "id": movement.name,
            "entry_point": {"type": "Detector", "id": origin.at},
            "entry_point_direction": "START_TO_STOP" if onward else "STOP_TO_START",
            "exit_point": {"type": "Detector", "id": last.at}
            if last
            else {"type": "BufferStop", "id": movement.destination},
            "switches_directions": {n: g for n, g in groups.items() if n not in diamonds},
        }

    layout, apparatus = railway.layout, railway.apparatus
    diamonds = {name for name, (kind, *_) in apparatus.items() if kind == "crossing"}
    types = {kind: groups for kind, groups, _ in apparatus.values() if kind[:3] in ("thr", "sin")}
    switches = [
        {"id": name, "switch_type": kind, "ports": {p: port(f"{name}.{p}", 0) for p in joints}}
        for name, (kind, _, joints) in apparatus.items()
    ] + [
        {"id": f"link {n}", "switch_type": "link", "ports": {"A": port(*a), "B": port(*b)}}
        for n, (a, b) in enumerate(railway.links)
    ]
    infra = {
        "version": "3.4.12",
        "track_sections": [{"id": name, "length": LENGTH_M} for name in railway.tracks],
        "extended_switch_types": [
            {"id": kind, "groups": {g: [{"src": a, "dst": b}] for g, (a, b) in groups.items()}}
            for kind, groups in types.items()
        ],
        "switches": switches,
        "detectors": [spot(joint, joint) for joint in railway.detectors],
        "buffer_stops": [spot(n, end.at) for n, end in {**layout.buffers, **layout.lines}.items()],
        "signals": [
            spot(s.name, s.at, s.into) | {"direction": direction(s)} for s in railway.signals
        ],
        "routes": [route(movement) for movement in railway.movements],
    }
    return json.dumps(infra)


def as_railml(railway):
    """In version 3.2, with places as intrinsic coordinates."""
    root = Element("railML", version="3.2", xmlns="https://www.railml.org/schemas/3.2")
    infrastructure = _add(root, "infrastructure")
    _topology(infrastructure, railway)
    _equipment(infrastructure, railway)
    _assets(_add(root, "interlocking/assetsForInterlockings/assetsForInterlocking"), railway)
    return tostring(root, encoding="unicode")


def _add(parent, path, **attributes):
    *folders, tag = path.split("/")
    for folder in folders:
        found = parent.find(folder)
        parent = SubElement(parent, folder) if found is None else found
    return SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _topology(top, railway):
    def relate(id_, a, b):
        ends = {"positionOnA": a[1], "positionOnB": b[1], "navigability": "Both"}
        relation = _add(top, "topology/netRelations/netRelation", id=id_, **ends)
        _add(relation, "elementA", ref=f"ne {a[0]}")
        _add(relation, "elementB", ref=f"ne {b[0]}")

    for name in railway.tracks:
        _add(top, "topology/netElements/netElement", id=f"ne {name}", length=LENGTH_M)
    for number, ends in enumerate(railway.links):
        relate(f"link {number}", *ends)
    for name, (_, groups, _) in railway.apparatus.items():
        for group, ports in groups.items():
            relate(f"{name} {group}", *((f"{name}.{port}", 0) for port in ports))


def _equipment(top, railway):
    def spot(path, id_, track, share, **attributes):
        element = _add(top, f"functionalInfrastructure/{path}", id=id_, **attributes)
        place = {"intrinsicCoord": share, "applicationDirection": "reverse" if share else "normal"}
        _add(element, "spotLocation", netElementRef=f"ne {track}", **place)
        return element

    layout = railway.layout
    for name, (kind, groups, joints) in railway.apparatus.items():
        path = "crossings/crossing" if kind == "crossing" else "switchesIS/switchIS"
        element = spot(path, name, f"{name}.{next(iter(joints))}", 0, continueCourse="left")
        tags = ["leftBranch", "rightBranch"] if kind == "point_switch" else ["straightBranch"] * 2
        for tag, group in zip(tags, groups, strict=False):
            _add(element, tag, netRelationRef=f"{name} {group}")
    for name in railway.derailers:
        spot("derailersIS/derailerIS", name, name, 0.5)
    for name, crossing in layout.level_crossings.items():
        spot("levelCrossingsIS/levelCrossingIS", name, crossing.track, 0.5)
    for joint in railway.detectors:
        spot("trainDetectionElements/trainDetectionElement", f"tde {joint}", *railway.place(joint))
    for name, end in {**layout.buffers, **layout.lines}.items():
        path = "borders/border" if name in layout.lines else "bufferStops/bufferStop"
        spot(path, name, *railway.place(end.at))
    for signal in railway.signals:
        element = spot("signalsIS/signalIS", signal.name, *railway.place(signal.at, signal.into))
        _add(
            element, "isTrainMovementSignal", type="shunting" if signal.kind == "shunt" else "main"
        )


def _assets(assets, railway):
    layout = railway.layout
    limits = {joint: f"tde {joint}" for joint in railway.detectors}
    limits |= {end.at: name for name, end in {**layout.buffers, **layout.lines}.items()}
    for name, section in layout.sections.items():
        element = _add(assets, "tvdSections/tvdSection", id=f"tvd{name}")
        joints = {way.start for piece in section.pieces for way in layout.pieces[piece].ways}
        for joint in sorted(joints.intersection(limits)):
            _add(element, "hasDemarcatingTraindetector", ref=limits[joint])
    for movement in railway.movements:
        route = _add(assets, "routes/route", id=movement.name)
        _add(route, "routeEntry/refersTo", ref=movement.origin)
        _add(route, "routeExit/refersTo", ref=movement.destination)
        for section in movement.sections:
            _add(route, "hasTvdSection", ref=f"tvd{section}")
        for name, group in railway.groups_taken(movement).items():
            if railway.apparatus[name][0] == "point_switch":
                side = "left" if group == "A_B1" else "right"
                _add(
                    _add(route, "facingSwitchInPosition", inPosition=side),
                    "refersToSwitch",
                    ref=name,
                )
