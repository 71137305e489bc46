"""The edges of 2D outlines, in the complex plane: segments, circular arcs and gently bent polynomials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import EllipsisType

import numpy as np
from jaxtyping import Bool, Complex, Float

from ..._support import slices
from ._parametrisation import POLYNOMIAL_TERMS, Complexes, Reals, locate, rebased, walk

ANGLES_AT_A_TIME = 2**18  # pairs of a point and a curve
_LONGEST_ARC = 2 * np.pi / 3  # radians
_LARGEST_AXIS = 1e12  # of a Bernstein ellipse, so that its square is finite
_WIDE_ANGLE = 2  # radians: a point between a gently bent polynomial and its chord sees the chord under more
_STRAIGHT_RULE = np.polynomial.legendre.leggauss(1)
_CURVED_RULE = np.polynomial.legendre.leggauss(12)

_AxisIndex = int | np.integer | slice | np.ndarray | EllipsisType | None


def bernstein(z: Complex[np.ndarray, "*point"]) -> Float[np.ndarray, "*point"]:
    """The parameter `a + sqrt(a^2 - 1)` of the Bernstein ellipse of [0, 1] through `z`, with `a = |z| + |z - 1|`."""
    a = np.clip(np.abs(z) + np.abs(z - 1), 1, _LARGEST_AXIS)
    return a + np.sqrt(a * a - 1)


def fewest_pieces(total: float, longest: float) -> int:
    """`ceil(total / longest)`, at least 1, where a rounding error does not add a piece."""
    return max(1, math.ceil(total / longest - 1e-9))


def fewest_arcs(turn: float) -> int:
    """The number of edges into which a circular arc of so many radians must be cut."""
    return fewest_pieces(abs(turn), _LONGEST_ARC)


@dataclass(frozen=True, eq=False)
class Arcs:
    """An array of curves, each of which runs from `start` to `end` as a fraction runs from 0 to 1.

    A curve is a circular arc whose tangent turns anticlockwise by `turn`, at most pi, or else has a `polynomial`, as in
    `_parametrisation`. If no curve has one, there may be no terms. Arguments are broadcast against the curves.
    """

    start: Complex[np.ndarray, "*curve"]
    end: Complex[np.ndarray, "*curve"]
    turn: Float[np.ndarray, "*curve"]
    polynomial: Complex[np.ndarray, "*curve term"]

    @classmethod
    def circular(cls, start: Complexes | complex, end: Complexes | complex, turn: Reals = 0.0) -> "Arcs":
        starts, ends, turns = np.broadcast_arrays(start, end, turn)
        return cls(starts, ends, turns, polynomial=np.zeros((*turns.shape, 0), complex))

    @classmethod
    def join(cls, parts: Sequence["Arcs"]) -> "Arcs":
        """One flat list of curves from any number of them."""
        terms = POLYNOMIAL_TERMS if any(part.polynomial.any() for part in parts) else 0
        nothing = cls.circular(np.zeros(0, complex), 0j)
        parts = [nothing, *parts]
        polynomials = [
            part.polynomial if part.polynomial.shape[-1] == terms else np.zeros((len(part), terms), complex)
            for part in parts
        ]
        return cls(
            start=np.concatenate([part.start for part in parts]),
            end=np.concatenate([part.end for part in parts]),
            turn=np.concatenate([part.turn for part in parts]),
            polynomial=np.concatenate(polynomials),
        )

    def __len__(self) -> int:
        return len(self.turn)

    def __getitem__(self, index: _AxisIndex | tuple[_AxisIndex, ...]) -> "Arcs":
        return Arcs(self.start[index], self.end[index], self.turn[index], self.polynomial[index])

    @property
    def length(self) -> Float[np.ndarray, "*curve"]:
        """`|end - start| h / sin(h)` with `h = turn / 2`. For a polynomial that is the length of its chord."""
        return np.abs(self.end - self.start) / np.sinc(self.turn / (2 * np.pi))

    @property
    def curvature(self) -> Float[np.ndarray, "*curve"]:
        """Zero for a polynomial."""
        return self.turn / self.length

    @property
    def is_polynomial(self) -> Bool[np.ndarray, "*curve"]:
        return np.any(self.polynomial, axis=-1)

    @property
    def curved(self) -> Bool[np.ndarray, "*curve"]:
        return (self.turn != 0) | self.is_polynomial

    def _walk(self, fraction: Reals) -> tuple[Complexes, Complexes]:
        """The displacement from `start`, and the `velocity`."""
        span = self.end - self.start
        first_velocity = span / np.abs(span) * np.exp(-0.5j * self.turn) / (1 + self.polynomial.sum(axis=-1))
        position, velocity = walk(fraction, self.length, self.curvature, self.polynomial)
        return first_velocity * position, first_velocity * velocity + 0 * fraction  # the zero broadcasts it

    def point(self, fraction: Reals) -> Complexes:
        return self.start + self._walk(fraction)[0]

    def velocity(self, fraction: Reals) -> Complexes:
        """The derivative by the fraction, over `length`."""
        return self._walk(fraction)[1]

    def tangent(self, fraction: Reals) -> Complexes:
        velocity = self.velocity(fraction)
        return velocity / np.abs(velocity)

    def bending(self, fraction: Reals) -> tuple[Float[np.ndarray, "..."], Float[np.ndarray, "..."]]:
        """The curvature, and its derivative by arc length.

        Where a polynomial is locally `x + a x^2 + b x^3`, they are `2 Im(a) / speed` and
        `(6 Im(b) - 12 Re(a) Im(a)) / speed^2`.
        """
        if not self.polynomial.any():
            return self.curvature + 0 * fraction, 0 * self.turn + 0 * fraction
        local = rebased(self.polynomial, fraction)
        a, b = local[..., 0], local[..., 1]
        speed = self.length * np.abs(self.velocity(fraction))
        curvature = self.curvature + 2 * a.imag / speed
        change = (6 * b.imag - 12 * a.real * a.imag) / speed**2
        return curvature, change

    def part(self, first: Reals, last: Reals) -> "Arcs":
        """Between two fractions, in either direction."""
        return Arcs(
            start=self.point(first),
            end=self.point(last),
            turn=self.turn * (last - first),
            polynomial=rebased(self.polynomial, first, last - first),
        )

    def backwards(self) -> "Arcs":
        """A chain of curves, from its end to its start."""
        turned = Arcs(start=self.end, end=self.start, turn=-self.turn, polynomial=rebased(self.polynomial, 1, -1))
        return turned[::-1]

    def fraction(self, z: Complexes) -> Complexes:
        """The complex parameter at which each curve, continued beyond its ends, reaches `z`."""
        from_middle = (z - self.point(0.5)) / self.velocity(0.5)
        return 0.5 + locate(from_middle, self.length, self.curvature, rebased(self.polynomial, 0.5), -0.5, 0.5)

    def distance(self, z: Complexes) -> Float[np.ndarray, "..."]:
        foot = np.clip(self.fraction(z).real, 0, 1)
        return np.abs(z - self.point(foot))

    def subtended(self, z: Complexes) -> Float[np.ndarray, "..."]:
        """The angle `Im integral dw / (w - z)` that each curve sweeps, seen from `z`.

        It is that of the chord, but for a whole turn if `z` lies between the curve and its chord.
        """
        chord_angle = np.angle((self.end - z) * (self.start - z).conj())
        local = (z - self.start) / self.tangent(0.0)
        curvature = self.curvature
        in_circle = curvature * (2 * local.imag - curvature * np.abs(local) ** 2) > 0
        between = in_circle & (chord_angle * curvature < 0)
        if self.polynomial.any():
            near = np.nonzero(self.is_polynomial & (np.abs(chord_angle) > _WIDE_ANGLE))
            curves = self._broadcast_to(chord_angle.shape)[near]
            height = curves.fraction(np.broadcast_to(z, chord_angle.shape)[near]).imag
            between[near] = height * chord_angle[near] < 0
        return np.where(between, chord_angle - 2 * np.pi * np.sign(chord_angle), chord_angle)

    def _broadcast_to(self, shape: tuple[int, ...]) -> "Arcs":
        return Arcs(
            start=np.broadcast_to(self.start, shape),
            end=np.broadcast_to(self.end, shape),
            turn=np.broadcast_to(self.turn, shape),
            polynomial=np.broadcast_to(self.polynomial, (*shape, self.polynomial.shape[-1])),
        )

    def winding(self, z: Complex[np.ndarray, " point"]) -> Float[np.ndarray, " point"]:
        """How often a flat list of curves that forms closed loops winds around each point: `sum subtended / 2 pi`."""
        found = np.zeros(len(z))
        for some in slices(len(z), ANGLES_AT_A_TIME // len(self)):
            found[some] = self.subtended(z[some, None]).sum(axis=1) / (2 * np.pi)
        return found

    def area(self) -> float:
        """The signed area `Im integral conj(z) dz / 2` inside a flat list of curves that forms closed loops."""
        nodes, weights = _CURVED_RULE if self.curved.any() else _STRAIGHT_RULE
        displacement, velocity = self[:, None]._walk((nodes + 1) / 2)
        z = (self.start - self.start[0])[:, None] + displacement
        integrand = (z.conj() * velocity).imag
        return float(self.length @ integrand @ weights / 4)  # the weights add up to 2


def oriented(loops: list[Arcs]) -> list[Arcs]:
    """The same loops, with the enclosed area on their left. One that lies inside an odd number of others is a hole."""
    found = []
    for loop, depth in zip(loops, _nesting_depths(loops), strict=True):
        is_anticlockwise = loop.area() > 0
        is_outer = depth % 2 == 0
        found.append(loop if is_anticlockwise == is_outer else loop.backwards())
    return found


def _nesting_depths(loops: list[Arcs]) -> list[int]:
    """Three points of each loop vote: another loop may touch it at one of them, but hardly at two."""
    if len(loops) == 1:
        return [0]
    fractions = np.sqrt([0.05, 0.3, 0.7])
    samples = np.concatenate([loop[:1].point(fractions) for loop in loops])
    depths = np.zeros(len(loops), int)
    for k, loop in enumerate(loops):
        votes = (np.abs(loop.winding(samples)) > 0.5).reshape(len(loops), -1)
        inside = votes.mean(axis=1) > 0.5
        inside[k] = False
        depths[inside] += 1
    return depths.tolist()
