"""From a scene and a tolerance to a discretisation, without any solve."""

import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._errors import AccuracyWarning
from .._progress import Advance, step
from ..bem._integration import Integration, integration, number
from ..bem._numbering import Numbering
from ..bem._panels import term_count
from ..bem._tiles import Storage
from ..scene._materials import wavenumbers
from ..scene._scene import Scene
from ..solve._devices import require_agreement
from ..solve._dissection import Dissection
from ._advice import memory_advice
from ._budget import Budget, Need
from ._capacity import by_region, fewest_unknowns
from ._corners import find_fans, smallest_exponents
from ._error_model import Band, ErrorModel, density_contrast
from ._limits import Limits
from ._memory import estimate, output_bytes
from ._mesh_plan import plan_mesh
from ._request import STRAIN, Request
from ._spectrum import Spectrum, analyse
from ._surface_errors import SurfaceErrors
from ._surface_plan import plan_surface
from ._time_plan import TimePlan, plan_time
from ._timing import Timing, plan_timing

_ELEMENT_SHARE = 2.0  # of the tolerance, for each element's estimated error
_RINGING_PHASE = 40.0  # over longer records, errors in the frequencies of resonances accumulate
_QUADRATURE_SHARE = {2: 0.1, 3: 2.0}  # by dimension; the 3D rules err by much less than they are asked to
_SHORTFALL_TO_WARN = 3.0
_FEWER_TRACES = "Use fewer 'steps', sources or receivers."


@dataclass(frozen=True, eq=False)
class _Details:
    request: Request
    spectrum: Spectrum
    time: TimePlan
    recipe: Integration
    storage: Storage
    dissection: Dissection
    fronts: np.ndarray  # (source,) the point that each plane wave reaches first
    limits: Limits
    batch: int
    need: Need


@dataclass(frozen=True, eq=False)
class Plan:
    """The discretisation chosen for a tolerance. Get one from `jaxcq.plan` or `Model.plan`."""

    tolerance: float
    elements: int
    degrees: tuple[int, int]  # lowest and highest
    unknowns: int
    scheme: str
    substeps: int
    start: float  # the time at which the solver starts: at most 0, unless all is silent for long
    solves: int  # the number of frequencies at which the system is factorised
    response_frequency: float  # `Model.response` meets the tolerance for |s| up to 2 pi times this
    memory: float  # estimated peak bytes of a forward run
    _details: _Details = field(repr=False)
    notes: tuple[str, ...] = ()  # what was done to a given mesh to meet the tolerance


def plan(scene: Scene, tolerance: float | None = None, **options: Any) -> Plan:
    """The plan of `Model(scene, tolerance, **options)`, without integrating or solving."""
    return make_plan(Request.of(scene, tolerance, **options))


def make_plan(request: Request) -> Plan:
    scene, layout = request.scene, request.scene._layout
    budget = Budget.find(scene.solver.memory_limit, request.mesh)
    budget.admit(output_bytes(layout, len(request.times), 0), "the traces", _FEWER_TRACES)
    timing = plan_timing(request)
    spectrum = analyse(request, timing.shifts, timing.arrivals)
    given = len(layout.graph.regions)
    with step(f"Planning for {given:,} {'edges' if scene.dimension == 2 else 'triangles'}", given) as advance:
        chosen, shortfall = _discretise(request, budget, timing, spectrum, advance)
    _warn_if_out_of_reach(request, shortfall, chosen._details.time)
    return chosen


def _discretise(
    request: Request, budget: Budget, timing: Timing, spectrum: Spectrum, advance: Advance
) -> tuple[Plan, float]:
    """The plan, and its mesh's largest estimated error over the target."""
    scene, tolerance, layout = request.scene, request.tolerance, request.scene._layout
    fluid = layout.is_fluid
    strain = STRAIN if request.movable else 0.0
    quality, reference = scene._column("quality"), scene._column("reference_frequency", 1.0)
    lowest_quality = None if np.isinf(quality).all() else quality / 2

    def slowest_wavenumbers(s: Any) -> np.ndarray:
        s = np.atleast_1d(s)
        lossless = wavenumbers(s, request.speeds[0] / (1 + strain), None, None)
        lossy = wavenumbers(s, request.speeds[0] / (1 + strain), lowest_quality, reference)
        return lossless * np.maximum(1, np.abs(lossy / lossless))

    top = max(2 * np.pi * request.response_frequency, spectrum.passband)
    moduli = np.abs(slowest_wavenumbers(1j * np.append(spectrum.frequencies, [spectrum.typical, top])))
    band = Band(moduli[:-2], spectrum.weights, moduli[-2], moduli[-1])
    smaller = memory_advice(request, band, budget, spectrum.roughness)
    # The largest region's own matrix is dense however the rest is eliminated.
    budget.admit_unknowns(by_region(layout, fewest_unknowns(layout, scene.dimension)).max(), remedy=smaller)
    dense_share = by_region(layout, layout.graph.measures).max() / max(layout.graph.measures.sum(), 1e-300)
    admit = partial(budget.admit_unknowns, dense_share=dense_share, remedy=smaller)
    fans = find_fans(layout, straight_too=request.movable)
    exponents = smallest_exponents(fans, *request.densities)
    advance(0.15)
    ringing = max(1.0, spectrum.typical * (spectrum.end - spectrum.start) / _RINGING_PHASE)
    if scene.dimension == 2:
        everywhere = request.window is not None
        model = ErrorModel(layout, band, fans, exponents * (1 - 0.6 * strain), request.densities, everywhere, ringing)
        mesh = plan_mesh(model, scene.solver, _ELEMENT_SHARE * tolerance, admit)
    else:
        errors = SurfaceErrors(layout, band, fans, exponents, request.densities, request.window is not None)
        mesh = plan_surface(errors, scene.solver, tolerance / ringing, admit)
    dofs = number(mesh.elements, mesh.degrees, layout.soft, layout.hard, layout.impedance)
    admit(dofs.count)
    advance(0.65)

    time = plan_time(spectrum, scene.time, scene.solver, tolerance)
    contrast = max(density_contrast(layout, request.densities), 10.0)
    accuracy = max(1e-14, _QUADRATURE_SHARE[scene.dimension] * tolerance / (ringing * contrast))
    resolved, terms = _resolved(slowest_wavenumbers(np.append(time.nodes, 1j * top)), time, dofs, band, accuracy)
    recipe = integration(dofs, layout.signs(dofs.elements), resolved, accuracy, terms, strain)
    storage = Storage(dofs, layout.supports(dofs.elements))
    dissection = Dissection.cheapest(storage.own, layout.centres) if dofs.count else Dissection([])
    outputs = output_bytes(layout, len(request.times), len(time.nodes))
    budget.admit(outputs, "the traces and their spectra", _FEWER_TRACES)
    need, batch = estimate(layout, recipe, storage, dissection, outputs, len(time.nodes), budget, request.movable)
    budget.admit_unknowns(dofs.count, need, remedy=smaller)
    require_agreement("plans", [tolerance, dofs.count, len(time.nodes), batch, need.total], request.mesh)

    limits = Limits(
        request.speeds[0] * fluid,
        np.array(timing.background_speeds),
        fluid,
        np.array(10 * contrast),
        fans,
        exponents - np.clip(0.3 * np.abs(1 - exponents), 1e-3 * exponents, 0.07 * exponents),
        lowest_quality,
        ("the background", *(f"region '{region.name}'" for region in scene.regions)),
    )
    chosen = Plan(
        tolerance,
        len(mesh.elements),
        (int(mesh.degrees.min()), int(mesh.degrees.max())) if len(mesh.degrees) else (0, 0),
        dofs.count,
        time.scheme.name,
        time.substeps,
        float(spectrum.start),
        len(time.nodes),
        top / (2 * np.pi),
        float(need.total),
        _Details(request, spectrum, time, recipe, storage, dissection, timing.fronts, limits, batch, need),
        mesh.notes,
    )
    return chosen, mesh.shortfall


def _resolved(
    sigma: np.ndarray, time: TimePlan, dofs: Numbering, band: Band, accuracy: float
) -> tuple[np.ndarray, int]:
    """The wavenumbers that the integrals must resolve, and about how many terms a panel needs.

    `sigma` (frequency, region) holds the solves' wavenumbers and, last, the response's highest.

    The error of a panel grows as the wavenumber to the power of its terms, so a frequency that matters
    little can be resolved as if it were lower. None may err by more than the square root of the accuracy.
    """
    elements = dofs.elements
    phases = band.response[elements.regions].max(axis=1, initial=0) * elements.length
    terms = term_count(accuracy, float(np.average(phases, weights=dofs.degree + 1)) if len(phases) else 0.0)
    importance = np.append(time.sizes / time.sizes.max(), 1)
    lowered = sigma * np.maximum(importance, accuracy**0.5)[:, None] ** (1 / terms)
    return lowered, terms


def _warn_if_out_of_reach(request: Request, shortfall: float, time: TimePlan) -> None:
    solver, opening = request.scene.solver, f"The tolerance {request.tolerance:g} may be out of reach"

    def fixed(*keys: str) -> str:
        return " and ".join(f"'{key}'" for key in keys if getattr(solver, key) is not None)

    if shortfall > _SHORTFALL_TO_WARN:
        keys = fixed("degree", "mesh_size", "grading")
        cause = (
            "part the regions that meet at a point"
            if request.scene.dimension == 2
            else "keep receivers off sharp edges"
        )
        remedy = f"Remove the override of {keys}." if keys else f"Loosen it, or {cause}."
        message = f"{opening}: the mesh's error is estimated at up to {shortfall * request.tolerance:.1g}. {remedy}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    if time.stepping_error > request.tolerance:
        message = (
            f"{opening}: the error of {time.scheme.name} with {time.substeps} substep(s) is estimated at up to "
            f"{time.stepping_error:.1g}. Remove the override of {fixed('scheme', 'substeps')}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
