"""Regions from an image: one for each pixel, or one for each patch of equal pixels."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from jaxtyping import Int
from numpy.typing import ArrayLike

from .._support import MOST_REGIONS, Point, SceneError, check, within
from ..geometry import Box
from ..geometry.curves import patches_of
from ._materials import Material
from ._parts import Medium, Region, expect
from ._walls import Wall

_USUAL_SMOOTHING = 2.0  # pixels


def cell_regions(
    min: Point,
    max: Point,
    speed: ArrayLike,
    density: ArrayLike = 1.0,
    name: str = "cell",
    merge: bool = False,
    smooth: bool | float = False,
) -> list[Region]:
    """A rectangle cut into one box for each entry of the table `speed`, whose first row is the top one.

    `density` is one number or another such table. The boxes are called `name_row_column`, from 0, row by row.

    With `merge`, cells of equal material that share a side become one region. These patches are called `name_0`,
    `name_1` and so on, in the order of their first cells. `smooth` is then as in `label_regions`.
    """
    box, name = Box(min, max), check.name("name", name)
    try:
        speeds = np.array(speed, object)
        densities = np.broadcast_to(np.array(density, object), speeds.shape if np.ndim(density) != 1 else ())
    except ValueError:
        raise SceneError("'density' must be one number, or a table of the same shape as 'speed'.") from None
    if box.dimension != 2 or speeds.ndim != 2 or speeds.size == 0:
        raise SceneError("Give 2D corners, and 'speed' as rows of equal length, such as [[1.0, 1.2], [0.9, 1.1]].")
    if not isinstance(merge, bool | np.bool_):
        raise SceneError(f"'merge' is {merge!r}; give true or false, without quotes.")
    if not merge:
        if _smoothing(smooth):
            raise SceneError("'smooth' is for the outlines of patches. Add merge = true.")
        check.at_most("cells", speeds.size, MOST_REGIONS, "Use a coarser table, or merge = true if it is segmented.")
    labels, materials = _labelled(speeds, densities)
    if merge:
        patches = patches_of(labels, box, _smoothing(smooth))
        return [Region(f"{name}_{k}", shape, materials[label]) for k, (label, shape) in enumerate(patches)]
    x = np.linspace(box.min[0], box.max[0], labels.shape[1] + 1).tolist()
    y = np.linspace(box.max[1], box.min[1], labels.shape[0] + 1).tolist()  # from the top
    return [
        Region(f"{name}_{i}_{j}", Box((x[j], y[i + 1]), (x[j + 1], y[i])), materials[label])
        for (i, j), label in np.ndenumerate(labels)
    ]


def label_regions(
    min: Point,
    max: Point,
    labels: ArrayLike,
    materials: Mapping[int, Material | Wall | None],
    name: str = "label",
    smooth: bool | float = False,
) -> list[Region]:
    """One region for each patch of a segmented image. Pixels of one label that share a side belong to one patch.

    Args:
        min: The lower left corner of the image.
        max: Its upper right corner.
        labels: A table of whole numbers, whose first row is the top one.
        materials: What fills the pixels of each label. None leaves them to the background.
        name: The patches of label 3 are called `name_3_0`, `name_3_1` and so on, in the order of their first pixels.
        smooth: Replaces the steps of the pixels by splines. Give the number of pixels over which the outlines are
            averaged, or True for 2. The points at which three patches meet stay where they are.
    """
    box, name, table = Box(min, max), check.name("name", name), np.array(labels, object)
    if box.dimension != 2 or table.ndim != 2 or table.size == 0:
        raise SceneError("Give 2D corners, and 'labels' as rows of equal length, such as [[0, 1], [1, 2]].")
    expect("materials", materials, Mapping, "a Material, a Wall or None for each label")
    for value in set(table.ravel().tolist()):
        if check.integer("labels", value, -(2**31), 2**31) not in materials:
            raise SceneError(f"The label {value:g} has no entry in 'materials'. Give it a material, or the background.")
    regions, counts = [], Counter[int]()
    for label, shape in patches_of(table.astype(int), box, _smoothing(smooth)):
        if (medium := materials[label]) is not None:
            expect("materials", medium, Medium, "a Material, a Wall or None for each label")
            regions.append(Region._of(f"{name}_{label}_{counts[label]}", shape, medium))
            counts[label] += 1
    return regions


def _labelled(speeds: np.ndarray, densities: np.ndarray) -> tuple[Int[np.ndarray, "row column"], list[Material]]:
    """The number of each cell's material among the different ones."""
    numbers: dict[Material, int] = {}
    known: dict[str, int] = {}  # by how the values are written, so that each is checked once
    labels = np.zeros(speeds.shape, int)
    for (i, j), value in np.ndenumerate(speeds):
        given = value, densities.item(i, j)
        if (key := repr(given)) not in known:
            with within(f"row {i + 1}, column {j + 1}"):
                known[key] = numbers.setdefault(Material(*given), len(numbers))
        labels[i, j] = known[key]
    return labels, list(numbers)


def _smoothing(smooth: object) -> float:
    if isinstance(smooth, bool | np.bool_):
        return _USUAL_SMOOTHING * bool(smooth)
    return check.not_negative("smooth", smooth)
