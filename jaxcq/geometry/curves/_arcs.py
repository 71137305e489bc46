"""The edges of 2D outlines, in the complex plane: segments, circular arcs and gently bent polynomials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import slices
from ._parametrisation import POLYNOMIAL_TERMS, locate, rebased, walk

LONGEST_ARC = 2 * np.pi / 3
_STRAIGHT_RULE, _CURVED_RULE = np.polynomial.legendre.leggauss(1), np.polynomial.legendre.leggauss(12)


def bernstein(z: np.ndarray) -> np.ndarray:
    """The parameter of the Bernstein ellipse of [0, 1] that passes through `z`."""
    axis = np.clip(np.abs(z) + np.abs(z - 1), 1, 1e12)
    return axis + np.sqrt(axis * axis - 1)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Curves from `start` to `end`: arcs whose tangent turns anticlockwise by `turn`, at most pi, or polynomials
    with a `polynomial`, which has one more axis. That axis is empty if there is no polynomial."""

    start: np.ndarray
    end: np.ndarray
    turn: np.ndarray
    polynomial: np.ndarray

    @classmethod
    def circular(cls, start: Any, end: Any, turn: Any = 0.0) -> "Arcs":
        start, end, turn = np.broadcast_arrays(start, end, turn)
        return cls(start, end, turn, np.zeros((*turn.shape, 0), complex))

    @classmethod
    def join(cls, parts: Sequence["Arcs"]) -> "Arcs":
        terms = POLYNOMIAL_TERMS * any(part.polynomial.any() for part in parts)
        parts = [cls.circular(np.zeros(0, complex), 0j), *parts]
        polynomials = [
            part.polynomial if part.polynomial.shape[-1] == terms else np.zeros((len(part), terms), complex)
            for part in parts
        ]
        ends = (np.concatenate([getattr(part, key) for part in parts]) for key in ("start", "end", "turn"))
        return cls(*ends, polynomial=np.concatenate(polynomials))  # type: ignore[misc]

    def __len__(self) -> int:
        return len(self.turn)

    def __getitem__(self, index: Any) -> "Arcs":
        return Arcs(self.start[index], self.end[index], self.turn[index], self.polynomial[index])

    @property
    def length(self) -> np.ndarray:
        """Of a polynomial, that of its chord."""
        return np.abs(self.end - self.start) / np.sinc(self.turn / (2 * np.pi))

    @property
    def curvature(self) -> np.ndarray:
        """Zero for a polynomial."""
        return self.turn / self.length

    @property
    def is_polynomial(self) -> np.ndarray:
        return np.any(self.polynomial, axis=-1)

    @property
    def curved(self) -> np.ndarray:
        return (self.turn != 0) | self.is_polynomial

    def _walk(self, fraction: Any) -> tuple[np.ndarray, np.ndarray]:
        span = self.end - self.start
        first = span / np.abs(span) * np.exp(-0.5j * self.turn) / (1 + self.polynomial.sum(axis=-1))
        position, velocity = walk(fraction, self.length, self.curvature, self.polynomial)
        return first * position, first * velocity + 0 * fraction

    def point(self, fraction: Any) -> np.ndarray:
        return self.start + self._walk(fraction)[0]

    def velocity(self, fraction: Any) -> np.ndarray:
        """The derivative by the fraction, over `length`."""
        return self._walk(fraction)[1]

    def tangent(self, fraction: Any) -> np.ndarray:
        velocity = self.velocity(fraction)
        return velocity / np.abs(velocity)

    def bending(self, fraction: Any) -> tuple[np.ndarray, np.ndarray]:
        """The curvature, and its derivative along the curve."""
        if not self.polynomial.any():
            return self.curvature + 0 * fraction, 0 * self.turn + 0 * fraction
        second, third = np.moveaxis(rebased(self.polynomial, fraction)[..., :2], -1, 0)
        speed = self.length * np.abs(self.velocity(fraction))
        return self.curvature + 2 * second.imag / speed, (6 * third.imag - 12 * second.real * second.imag) / speed**2

    def part(self, first: Any, last: Any) -> "Arcs":
        """Between two fractions, in either direction."""
        return Arcs(
            self.point(first),
            self.point(last),
            self.turn * (last - first),
            rebased(self.polynomial, first, last - first),
        )

    def fraction(self, z: np.ndarray) -> np.ndarray:
        """The complex parameter at which each curve, continued beyond its ends, reaches `z`."""
        local = (z - self.point(0.5)) / self.velocity(0.5)
        return 0.5 + locate(local, self.length, self.curvature, rebased(self.polynomial, 0.5), -0.5, 0.5)

    def distance(self, z: np.ndarray) -> np.ndarray:
        return np.abs(z - self.point(np.clip(self.fraction(z).real, 0, 1)))

    def subtended(self, z: np.ndarray) -> np.ndarray:
        """The angle that each curve sweeps, seen from `z`. It is that of the chord, unless `z` lies between them."""
        angle = np.angle((self.end - z) * (self.start - z).conj())
        local, k = (z - self.start) / self.tangent(0.0), self.curvature
        between = (k * (2 * local.imag - k * np.abs(local) ** 2) > 0) & (angle * k < 0)
        if self.polynomial.any():
            near = np.nonzero(self.is_polynomial & (np.abs(angle) > 2))
            curves = Arcs(
                *(np.broadcast_to(a, angle.shape + a.shape[self.turn.ndim :])[near] for a in vars(self).values())
            )
            between[near] = curves.fraction(np.broadcast_to(z, angle.shape)[near]).imag * angle[near] < 0
        return angle - 2 * np.pi * np.sign(angle) * between

    def winding(self, z: np.ndarray) -> np.ndarray:
        """How often a flat list of curves that forms closed loops winds around each point."""
        found = np.zeros(len(z))
        for part in slices(len(z), 2**18 // len(self)):
            found[part] = self.subtended(z[part, None]).sum(axis=1) / (2 * np.pi)
        return found

    def area(self) -> float:
        """The signed area inside a flat list of curves that forms closed loops."""
        x, w = _CURVED_RULE if self.curved.any() else _STRAIGHT_RULE
        position, velocity = self[:, None]._walk((x + 1) / 2)
        return float(self.length @ (((self.start - self.start[0])[:, None] + position).conj() * velocity).imag @ w / 4)
