"""In which region, or on which interface, points and transducers lie."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import SceneError
from ..geometry import Interfaces, OpenShape

ON_INTERFACE = 4  # snap distances, within which a source or a transducer lies on an interface

_SAMPLES = 144  # about as many points of a transducer are looked at
_INSIDE_THE_RIM = 1e-4  # so that a transducer may end on an interface


class Location(NamedTuple):
    region: Int[np.ndarray, " point"]  # on an interface, that of either side
    on_interface: Bool[np.ndarray, " point"]


class Sites(NamedTuple):
    """Where the emitters' or the receivers' fields are singular: at points, and on the rims of transducers."""

    points: Float[np.ndarray, "site dimension"]
    hosts: Int[np.ndarray, " site"]  # their regions; -1 on an interface or in an obstacle
    widths: Float[np.ndarray, " site"]  # of their transducers; 0 for a point

    @classmethod
    def of(
        cls,
        points: Float[np.ndarray, "point dimension"],
        hosts: Int[np.ndarray, " point"],
        is_point: Bool[np.ndarray, " point"],
        shapes: Mapping[int, OpenShape],
    ) -> "Sites":
        rims = [shape._rim for shape in shapes.values()]
        counts = np.array([len(rim) for rim in rims], int)
        widths = np.repeat([shape._width for shape in shapes.values()], counts)
        return cls(
            points=np.vstack([points[is_point], *rims]),
            hosts=np.append(hosts[is_point], hosts[list(shapes)].repeat(counts)),
            widths=np.append(np.zeros(is_point.sum()), widths),
        )


def locate(
    interfaces: Interfaces,
    points: Float[np.ndarray, "point dimension"],
    on_interface: Bool[np.ndarray, " point"],
    shapes: Mapping[int, OpenShape],
    name: Callable[[int], str],
) -> Location:
    """Some of the points are the middles of `shapes`, each of which must lie in one region, or wholly on interfaces."""
    region, on_interface = interfaces.region_at(points), on_interface.copy()
    if not shapes:
        return Location(region, on_interface)
    fractions = np.linspace(_INSIDE_THE_RIM, 1 - _INSIDE_THE_RIM, round(_SAMPLES ** (1 / (interfaces.dimension - 1))))
    samples = np.stack([shape._lattice(fractions) for shape in shapes.values()])
    flat = samples.reshape(-1, interfaces.dimension)
    are_on = (interfaces.distance(flat) <= ON_INTERFACE * interfaces.snap).reshape(samples.shape[:2])
    regions = interfaces.region_at(flat).reshape(are_on.shape)
    for k, is_on, own in zip(shapes, are_on, regions, strict=True):
        if not is_on.all() and (is_on.any() or np.ptp(own)):
            raise SceneError(
                f"{name(k)} crosses an interface, or lies on one only in part. Keep it within one region, or wholly on "
                "an interface (to 9 digits), or cut it into several."
            )
        region[k], on_interface[k] = own[0], is_on.all()
    return Location(region, on_interface)
