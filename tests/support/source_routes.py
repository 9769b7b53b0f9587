"""The routes of a railML or RailJSON file, read with none of the importer's code."""

import csv
import json
import re
from typing import NamedTuple

from defusedxml import ElementTree


class SourceRoute(NamedTuple):
    name: str
    origin: str
    destination: str
    points: dict


def loose(name):
    """The importer must replace dots and spaces, so names are compared without such marks."""
    return re.sub(r"[\W_]", "", name).casefold()


def source_routes(path):
    if path.suffix == ".json":
        return list(_railjson_routes(json.loads(path.read_text(encoding="utf-8"))))
    table = path.with_name(f"{path.stem}_routes.csv")
    return [*_railml_routes(path), *(_tabled_routes(table) if table.exists() else ())]


def missing_routes(routes, table):
    """Those with no row of the same ends and point positions in a JSON control table."""
    rows = [
        (*map(loose, row["name"].split()[1:3]), {loose(k): v for k, v in row["points"].items()})
        for row in table["movements"]
    ]
    return [
        route.name
        for route in routes
        if not any(
            (origin, destination) == (loose(route.origin), loose(route.destination))
            and all(points.get(loose(name)) == lie for name, lie in route.points.items())
            for origin, destination, points in rows
        )
    ]


def _railml_routes(path):
    root = ElementTree.parse(path).getroot()
    by_id = {each.get("id"): each for each in root.iter() if each.get("id")}

    def behind(element, tag="refersTo"):
        link = element.find(f"{{*}}{tag}")
        return element if link is None else behind(by_id[link.get("ref")])

    def name(element):
        named = element.find("{*}name")
        return element.get("id") if named is None else named.get("name")

    for route in root.iterfind(".//{*}route"):
        points = {}
        for demand in route.iterfind("*[@inPosition]"):
            switch = behind(demand, "refersToSwitch")
            taken = switch.find(f"{{*}}{demand.get('inPosition')}Branch")
            radii = [float(each.get("radius")) for each in switch.iterfind("*[@radius]")]
            if radii.count(0) == 1 and len(radii) == 2:
                straight = float(taken.get("radius")) == 0
            else:
                straight = demand.get("inPosition") == switch.get("continueCourse")
            points[name(switch)] = "normal" if straight else "reverse"
        ends = (name(behind(route.find(f"{{*}}route{end}"))) for end in ("Entry", "Exit"))
        yield SourceRoute(route.get("id"), *ends, points)


def _tabled_routes(path):
    """A table beside the file, with points written as Sw04R-Sw07N."""
    with path.open(encoding="utf-8", newline="") as file:
        for name, origin, destination, _, _, switches, *_ in list(csv.reader(file))[1:]:
            lies = re.findall(r"(\w+)([NR])\b", switches)
            points = {point: "normal" if lie == "N" else "reverse" for point, lie in lies}
            yield SourceRoute(name.strip(), origin, destination, points)


def _railjson_routes(infra):
    places = {each["id"]: each for each in infra["detectors"] + infra["buffer_stops"]}
    switches = {each["id"]: each for each in infra["switches"]}

    def signal(waypoint, direction):
        """The one at a buffer stop or before a detector on its track, or else one supplied."""
        place, sense = places[waypoint["id"]], 1 if direction == "START_TO_STOP" else -1
        before = [
            (gap, each.get("direction") is not None, each["id"])
            for each in infra["signals"] + infra["detectors"]
            if each["track"] == place["track"] and each is not place
            if each.get("direction", direction) == direction
            if (gap := (place["position"] - each["position"]) * sense) >= 0
        ]
        if waypoint["type"] == "BufferStop":
            before = [each for each in before if each[:2] == (0, True)]
        _, is_signal, name = min(before, default=(0, False, ""))
        return name if is_signal else f"S_{place['id']}"

    for route in infra["routes"]:
        points, last = {}, route["exit_point"]
        direction = arriving = route["entry_point_direction"]
        for name, group in route["switches_directions"].items():
            points |= _lies(name, switches[name]["switch_type"], group)
            for port in switches[name]["ports"].values():
                if port["track"] == places[last["id"]]["track"]:
                    arriving = "START_TO_STOP" if port["endpoint"] == "BEGIN" else "STOP_TO_START"
        destination = last["id"] if last["type"] == "BufferStop" else signal(last, arriving)
        yield SourceRoute(route["id"], signal(route["entry_point"], direction), destination, points)


def _lies(name, kind, group):
    if kind == "point_switch":
        return {name: "normal" if group == "A_B1" else "reverse"}
    if kind != "double_slip_switch":
        return {}
    return {name + port[0]: "normal" if port[1] == "1" else "reverse" for port in group.split("_")}
