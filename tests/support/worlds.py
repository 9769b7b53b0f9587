"""Work a simulated world by its wires, with no interlocking."""

from functools import cache
from textwrap import dedent

from softplc.files.shipped import STATIONS
from softplc.simulator.world import World
from softplc.station.aspects import Lamp
from softplc.station.load import load_station, parse_station

HOUR_MS = 3_600_000
THE_LINE = ("rio_arlanzon", "estepar", "burgos")


@cache
def _loaded(name_or_text):
    if "\n" in name_or_text:
        return parse_station(dedent(name_or_text))
    return load_station(STATIONS / f"{name_or_text}.yaml")


def station(given):
    """From a shipped station's name, from YAML text, or from a Station."""
    return _loaded(given) if isinstance(given, str) else given


def world_of(*stations, steps=(), stand_ins=False):
    world = World(map(station, stations or ("rio_arlanzon",)), stand_ins)
    for step in steps:
        world.do(step)
    return world


def light(world, signal, *lamps):
    """Light just these lamps; `flash` counts as one."""
    world.apply({f"{signal}.{lamp}": lamp in lamps for lamp in (*map(str, Lamp), "flash")})


def occupied(world):
    inputs = world.inputs()
    return {
        tag.removesuffix(".clear") for tag in inputs if tag.endswith(".clear") and not inputs[tag]
    }


def seen(world, number):
    """A train as the mimic is told of it."""
    return next(train for train in world.view()["trains"] if train["number"] == number)
