"""Where the stations and I/O maps that come with softplc are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries them inside the package; a checkout has them at its top level.
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent

STATIONS = _ROOT / "stations"
IO_MAPS = _ROOT / "io_maps"
