"""Circular arcs in the complex plane. A straight segment is the arc of curvature zero."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import namespace


def chord(length: Any, curvature: Any) -> Any:
    """Where an arc that leaves 0 along the real axis is after `length`, to full relative accuracy."""
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return length + 0j * curvature
    half = 0.5 * curvature * length
    return length * xp.sinc(half / np.pi) * (xp.cos(half) + 1j * xp.sin(half))


def heading(length: Any, curvature: Any) -> Any:
    """The unit tangent of that arc; it may come back unbroadcast."""
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return 1 + 0j * curvature
    return xp.cos(curvature * length) + 1j * xp.sin(curvature * length)


def arclength(point: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The complex length at which `chord` reaches `point`. Its real part is the foot of the normal."""
    if not np.any(curvature):
        return point + 0 * curvature
    bent = curvature != 0
    w = 1j * curvature * point
    squared = np.maximum(2 * w.real + np.abs(w) ** 2, -1 + 1e-16)
    log = 0.5 * np.log1p(squared) + 1j * np.arctan2(w.imag, 1 + w.real)
    return np.where(bent, log / (1j * np.where(bent, curvature, 1)), point)


def bernstein(z: np.ndarray) -> np.ndarray:
    """The parameter of the Bernstein ellipse of [0, 1] that passes through `z`."""
    axis = np.clip(np.abs(z) + np.abs(z - 1), 1, 1e12)
    return axis + np.sqrt(axis * axis - 1)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arcs from `start` to `end` whose tangent turns anticlockwise by `turn`, at most pi."""

    start: np.ndarray
    end: np.ndarray
    turn: np.ndarray

    def __getitem__(self, index: object) -> "Arcs":
        return Arcs(self.start[index], self.end[index], self.turn[index])  # type: ignore[call-overload]

    @property
    def length(self) -> np.ndarray:
        return np.abs(self.end - self.start) / np.sinc(self.turn / (2 * np.pi))

    @property
    def curvature(self) -> np.ndarray:
        return self.turn / self.length

    def tangent(self, fraction: np.ndarray | float) -> np.ndarray:
        span = self.end - self.start
        return span / np.abs(span) * np.exp(1j * self.turn * (fraction - 0.5))

    def point(self, fraction: np.ndarray | float) -> np.ndarray:
        return self.start + self.tangent(0.0) * chord(fraction * self.length, self.curvature)

    def fraction(self, z: np.ndarray) -> np.ndarray:
        """The complex parameter at which each arc, continued analytically, reaches `z`."""
        local = (z - self.point(0.5)) / self.tangent(0.5)
        return 0.5 + arclength(local, self.curvature) / self.length

    def distance(self, z: np.ndarray) -> np.ndarray:
        return np.abs(z - self.point(np.clip(self.fraction(z).real, 0, 1)))

    def subtended(self, z: np.ndarray) -> np.ndarray:
        """The angle that each arc sweeps, seen from `z`."""
        angle = np.angle((self.end - z) * (self.start - z).conj())
        local = (z - self.start) / self.tangent(0.0)
        k = self.curvature
        in_circle = k * (2 * local.imag - k * np.abs(local) ** 2) > 0
        return np.where(in_circle & (angle * k < 0), angle + 2 * np.pi * np.sign(k), angle)
