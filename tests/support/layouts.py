"""Station files for tests: edited copies of a shipped one, and small ones in a line each."""

import pytest

from softplc.files.errors import FileError
from softplc.files.shipped import STATIONS
from softplc.station.load import parse_station

RIO_ARLANZON = (STATIONS / "rio_arlanzon.yaml").read_text(encoding="utf-8")


def edited(*swaps, add="", text=RIO_ARLANZON):
    """A station file with each (old, new) swapped, and more at its end."""
    for old, new in swaps:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text + add + "\n"


def line_of(text, fragment):
    """The number of the last line that has the fragment."""
    return text[: text.rindex(fragment)].count("\n") + 1


def problems(text):
    with pytest.raises(FileError) as caught:
        parse_station(text, "s.yaml")
    return caught.value.problems


def sketch(tracks, points="", signals="", buffers="", lines="", more=""):
    """A station file from entries parted by semicolons.

    A track is `NAME from to [SECTION]`, a point `NAME toe normal reverse [key:value...]` in the
    section CV<NAME>, a signal `NAME kind at into`, and a buffer stop or open line `NAME at`.
    """

    def track(name, start, end, section=None):
        return f"ends: [{start}, {end}], section: {section or name}"

    def point(name, toe, normal, reverse, *options):
        keys = {"toe": toe, "normal": normal, "reverse": reverse, "section": f"CV{name}"}
        keys |= dict(option.split(":") for option in options)
        return ", ".join(f"{key}: {value}" for key, value in keys.items())

    groups = {
        "tracks": (tracks, track),
        "points": (points, point),
        "signals": (signals, lambda _, kind, at, into: f"kind: {kind}, at: {at}, into: {into}"),
        "buffers": (buffers, lambda _, at: f"at: {at}"),
        "lines": (lines, lambda _, at: f"at: {at}, block: none"),
    }
    text = "format: 1\nid: ST\n"
    for group, (entries, keys) in groups.items():
        text += f"{group}:\n"
        for words in filter(None, map(str.split, entries.split(";"))):
            text += f"  {words[0]}: {{{keys(*words)}}}\n"
    return text + more + "\n"


def sketched(*args, **kwargs):
    return parse_station(sketch(*args, **kwargs))
