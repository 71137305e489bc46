"""A copy of a shape at another place."""

import dataclasses
from typing import TypeVar

import numpy as np

from .._support import Point, SceneError
from .common import Layer
from .curves import Outline, Polygon

Part = TypeVar("Part")

_PLACES = "center", "min", "max", "start", "end", "through", "to", "vertices", "points", "apex", "focus", "origin"


def shifted(part: Part, offset: Point) -> Part:
    """`part` is a shape, or a step of an outline."""
    if isinstance(part, Layer):
        raise SceneError("A layer has no place sideways, so it cannot be repeated. Give each of them.")
    if isinstance(part, Outline):
        return type(part)(*([shifted(step, offset) for step in loop] for loop in part.loops))
    if isinstance(part, tuple):
        return type(part)(np.add(part, offset).tolist())
    assert dataclasses.is_dataclass(part) and not isinstance(part, type)
    changes: dict[str, object] = {key: np.add(getattr(part, key), offset) for key in _PLACES if hasattr(part, key)}
    if isinstance(part, Polygon):
        changes["holes"] = [np.add(hole, offset) for hole in part.holes]
    return dataclasses.replace(part, **changes)
