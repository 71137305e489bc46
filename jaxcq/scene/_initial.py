"""A pressure that is there at the time 0, as a light pulse leaves it in photoacoustics.

Outside a Gaussian blob, its field `v` is that of a point source whose signal is the slope of a Gaussian around the time
0. Within the blob that field is singular, but the even sum `v(t) + v(-t)` is not, and it is the true field everywhere.
So a blob needs no integral over a volume, as long as it keeps clear of the interfaces.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike
from scipy import fft

from .._support import InputWarning, Point, SceneError, check, groups
from ..geometry import Box, Interfaces

_MOST_BLOBS = 300_000
_MOST_WIDTHS = 64  # each takes a right-hand side
_NEGLIGIBLE = 1e-12  # of the strongest blob
_STRONG = 1e-3  # likewise; the mesh is made for these
_PADDING = 12  # pixels around an image
_ROUGH = 1e-2  # the share of an image that may lie in the top third of its grid's band
_PULSE_SHARE = 0.85  # of the time in which sound crosses a blob's width; a shorter pulse leaves room for faster speeds


@dataclass(frozen=True)
class InitialPressure:
    """A pressure in a fluid at rest at the time 0: the sum of Gaussian blobs `amplitude exp(-r^2 / (2 width^2))`.

    It needs no signal. It may lie in several regions, but must die away before it reaches an interface.

    Attributes:
        positions: The centres of the blobs.
        width: One number, or one for each blob.
        amplitude: Likewise.
        name: The name of the experiment.
    """

    positions: tuple[Point, ...]
    width: float | tuple[float, ...]
    amplitude: float | tuple[float, ...] = 1.0
    name: str | None = None

    def __post_init__(self) -> None:
        positions = check.points("positions", self.positions, _MOST_BLOBS)
        if not positions:
            raise SceneError("'positions' is empty; give at least one point.")
        for key, rule in (("width", check.positive), ("amplitude", check.number)):
            given = getattr(self, key)
            if not isinstance(given, Sequence | np.ndarray) or isinstance(given, str) or np.ndim(given) == 0:
                check.store(self, **{key: rule(key, given)})
            elif len(given) == len(positions):
                check.store(self, **{key: tuple(rule(key, value) for value in check.sequence(key, given, "numbers"))})
            else:
                raise SceneError(
                    f"'{key}' has {len(given)} entries for {len(positions)} points; give one, or one each."
                )
        if not np.any(self.amplitude):
            raise SceneError("The 'amplitude' is zero throughout, so there is no sound. Give one that is not.")
        check.at_most("different widths", len(np.unique(self.width)), _MOST_WIDTHS, "Round them to fewer values.")
        check.store(self, positions=positions, name=None if self.name is None else check.name("name", self.name))

    @classmethod
    def from_image(cls, image: ArrayLike, min: Point, max: Point, name: str | None = None) -> "InitialPressure":
        """Make the smooth pressure that passes through the values of an image, and is zero around it.

        It has a blob for each pixel, so the size of the pixels sets the highest frequency. An image with detail that is
        too fine for its own pixels gets a warning.

        Args:
            image: The values at the centres of square pixels, with the top row first. In 3D it is a stack of such
                tables, with the top one first.
            min: The lowest corner of the image.
            max: Its highest corner.
            name: The name of the experiment.
        """
        box = Box(min, max)
        values = _checked_image(image, box.dimension)
        values = np.flip(values, tuple(range(box.dimension - 1))).T  # from the lowest corner, with x first
        sides = np.subtract(box.max, box.min) / values.shape
        if np.ptp(sides) > 1e-6 * sides.max():
            shape = " by ".join(f"{side:.6g}" for side in sides)
            raise SceneError(f"The image's pixels measure {shape}. Choose 'min' and 'max' so that they are square.")
        amplitudes = _deconvolved(np.pad(values, _PADDING))
        index = np.argwhere(np.abs(amplitudes) > _NEGLIGIBLE * np.abs(amplitudes).max())
        positions = box.min + (index - _PADDING + 0.5) * sides
        return cls(positions.tolist(), float(sides.mean()), tuple(amplitudes[*index.T].tolist()), name)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.positions[0])


class Blobs(NamedTuple):
    """Those of one width in one fluid, which are one emitter."""

    points: Float[np.ndarray, "blob dimension"]
    masses: Float[np.ndarray, " blob"]  # the integrals of their pressures
    width: float
    region: int
    overlap: float  # their largest pressure on an interface, over the source's largest amplitude

    @property
    def weights(self) -> Float[np.ndarray, " blob"]:
        return self.masses / self.mass

    @property
    def mass(self) -> float:
        return float(np.abs(self.masses).sum())

    @property
    def strong_points(self) -> Float[np.ndarray, "point dimension"]:
        return self.points[np.abs(self.masses) >= _STRONG * np.abs(self.masses).max()]

    def duration(self, speed: float) -> float:
        """The width of the Gaussian pulse that stands for their signal."""
        return _PULSE_SHARE * self.width / speed


def blobs_of(source: InitialPressure, interfaces: Interfaces, is_fluid: Bool[np.ndarray, " region"]) -> Iterator[Blobs]:
    """Those on an interface or in an obstacle are left out, and count towards the others' overlap."""
    points = np.array(source.positions)
    width, amplitude = (np.broadcast_to(values, len(points)) for values in (source.width, source.amplitude))
    region, size = interfaces.region_at(points), np.abs(amplitude) / np.abs(amplitude).max()
    distance = np.where(is_fluid[region], interfaces.distance(points), 0)
    overlap = float(np.max(size * np.exp(-0.5 * (distance / width) ** 2)))
    kept = np.flatnonzero((distance > 1e-3 * width) & (size > _NEGLIGIBLE))
    if not len(kept):
        raise SceneError(f"Source '{source.name}' lies on an interface, or in what carries no sound. Move it away.")
    masses = amplitude * (np.sqrt(2 * np.pi) * width) ** source.dimension
    for own in (kept[alike] for alike in groups(region[kept], width[kept])):
        yield Blobs(points[own], masses[own], float(width[own[0]]), int(region[own[0]]), overlap)


def _checked_image(image: ArrayLike, dimension: int) -> Float[np.ndarray, "..."]:
    try:
        values = np.array(image, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != dimension or not np.isfinite(values).all() or not values.any():
        raise SceneError(f"'image' must be a {dimension}D table of finite numbers, of which some are not zero.")
    check.at_most("pixels in the 'image'", values.size, _MOST_BLOBS, "Use a coarser one, or crop it.")
    return values


def _deconvolved(values: Float[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
    """The amplitudes with which blobs of one pixel's width add up to these values."""
    spectrum, is_fine = fft.fftn(values), np.zeros(values.shape, bool)
    power = np.abs(spectrum) ** 2
    for axis, count in enumerate(values.shape):
        along = [-1 if other == axis else 1 for other in range(values.ndim)]
        spectrum /= fft.fft(np.exp(-0.5 * fft.fftfreq(count, 1 / count) ** 2)).reshape(along)
        is_fine |= (np.abs(fft.fftfreq(count)) > 1 / 3).reshape(along)
    if (share := np.sqrt(power[is_fine].sum() / power.sum())) > _ROUGH:
        message = (
            f"The 'image' has edges or specks that are too sharp for its pixels: {share:.0%} of it lies at wavelengths "
            "below three of them. Its smooth curve rings, and reaches farther. Blur it over a pixel or two."
        )
        warnings.warn(message, InputWarning, stacklevel=3)
    return np.asarray(fft.ifftn(spectrum).real)
