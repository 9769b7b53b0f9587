"""A station as a schematic: from its file's `drawing:` if it has one, or else from its track.

Either way gives a `Plan` of the track, beside which symbols and labels then find their places.
"""

from softplc.station.drawing.document import LAYOUT_FORMAT, layout_json
from softplc.station.drawing.svg import station_svg

__all__ = ["LAYOUT_FORMAT", "layout_json", "station_svg"]
