"""What to tell a user whose plan does not fit in memory: its cause, and a remedy that works on that cause."""

import math
from collections.abc import Sequence

import numpy as np

from ..geometry import Surface
from ..kinds import Band, kind_of
from ..scene import TOLERANCES, Scene, layout_of
from ..solve import Budget
from ._capacity import LOOSE_TOLERANCE, Capacity, Fit
from ._request import Request

_COSTLY_SHARE = 0.2  # of the elements that fit at the lowest degree; more than that leave no room for higher ones


def memory_advice(request: Request, band: Band, budget: Budget, roughness: str) -> str:
    """The sentences that end a refusal. `roughness`, unless empty, explains a band that a signal's kink has widened."""
    scene = request.scene
    capacity = Capacity(layout_of(scene), request.kind, budget)
    more_memory = "use a machine with more memory" if scene.solver.memory_limit is None else "raise 'memory_limit'"
    if capacity.spare <= 0 or not len(layout_of(scene).interfaces.regions):
        return f"That leaves no room to solve anything, so {more_memory}."

    wavenumber = float(band.typical[layout_of(scene).is_fluid].max())
    wrong_band = roughness or _doubt_about_units(scene, wavenumber)
    fit = capacity.fit(0.0 if wrong_band else wavenumber)
    if capacity.probe_bytes > capacity.spare / 2 and len(layout_of(scene).receivers) > len(
        layout_of(scene).interfaces.regions
    ):
        cause = f"The {len(layout_of(scene).receivers):,} receivers take much of it."
        remedy = f"{cause} Split them over several scenes, or {more_memory}."
    elif fit.share < 1:
        remedy = f"{_too_many_elements(request, fit)} Otherwise {more_memory}."
    elif wrong_band:
        return wrong_band
    else:
        choices = [*_ways_to_fewer_unknowns(request, capacity), more_memory]
        remedy = f"{_sentence(choices, 'or')} Check the units too."
    return f"{wrong_band} {remedy}" if wrong_band else remedy


def _doubt_about_units(scene: Scene, wavenumber: float) -> str:
    across = np.ptp(layout_of(scene).interfaces.corner_points, axis=(0, 1)).max() * wavenumber / (2 * np.pi)
    if across < kind_of(scene).constants.absurd_wavelengths:
        return ""
    return (
        f"The objects are about {_rounded(across)} wavelengths across, so check the units of the lengths, speeds and "
        "frequencies: beside speeds in m/s, a mesh in millimetres needs scale = 1e-3. If they are right, lower the "
        "signals' frequency or make the objects smaller."
    )


def _too_many_elements(request: Request, fit: Fit) -> str:
    """The cause, and steps that are all needed."""
    scene = request.scene
    elements, regions = len(layout_of(scene).interfaces.regions), len(scene.regions)
    if elements < request.kind.constants.simple_shape * regions or (scene.dimension == 3 and not _has_mesh(scene)):
        cause = f"The {regions:,} regions are too many." if regions > 1 else "The region is too intricate."
        hint = ", as in a coarser table of cells" if scene.dimension == 2 else ""
        first = f"use about {_rounded(fit.share * regions)} regions{hint}" if regions > 1 else "use a plainer shape"
    elif scene.dimension == 3:
        cause = f"The {elements:,} given triangles are too many."
        first = f"coarsen the mesh to about {_rounded(fit.share * elements)} triangles"
    else:
        cause = f"The outlines' {elements:,} vertices are too many."
        first = f"simplify them to about {_rounded(fit.share * elements)} vertices"
    steps = [first, *_without_overrides(scene)]
    if request.tolerance < LOOSE_TOLERANCE:
        steps.append(f"loosen the tolerance to {LOOSE_TOLERANCE:g}")
    if fit.slowing > 1:
        steps.append(f"divide the signals' frequency by {_rounded(fit.slowing, upwards=True)}")
    return f"{cause} {_sentence(steps, 'and')}"


def _ways_to_fewer_unknowns(request: Request, capacity: Capacity) -> list[str]:
    """Where the given elements would fit, but not as finely as they are needed. Each of these helps."""
    scene = request.scene
    ways = _without_overrides(scene)
    if request.tolerance < TOLERANCES[1]:
        ways.append("loosen the tolerance")
    ways += ["lower the signals' frequency", "make the objects smaller"]
    if _COSTLY_SHARE * capacity.share_at_lowest_degree() < 1:
        ways.append("coarsen the mesh" if _has_mesh(scene) else "use fewer regions or vertices")
    return ways


def _has_mesh(scene: Scene) -> bool:
    return any(isinstance(region.shape, Surface) for region in scene.regions)


def _without_overrides(scene: Scene) -> list[str]:
    keys = [f"'{key}'" for key in ("degree", "mesh_size", "grading") if getattr(scene.solver, key)]
    return [f"remove the override of {' and '.join(keys)}"] if keys else []


def _sentence(clauses: Sequence[str], conjunction: str) -> str:
    text = clauses[0] if len(clauses) == 1 else f"{', '.join(clauses[:-1])}, {conjunction} {clauses[-1]}"
    return f"{text[0].upper()}{text[1:]}."


def _rounded(value: float, upwards: bool = False) -> str:
    """To two digits, and to a whole number of at least 1 unless it goes upwards."""
    unit = 10.0 ** (math.floor(math.log10(max(value, 1))) - 1)
    if upwards:
        return f"{math.ceil(value / unit) * unit:,.10g}"
    return f"{max(1, math.floor(math.floor(value / unit) * unit)):,.10g}"
