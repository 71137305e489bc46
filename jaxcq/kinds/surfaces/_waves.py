"""What polynomials on a triangle miss of the waves that run along it, found by projecting plane waves."""

from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from ..._support import slices
from ...bem.surfaces import mode_count, modes, triangle_rule
from ...calibration import SURFACE_ERRORS
from ...geometry.surfaces import Triangles, unit
from ..common import Band, felt_wavenumber

HIGHEST_DEGREE = 10
MODES = np.arange(HIGHEST_DEGREE + 1) + 1.0  # across a triangle, at each degree

_PROJECTED_DEGREE = HIGHEST_DEGREE + 3  # what lies between the two stands for all that the highest degree misses
_TRIANGLES_AT_A_TIME = 128
_TABLED_SPANS = np.geomspace(1e-12, 32, 400)  # radians across a flat triangle; no degree resolves more
_TABLED_FRACTIONS = np.linspace(0, 1, 33)


class MissedOfWaves(NamedTuple):
    waves: Float[np.ndarray, "bin triangle degree"]  # in the energy norm
    flow: Float[np.ndarray, "triangle degree"]  # of a uniform flow through a curved triangle


def merged_bins(band: Band) -> tuple[Float[np.ndarray, " bin"], Float[np.ndarray, "bin+1 region"]]:
    """The weights and the wavenumbers of a few wide bins, as each costs a projection. The response's comes last.

    A wide bin's wavenumber is `(sum_b weight_b k_b^p / sum_b weight_b)^(1/p)`.
    """
    power = SURFACE_ERRORS.bin_power
    bins = np.array_split(np.arange(len(band.weights)), min(SURFACE_ERRORS.bins, len(band.weights)))
    weights = np.array([band.weights[narrow].sum() for narrow in bins])
    means = [np.average(band.wavenumbers[narrow] ** power, 0, band.weights[narrow] + 1e-300) for narrow in bins]
    return weights, np.vstack([*(mean ** (1 / power) for mean in means), band.response])


def missed_of_waves(
    mesh: Triangles,
    samples: Float[np.ndarray, "triangle sample 3"],
    wavenumbers: Float[np.ndarray, "bin region"],
    scale: Float[np.ndarray, " triangle"],
) -> MissedOfWaves:
    """`tail sqrt(k width / (2 modes))`, where the tail is the relative L2 error of a plane wave's projection.

    `scale` is the length over which the field changes, which stands in for `1 / k` where it is much shorter.
    """
    felt = _felt_wavenumbers(mesh, samples, wavenumbers)
    squared_tails, flow = _project(mesh, felt)
    half_phase = felt[..., None] * mesh.length[:, None] / 2
    is_unresolved = half_phase > MODES + SURFACE_ERRORS.unresolved_phase
    tails = np.where(is_unresolved, 1, np.sqrt(squared_tails) + SURFACE_ERRORS.bending_weight * flow)

    height = 2 * mesh.area / mesh.length
    width = np.minimum(mesh.length, SURFACE_ERRORS.width_in_heights * height)[:, None]
    steepness = np.maximum(felt, SURFACE_ERRORS.least_wavenumber / scale)[..., None]
    return MissedOfWaves(tails * np.sqrt(steepness * width / (2 * MODES)), flow)


def _felt_wavenumbers(
    mesh: Triangles, samples: Float[np.ndarray, "triangle sample 3"], wavenumbers: Float[np.ndarray, "bin region"]
) -> Float[np.ndarray, "bin triangle"]:
    """The largest `felt_wavenumber` of any region on each triangle."""
    felt = np.zeros((len(wavenumbers), len(mesh)))
    for region in np.unique(mesh.regions):
        is_own = np.any(mesh.regions == region, axis=1)
        of_samples, _ = KDTree(samples[is_own].reshape(-1, 3)).query(samples[~is_own])
        distance = np.zeros(len(mesh))
        distance[~is_own] = of_samples.min(axis=1)
        felt = np.maximum(felt, felt_wavenumber(wavenumbers[:, region, None], distance))
    return felt


def _project(
    mesh: Triangles, felt: Float[np.ndarray, "bin triangle"]
) -> tuple[Float[np.ndarray, "bin triangle degree"], Float[np.ndarray, "triangle degree"]]:
    """The squared tails of plane waves, averaged over the directions of the three sides; and the tail of a flow."""
    squared_tails = np.zeros((len(felt), len(mesh), len(MODES)))
    flow = np.zeros((len(mesh), len(MODES)))
    wavenumbers = SURFACE_ERRORS.obliqueness * felt
    flat, curved = np.flatnonzero(mesh.sagitta == 0), np.flatnonzero(mesh.sagitta)
    for some in (flat[rows] for rows in slices(len(flat), _TRIANGLES_AT_A_TIME)):
        squared_tails[:, some] = _on_flat(mesh.corners[some], wavenumbers[:, some])
    for some in (curved[rows] for rows in slices(len(curved), _TRIANGLES_AT_A_TIME)):
        squared_tails[:, some], flow[some] = _on_curved(mesh, some, wavenumbers[:, some])
    return squared_tails, flow


def _side_directions(corners: Float[np.ndarray, "triangle 3 3"]) -> Float[np.ndarray, "triangle side 3"]:
    return unit(np.roll(corners, -1, axis=1) - corners)


def _on_flat(
    corners: Float[np.ndarray, "triangle 3 3"], wavenumbers: Float[np.ndarray, "bin triangle"]
) -> Float[np.ndarray, "bin triangle degree"]:
    """A wave's phase is linear here, so its tail depends only on the phases at the corners. A table holds it."""
    low, middle, high = np.moveaxis(np.sort(_side_directions(corners) @ corners.swapaxes(1, 2)), 2, 0)
    span = np.clip(wavenumbers[..., None] * (high - low), _TABLED_SPANS[0], _TABLED_SPANS[-1])
    fraction = np.broadcast_to(np.clip((middle - low) / (high - low), 0, 1), span.shape)
    return np.asarray(np.exp(_table_of_flat_tails()((np.log(span), fraction))).mean(axis=2))


@cache
def _table_of_flat_tails() -> RegularGridInterpolator:
    """The logarithm of the squared tail where the corners have the phases `(0, fraction, 1) span`."""
    nodes, _, _ = _projection()
    phase = _TABLED_SPANS[:, None, None] * (_TABLED_FRACTIONS[:, None] * nodes[1] + nodes[2])
    squared_tails = _squared_tail(np.stack([np.cos(phase), np.sin(phase)], axis=2))
    return RegularGridInterpolator((np.log(_TABLED_SPANS), _TABLED_FRACTIONS), np.log(squared_tails + 1e-300))


def _on_curved(
    mesh: Triangles, some: Int[np.ndarray, " curved"], wavenumbers: Float[np.ndarray, "bin curved"]
) -> tuple[Float[np.ndarray, "bin curved degree"], Float[np.ndarray, "curved degree"]]:
    """The normal varies, so the Neumann trace of a wave has a tail of its own, which is added."""
    nodes, weights, _ = _projection()
    chart = mesh.patches.take(some).chart(nodes[:, None])
    corners = mesh.corners[some]
    directions = _side_directions(corners)
    phase = wavenumbers[..., None, None] * (directions @ (chart.x.swapaxes(0, 1) - corners[:, 0, :, None]))
    waves = np.concatenate([np.cos(phase), np.sin(phase)], axis=2)
    flux = np.broadcast_to(chart.normal / chart.stretch, chart.x.shape).swapaxes(0, 1)
    flux = flux / np.sqrt(2 * np.sum(flux**2 @ weights, axis=1))[:, None, None]
    of_waves = _squared_tail(waves) + _squared_tail(waves * np.tile(directions @ flux, (1, 2, 1)))
    return of_waves / 3, np.sqrt(_squared_tail(flux))


@cache
def _projection() -> tuple[Float[np.ndarray, "3 node"], Float[np.ndarray, " node"], Float[np.ndarray, "node mode"]]:
    """The nodes and the weights of a rule, and the matrix from values at them to orthonormal modes."""
    nodes, weights = triangle_rule(_PROJECTED_DEGREE + 1)
    return nodes, weights, (modes(nodes, _PROJECTED_DEGREE) * weights).T


def _squared_tail(fields: Float[np.ndarray, "*batch field node"]) -> Float[np.ndarray, "*batch degree"]:
    """What each degree lacks, summed over the fields, and divided by the reference triangle's area of 1/2."""
    _, _, projector = _projection()
    coefficients = (fields.reshape(-1, len(projector)) @ projector).reshape(*fields.shape[:-1], -1)
    is_lacking = np.arange(projector.shape[1])[:, None] >= mode_count(np.arange(HIGHEST_DEGREE + 1))
    return 2 * np.sum(coefficients**2, axis=-2) @ is_lacking
