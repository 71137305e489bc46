"""Text, and the room that it takes. Lengths on the page are in points, 72 to the inch."""

import warnings
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

FONT = "DejaVu Sans"  # it comes with Matplotlib, so text has the same size on every machine
FONT_SIZE = 8.0
LINE_HEIGHT = 1.25 * FONT_SIZE
MISSING_GLYPH = "Glyph .* missing from"
_WIDEST_NAME = 110.0


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    font = FontProperties(family=FONT, size=FONT_SIZE)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def shortened(name: str, room: float = _WIDEST_NAME) -> str:
    """A user's name on one line. If it is too wide it loses its middle, since names often differ only at one end."""
    whole = " ".join(name.split())
    if text_width(whole) <= room:
        return whole
    for kept in range(min(len(whole) // 2, int(room / FONT_SIZE * 2)), 0, -1):
        short = f"{whole[:kept]}…{whole[-kept:]}"
        if text_width(short) <= room:
            return short
    return "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
