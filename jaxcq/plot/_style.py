"""Fonts, lines and colours. Colours that must be told apart differ in lightness too, so they survive in grey."""

import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

import matplotlib.style
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.figure import Figure

from ._text import FONT, FONT_SIZE, MISSING_GLYPH

DOTS_PER_INCH = 300
SOURCE_COLOUR = "#d55e00"
RECEIVER_COLOUR = "#0b2559"
LINE_COLOURS = "#0b2559", "#d55e00", "#56b4e9", "#000000", "#e69f00", "#009e73"
LINE_DASHES = "-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1))
MARKERS = "osD^vP*"
BACKING = {"boxstyle": "round,pad=0.1", "color": "white", "alpha": 0.7, "linewidth": 0}  # of text over a drawing
# Zero is white, and troughs are darker than crests.
FIELD_COLOURS = LinearSegmentedColormap.from_list("field", ["#071d49", "#3f7fc1", "#ffffff", "#fdb863", "#d95f02"], 255)
VALUE_COLOURS = ListedColormap(0.25 + 0.75 * colormaps["viridis"](range(40, 256))[:, :3])

_SETTINGS = {
    "font.family": FONT,
    "font.size": FONT_SIZE,
    "axes.titlesize": FONT_SIZE,
    "axes.titlepad": 5,
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "agg.path.chunksize": 20_000,  # a very long line would overflow the renderer
    "image.interpolation_stage": "data",  # which is faster than resampling colours
    "lines.linewidth": 0.9,
    "text.parse_math": False,  # users' names are text, whatever they hold
}

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def styled(draw: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Draw with the settings for which the layout is made, and leave the user's own as they were."""

    @wraps(draw)
    def draw_in_style(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value:
        with matplotlib.style.context(_SETTINGS, after_reset=True), warnings.catch_warnings():
            warnings.filterwarnings("ignore", MISSING_GLYPH)
            return draw(*args, **kwargs)

    return draw_in_style


@styled
def save_figure(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=DOTS_PER_INCH, pil_kwargs={"compress_level": 2})
