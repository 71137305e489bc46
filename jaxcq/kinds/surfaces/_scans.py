"""Replace the surfaces that ask for it by fits with fewer triangles, and say what was done.

To first order, a surface that moves by `v` along its normal changes the response by the integral of `k v` times a
product of two fields: for a mirror, by the share `2 k v`. The mean `|v|` of a fit is about a fifth of its largest, `d`,
so even if nothing cancelled, the change would stay within the tolerance for `d = 2 tolerance / k`. But least squares
leave a `v` that changes sign within each triangle, so most of it does cancel, and `d = 5 tolerance / k` is allowed.
experiments/validation/simplified_scans.py measures the margin that remains.

A body that is smaller than `1 / k` scatters according to its size, which then takes the place of `1 / k`. So does the
distance from a source or a receiver, beneath which nothing cancels. Across a narrow gap, the mean of `1 / (gap + v)`
changes by the share `(v / gap)^2`.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float

from ...calibration import SURFACE_ERRORS
from ...geometry.surfaces import Allowance, Simplified, Surface, SurfaceInterfaces
from ...scene import Layout
from ..common import MeshDemand, find_wedges, smallest_exponents

# How far a surface may move, in tolerances times the field's scale
_IF_IT_CANCELS = 5.0
_IF_NOTHING_CANCELS = 2.0
_MOST_NAMES = 3  # of regions in a note


def may_move(layout: Layout) -> Bool[np.ndarray, " triangle"]:
    """Whether every shape that has each triangle asks to be simplified."""
    return _interfaces(layout).least_of_owners(np.array([bool(wish) for wish in _wishes(layout)], float)) > 0


def fit_scans(demand: MeshDemand) -> tuple[MeshDemand, tuple[str, ...]]:
    """The demand on the simplified interfaces, and the notes that report them. It is the same if no triangle can go."""
    if not any(_wishes(demand.layout)):
        return demand, ()
    interfaces = _interfaces(demand.layout)
    allowance = _allowance(demand.whole or demand)
    fit = interfaces.simplified(allowance)
    notes = tuple(_notes(demand.layout, allowance, fit))
    if len(fit.triangles) == len(interfaces.triangles):
        return demand, notes
    layout = dataclasses.replace(demand.layout, interfaces=interfaces.with_triangles(fit))
    wedges = find_wedges(layout)
    exponents = smallest_exponents(wedges, *demand.density_range)
    return dataclasses.replace(demand, layout=layout, wedges=wedges, exponents=exponents), notes


def _interfaces(layout: Layout) -> SurfaceInterfaces:
    assert isinstance(layout.interfaces, SurfaceInterfaces)
    return layout.interfaces


def _wishes(layout: Layout) -> list[bool | float]:
    """Each shape's `simplify`."""
    return [isinstance(shape, Surface) and (shape.simplify or False) for shape in _interfaces(layout).shapes]


def _allowance(demand: MeshDemand) -> Allowance:
    """A given distance is limited only by what keeps surfaces and points apart."""
    layout = demand.layout
    interfaces = _interfaces(layout)
    wishes = _wishes(layout)
    tolerance = demand.tolerance / demand.ringing
    share = tolerance * (_IF_NOTHING_CANCELS if demand.everywhere else _IF_IT_CANCELS)

    automatic = [_rounded_down(share * scale) for scale in _scales(demand)]
    distances = [own if wish is True else float(wish) for wish, own in zip(wishes, automatic, strict=True)]
    follows_tolerance = np.array([wish is True for wish in wishes])
    return Allowance(
        distance=interfaces.least_of_owners(np.array(distances)),
        gap_share=interfaces.least_of_owners(np.where(follows_tolerance, math.sqrt(tolerance), 1)),
        point_share=interfaces.least_of_owners(np.where(follows_tolerance, _IF_NOTHING_CANCELS * tolerance, 1)),
        points=layout.sites,
    )


def _scales(demand: MeshDemand) -> Float[np.ndarray, " shape"]:
    """`min(1 / k, size)` for each shape, with the largest `k` of the fluids on its boundary.

    The change is linear in `k`, so the band counts by its weighted mean, unless the response asks for more.
    """
    band, interfaces = demand.band, _interfaces(demand.layout)
    mean = np.average(band.wavenumbers, axis=0, weights=band.weights + 1e-300)
    of_regions = np.maximum(mean, SURFACE_ERRORS.response_weight * band.response)
    of_triangles = (of_regions * demand.layout.is_fluid)[interfaces.regions].max(axis=1)
    owners, count = interfaces.owners, len(interfaces.shapes)
    wavenumber = np.zeros(count)
    np.maximum.at(wavenumber, owners.shape, of_triangles[owners.part])
    area = np.bincount(owners.shape, interfaces.measures[owners.part], count)
    return 1 / np.maximum(wavenumber, np.sqrt(SURFACE_ERRORS.areas_per_square_size / area))


def _rounded_down(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit


def _notes(layout: Layout, allowance: Allowance, fit: Simplified) -> Iterator[str]:
    """One for the regions of each value of `simplify`."""
    owners, wishes = _interfaces(layout).owners, _wishes(layout)
    for is_automatic, wish in dict.fromkeys((wish is True, wish) for wish in wishes if wish):
        shapes = [k for k, own in enumerate(wishes) if (own is True, own) == (is_automatic, wish)]
        given = np.unique(owners.part[np.isin(owners.shape, shapes)])
        count = np.count_nonzero(np.isin(fit.ancestor, given))
        names = _listed([layout.parts.regions[k].name for k in shapes])
        allowed = allowance.distance[given].max() if is_automatic else wish
        limit = ("the tolerance" if is_automatic else "'simplify'") + f" allows {allowed:.3g}"
        if count == len(given):
            yield f"None of the {len(given):,} triangles of {names} could be simplified, where {limit}."
            continue
        caveat = "" if is_automatic else " The tolerance does not cover that change."
        yield (
            f"The {len(given):,} triangles of {names} were simplified to {count:,}. "
            f"The surface moved by up to {fit.moved[given].max():.3g}, where {limit}.{caveat}"
        )


def _listed(names: list[str]) -> str:
    shown = [f"'{name}'" for name in names[:_MOST_NAMES]]
    if len(names) == 1:
        return f"region {shown[0]}"
    if len(names) > _MOST_NAMES:
        shown.append(f"{len(names) - _MOST_NAMES} more")
    return f"regions {', '.join(shown[:-1])} and {shown[-1]}"
