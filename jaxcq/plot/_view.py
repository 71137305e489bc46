"""What a picture asks of a view of a scene, whatever its dimension."""

from itertools import combinations, product
from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool, Float, Int
from matplotlib.axes import Axes

from ..geometry import Elements
from ..scene import Scene
from ._labels import Labels
from ._page import Panel


class Window(NamedTuple):
    """A box in space, or one box for each index of the leading axis."""

    low: Float[np.ndarray, "*box dimension"]
    high: Float[np.ndarray, "*box dimension"]

    @classmethod
    def around(cls, points: Float[np.ndarray, "point dimension"]) -> "Window":
        return cls(points.min(axis=0), points.max(axis=0))

    @classmethod
    def of_regions(
        cls, count: int, sides: Int[np.ndarray, "part 2"], samples: Float[np.ndarray, "part point dimension"]
    ) -> "Window":
        """A box for each region but the background, from points on each part of the interfaces."""
        low = np.full((count, samples.shape[2]), np.inf)
        high = -low
        np.minimum.at(low, sides, samples.min(axis=1, keepdims=True))
        np.maximum.at(high, sides, samples.max(axis=1, keepdims=True))
        is_filled = np.isinf(low[:, 0])  # by its inclusions, so that it has no boundary of its own
        low[is_filled], high[is_filled] = low[0], high[0]
        return cls(low[1:], high[1:])

    @property
    def middle(self) -> Float[np.ndarray, "*box dimension"]:
        return (self.low + self.high) / 2

    @property
    def sides(self) -> Float[np.ndarray, "*box dimension"]:
        return self.high - self.low

    @property
    def size(self) -> Float[np.ndarray, "*box"]:
        return self.sides.max(axis=-1)

    def padded(self, margin: float, narrowest: float) -> "Window":
        """With a margin on all sides, and no side much shorter than the longest. Both are shares of that side."""
        size = float(self.size) or 1.0
        half = np.maximum(self.sides / 2 + margin * size, narrowest * size / 2)
        return Window(self.middle - half, self.middle + half)

    def edges(self) -> Float[np.ndarray, "edge 2 dimension"]:
        corners = np.array(list(product([False, True], repeat=len(self.low))))
        pairs = [pair for pair in combinations(corners, 2) if np.count_nonzero(pair[0] != pair[1]) == 1]
        return np.where(pairs, self.high, self.low)

    def holds(self, points: Float[np.ndarray, "point dimension"]) -> Bool[np.ndarray, " point"]:
        return np.all((self.low <= points) & (points <= self.high), axis=-1)


class Projection(Protocol):
    """Where the points in a window of a scene lie on a panel."""

    scene: Scene
    window: Window

    def project(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "point 2"]:
        """From space to the coordinates of the panel."""

    def show_depth(self, axes: Axes, points: Float[np.ndarray, "point dimension"], colour: str) -> None:
        """Make up for what `project` loses of the places of some points."""


class View(Projection, Protocol):
    """One panel's view of a part of a scene. Colours are rows of red, green, blue and opacity."""

    def __init__(self, scene: Scene, subject: Window, is_close: bool) -> None:
        """A view with some room around its subject. A close one may stretch a thin subject."""

    @staticmethod
    def region_boxes(scene: Scene) -> Window:
        """The bounding box of each of `scene.regions`."""

    @property
    def remark(self) -> str:
        """What the title must say of the view, if anything."""

    def panel(self, side: float) -> Panel:
        """The room that it needs, if its longer side is to be `side` points."""

    def draw_frame(self, labels: Labels, background: Float[np.ndarray, " 4"]) -> None:
        """The limits, the axes and their ticks. This comes first."""

    def draw_regions(self, axes: Axes, colours: Float[np.ndarray, "region 4"]) -> None: ...

    def draw_elements(self, axes: Axes, elements: Elements, colours: Float[np.ndarray, "element 4"]) -> None: ...

    def name_regions(self, labels: Labels, with_leaders: bool) -> None:
        """Write each name inside its region, or else, `with_leaders`, at the end of a line that points there."""
