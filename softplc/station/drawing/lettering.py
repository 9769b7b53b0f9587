"""The size of text. It is set in a monospaced face, and made to fit the width given here."""

from unicodedata import combining, east_asian_width

SMALL = 12
NORMAL = 15
_ADVANCE_EM = 0.6


def text_width(text: str, size: int) -> float:
    cells = sum(2 if east_asian_width(c) in "WF" else 1 for c in text if not combining(c))
    return cells * size * _ADVANCE_EM
