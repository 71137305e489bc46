"""Labels that go where there is room for them, and are left out where there is none."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ._page import POINTS_PER_INCH, box_of
from ._style import BACKING, DOTS_PER_INCH
from ._text import LINE_HEIGHT, text_width

AROUND = (45.0, 135.0, -45.0, -135.0, 90.0, 0.0, 180.0, -90.0)  # bearings in degrees, the best first
_CLEARANCE = 1.0
_SHORTEST_LEADER = 9.0  # a label this far from its anchor is joined to it by a line


class Labels:
    """The labels of one panel, and the boxes (left, bottom, right, top) on the page that they keep clear of."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self._marks = np.zeros((0, 4))
        self._texts = np.zeros((0, 4))

    def on_page(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, "point 2"]:
        return self.axes.transData.transform(points) * POINTS_PER_INCH / DOTS_PER_INCH

    def avoid(self, points: Float[np.ndarray, "point 2"], radius: float) -> None:
        centres = self.on_page(points)
        self._marks = np.vstack([self._marks, np.hstack([centres - radius, centres + radius])])

    def place(
        self,
        text: str,
        anchor: Float[np.ndarray, " 2"],
        distances: Sequence[float],
        bearings: Sequence[float] = AROUND,
        *,
        colour: str = "black",
        within: Bbox | None = None,
        upright: bool = False,
    ) -> bool:
        """Write at the first distance and bearing from the anchor that is free, and say whether there was one.

        At distance zero the text is centred on the anchor. It stays in the panel, and gets a pale backing and
        a leader line, unless `within` gives other bounds.
        """
        size = np.array([text_width(text), LINE_HEIGHT])
        half = (size[::-1] if upright else size) / 2 + _CLEARANCE
        start = self.on_page(anchor[None])[0]
        bounds = box_of(self.axes) if within is None else within
        for distance in distances:
            for bearing in np.radians(bearings if distance else bearings[:1]):
                direction = np.array([np.cos(bearing), np.sin(bearing)])
                end = start + distance * direction
                centre = end + half * np.clip(2 * direction, -1, 1) if distance else start
                box = np.concatenate([centre - half, centre + half])
                has_leader = within is None and distance >= _SHORTEST_LEADER
                leader = np.linspace(start, end, 24 if has_leader else 0)
                if not self._is_free(box, bounds) or _overlap(np.hstack([leader, leader]), self._texts):
                    continue
                self._texts = np.vstack([self._texts, box])
                self._write(text, anchor, centre - start, colour, upright, backed=within is None and distance > 0)
                if has_leader:
                    self._lead(leader)
                return True
        return False

    def _is_free(self, box: Float[np.ndarray, " 4"], bounds: Bbox) -> bool:
        is_inside = bool(np.all(box[:2] >= bounds.min) and np.all(box[2:] <= bounds.max))
        return is_inside and not _overlap(box[None], self._texts) and not _overlap(box[None], self._marks)

    def _write(
        self,
        text: str,
        anchor: Float[np.ndarray, " 2"],
        shift: Float[np.ndarray, " 2"],
        colour: str,
        upright: bool,
        backed: bool,
    ) -> None:
        self.axes.annotate(
            text,
            tuple(anchor),
            tuple(shift),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            rotation=90 if upright else 0,
            bbox=BACKING if backed else None,
            annotation_clip=False,
            zorder=8,
        )

    def _lead(self, leader: Float[np.ndarray, "point 2"]) -> None:
        ends = self.axes.transData.inverted().transform(leader[[0, -1]] * DOTS_PER_INCH / POINTS_PER_INCH)
        self.axes.plot(*ends.T, color="0.15", linewidth=0.4, zorder=4)
        self._marks = np.vstack([self._marks, np.hstack([leader, leader])])


def _overlap(first: Float[np.ndarray, "box 4"], second: Float[np.ndarray, "other 4"]) -> bool:
    begins_before_end = first[:, None, :2] < second[:, 2:]
    ends_after_beginning = first[:, None, 2:] > second[:, :2]
    return bool(np.all(begins_before_end & ends_after_beginning, axis=2).any())
