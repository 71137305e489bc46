"""What all pictures share."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

MOST_LABELS = 24
_LONGEST_LABEL = 28


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def plain(label: str) -> str:
    """A user's text, shortened, and safe from being read as mathematics."""
    short = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
    return short.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, dpi=120)
