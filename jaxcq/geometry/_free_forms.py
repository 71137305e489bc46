"""Smooth shapes that are free to change: nodes that some modes displace, and the shape through those nodes.

The first modes shift the whole shape. The others push it outwards, in waves of rising *order*: the number of their
periods once round it. Each is scaled so that an amplitude of 1 is a large change, but one that leaves a smooth shape.
"""

import abc
import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from jaxtyping import Complex, Float, Int
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from scipy.special import gammaln, lpmv

from .._support import SceneError, merge_points
from ._boundaries import Points, boundary_of, lie_inside
from ._skeleton import Shape
from .curves import Figure, Outline, Spline, as_complex, as_pairs, loops
from .surfaces import MIDDLES, Sphere, Surface, boundary, lattice, unit

Amplitudes = Float[np.ndarray, " mode"]

_SMOOTHNESS = 1.5  # the scale of a mode falls as its order to this power
_FEWEST_NODES, _NODES_IN_A_PERIOD = 24, 4  # on a loop
_BETWEEN_NODES = 16  # samples of a spline
_HIGHEST_SURFACE_ORDER = 9
_ALONG_A_RAY, _BISECTIONS = 24, 16


@dataclass(frozen=True, eq=False)
class FreeForm(abc.ABC):
    nodes: Points  # where all amplitudes are zero
    order: int  # the highest

    @property
    @abc.abstractmethod
    def orders(self) -> Int[np.ndarray, " mode"]:
        """That of a shift is 1."""

    @abc.abstractmethod
    def shape(self, amplitudes: Amplitudes) -> Shape: ...

    @abc.abstractmethod
    def velocities(self, amplitudes: Amplitudes, points: Points) -> Float[np.ndarray, "point dimension mode"]:
        """Of some points on the `shape`, or very near it."""

    @property
    def centre(self) -> Float[np.ndarray, " dimension"]:
        return np.asarray(self.nodes.mean(axis=0))

    @property
    def _scales(self) -> Amplitudes:
        return np.asarray(
            np.linalg.norm(self.nodes - self.centre, axis=1).mean() / np.maximum(1, self.orders) ** _SMOOTHNESS
        )


def free_form(shape: Shape, order: int) -> FreeForm:
    """One that is close to a closed shape. Its corners are rounded."""
    if isinstance(shape, Figure) and shape.dimension == 2:
        return FreeOutline.around(shape, order)
    return FreeSurface.around(shape, min(order, _HIGHEST_SURFACE_ORDER))


def free_form_through(nodes: Points, order: int) -> FreeForm:
    return (FreeOutline if nodes.shape[1] == 2 else FreeSurface)(nodes, order)


@dataclass(frozen=True, eq=False)
class FreeOutline(FreeForm):
    """A closed spline. Its nodes start evenly spaced, and move along their normals."""

    @classmethod
    def around(cls, shape: Figure, order: int) -> "FreeOutline":
        if len(loops(shape)) > 1:
            raise SceneError(
                "It has several loops. Make a region of each, with a hole as one of the background's material."
            )
        samples = boundary_of(shape)
        ends = np.cumsum(samples.measures)
        lengths, z = (
            np.append(ends - samples.measures / 2, ends[-1] + samples.measures[0] / 2),
            as_complex(samples.points),
        )
        count = max(_FEWEST_NODES, _NODES_IN_A_PERIOD * (order + 1))
        even = ends[-1] * np.arange(_BETWEEN_NODES * count) / (_BETWEEN_NODES * count)
        spectrum = np.fft.fft(CubicSpline(lengths, np.append(z, z[0]), bc_type="periodic")(even))
        spectrum[np.abs(np.fft.fftfreq(len(even), 1 / len(even))) > count / 3] = 0
        return cls(as_pairs(np.fft.ifft(spectrum)[::_BETWEEN_NODES]), order)

    @property
    def orders(self) -> Int[np.ndarray, " mode"]:
        return np.concatenate([[1, 1, 0], np.arange(2, self.order + 1).repeat(2)]).astype(int)

    def shape(self, amplitudes: Amplitudes) -> Outline:
        return Outline([Spline(as_pairs(self._moved(amplitudes)).tolist())])

    def velocities(self, amplitudes: Amplitudes, points: Points) -> Float[np.ndarray, "point 2 mode"]:
        """The spline through the nodes' velocities. That its knots slide as well hardly changes the curve."""
        nodes = self._moved(amplitudes)
        knots = np.append(0, np.cumsum(np.abs(np.roll(nodes, -1) - nodes)))
        values = np.column_stack([nodes, self._displacements])
        spline = CubicSpline(knots, np.vstack([values, values[:1]]), bc_type="periodic")
        curve = CubicSpline(knots, np.append(nodes, nodes[0]), bc_type="periodic")
        samples = np.linspace(0, knots[-1], _BETWEEN_NODES * len(nodes), endpoint=False)
        parameter = samples[KDTree(as_pairs(curve(samples))).query(points)[1]]
        for _ in range(2):
            parameter += ((as_complex(points) - curve(parameter)) / curve(parameter, 1)).real
        return as_pairs(spline(parameter)[:, 1:]).swapaxes(1, 2)

    def _moved(self, amplitudes: Amplitudes) -> Complex[np.ndarray, " node"]:
        return np.asarray(as_complex(self.nodes) + self._displacements @ amplitudes)

    @cached_property
    def _displacements(self) -> Complex[np.ndarray, "node mode"]:
        z, orders = as_complex(self.nodes), self.orders[2:]
        chords = np.roll(z, -1) - np.roll(z, 1)
        phases = np.outer(2 * np.pi * np.arange(len(z)) / len(z), orders) - np.pi / 2 * (np.arange(len(orders)) % 2)
        outwards = (-1j * chords / np.abs(chords))[:, None] * np.cos(phases)
        return np.asarray(np.hstack([np.tile([1, 1j], (len(z), 1)), outwards]) * self._scales)


@dataclass(frozen=True, eq=False)
class FreeSurface(FreeForm):
    """Curved triangles, whose nodes lie on fixed rays from a centre. Spherical harmonics move them along those."""

    @classmethod
    def around(cls, shape: Shape, order: int) -> "FreeSurface":
        samples, steps = boundary_of(shape), _steps_for(order)
        centre, (rays, _) = samples.centroid, _geodesic_sphere(steps)
        step = 1.1 * np.linalg.norm(samples.points - centre, axis=1).max() / _ALONG_A_RAY
        along = centre + step * np.arange(_ALONG_A_RAY + 1)[:, None, None] * rays
        is_inside = lie_inside(shape, along.reshape(-1, 3)).reshape(-1, len(rays))
        if not is_inside[0].all() or np.any(is_inside[1:] & ~is_inside[:-1]):
            raise SceneError(
                "Not all of its surface can be seen from its middle. Start from a sphere, or use several regions."
            )
        radii = step * (is_inside.sum(axis=0) - 0.5)
        for halving in range(2, _BISECTIONS):
            radii += step / 2**halving * np.where(lie_inside(shape, centre + radii[:, None] * rays), 1, -1)
        harmonics = _spherical_harmonics(rays, np.arange(2 * steps + 3))
        return cls(centre + (harmonics @ np.linalg.lstsq(harmonics, radii)[0])[:, None] * rays, order)

    @cached_property
    def centre(self) -> Float[np.ndarray, " 3"]:
        """Where the rays meet."""
        rays, _ = _geodesic_sphere(_steps_for(self.order))
        across = np.eye(3) - rays[:, :, None] * rays[:, None]
        return np.asarray(np.linalg.solve(across.sum(axis=0), np.einsum("nij,nj->i", across, self.nodes)))

    @property
    def orders(self) -> Int[np.ndarray, " mode"]:
        return np.concatenate([[1, 1, 1], self._degrees.repeat(2 * self._degrees + 1)])

    def shape(self, amplitudes: Amplitudes) -> Surface:
        rays, triangles = _geodesic_sphere(_steps_for(self.order))
        nodes = self.nodes + self._along(rays) @ amplitudes
        if np.sum((nodes - self._centre_at(amplitudes)) * rays, axis=1).min() <= 0:
            raise SceneError("A free surface has shrunk through its own centre. Start nearer to the answer.")
        return Surface(nodes.tolist(), triangles.tolist())

    def velocities(self, amplitudes: Amplitudes, points: Points) -> Float[np.ndarray, "point 3 mode"]:
        return self._along(unit(points - self._centre_at(amplitudes)))

    @property
    def _degrees(self) -> Int[np.ndarray, " degree"]:
        return np.append(0, np.arange(2, self.order + 1))

    def _centre_at(self, amplitudes: Amplitudes) -> Float[np.ndarray, " 3"]:
        return np.asarray(self.centre + (self._scales * amplitudes)[:3])

    def _along(self, rays: Points) -> Float[np.ndarray, "point 3 mode"]:
        outwards = rays[:, :, None] * _spherical_harmonics(rays, self._degrees)[:, None]
        return np.asarray(np.concatenate([np.tile(np.eye(3), (len(rays), 1, 1)), outwards], axis=2) * self._scales)


def _steps_for(order: int) -> int:
    return max(2, order // 2 + 1)


@cache
def _geodesic_sphere(steps: int) -> tuple[Points, Int[np.ndarray, "triangle 6"]]:
    """The nodes and the curved triangles of an icosahedron whose edges are cut into so many steps."""
    at, small = lattice(steps)
    corners = at[small] @ boundary(Sphere((0, 0, 0), 1.0)).corners[:, None]
    nodes = unit(np.concatenate([corners, MIDDLES @ unit(corners)], axis=2).reshape(-1, 3))
    distinct, numbers = merge_points(nodes, 1e-9)
    return nodes[distinct], numbers.reshape(-1, 6)


def _spherical_harmonics(rays: Points, degrees: Int[np.ndarray, " degree"]) -> Float[np.ndarray, "point harmonic"]:
    """The real ones, each with a mean square of 1."""
    degree = degrees.repeat(2 * degrees + 1)
    signed = np.concatenate([np.arange(-own, own + 1) for own in degrees])
    mode = np.abs(signed)
    norms = np.sqrt(
        (2 * degree + 1) * np.where(mode, 2, 1) * np.exp(gammaln(degree - mode + 1) - gammaln(degree + mode + 1))
    )
    around = np.cos(np.outer(np.arctan2(rays[:, 1], rays[:, 0]), mode) - math.pi / 2 * (signed < 0))
    return np.asarray(norms * lpmv(mode, degree, np.clip(rays[:, 2:], -1, 1)) * around)
