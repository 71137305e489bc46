"""What to tell a user whose plan does not fit in memory: its cause, and a remedy that works on that cause."""

import math
from collections.abc import Sequence

import numpy as np

from ..calibration import CAPACITY
from ..kinds import Band
from ..scene import TOLERANCES, Scene
from ..solve import Budget
from ._capacity import Capacity, Fit
from ._request import Request
from ._system_plan import may_compress


def memory_advice(request: Request, band: Band, budget: Budget, roughness: str) -> str:
    """The sentences that end a refusal. `roughness`, unless empty, explains a band that a signal's kink has widened."""
    layout = request.layout
    parts = len(layout.interfaces.regions)
    capacity = Capacity(layout, request.kind, budget, may_compress(request), request.movable)
    is_limited = request.scene.solver.memory_limit is not None
    more_memory = "raise 'memory_limit'" if is_limited else "use a machine with more memory"
    if capacity.spare <= 0 or parts == 0:
        return f"That leaves no room to solve anything, so {more_memory}."

    wavenumber = float(band.typical[layout.is_fluid].max())
    wrong_band = roughness or _doubt_about_units(request, wavenumber)
    fit = capacity.fit(0.0 if wrong_band else wavenumber)
    receivers = len(layout.receivers)
    if capacity.receiver_bytes > CAPACITY.costly_receivers * capacity.spare and receivers > parts:
        remedy = f"The {receivers:,} receivers take much of it. Split them over several scenes, or {more_memory}."
    elif fit.share < 1:
        remedy = f"{_too_many_parts(request, fit)} Otherwise {more_memory}."
    elif wrong_band:
        return wrong_band
    else:
        choices = [*_ways_to_fewer_unknowns(request, capacity), more_memory]
        remedy = f"{_sentence(choices, 'or')} Check the units too."
    return f"{wrong_band} {remedy}" if wrong_band else remedy


def _doubt_about_units(request: Request, wavenumber: float) -> str:
    extent = np.ptp(request.layout.interfaces.corner_points, axis=(0, 1)).max()
    wavelengths = extent * wavenumber / (2 * np.pi)
    if wavelengths < request.kind.constants.absurd_wavelengths:
        return ""
    return (
        f"The objects are about {_rounded_down(wavelengths)} wavelengths across, so check the units of the lengths, "
        "speeds and frequencies: beside speeds in m/s, a mesh in millimetres needs scale = 1e-3. If they are right, "
        f"lower {_frequency(request)} or make the objects smaller."
    )


def _too_many_parts(request: Request, fit: Fit) -> str:
    """The cause, and steps that are all needed."""
    cause, first_step = _cause_and_cure(request, fit.share)
    steps = [first_step, *_without_overrides(request.scene)]
    if request.tolerance < CAPACITY.loose_tolerance:
        steps.append(f"loosen the tolerance to {CAPACITY.loose_tolerance:g}")
    if fit.slowing > 1:
        steps.append(f"divide {_frequency(request)} by {_rounded_up(fit.slowing)}")
    return f"{cause} {_sentence(steps, 'and')}"


def _cause_and_cure(request: Request, share: float) -> tuple[str, str]:
    """Only this share of the given geometry fits. Intricate regions can be coarsened, but plain ones must be fewer."""
    kind = request.kind
    words = kind.size_advice
    parts = len(request.layout.interfaces.regions)
    regions = len(request.scene.regions)
    if parts >= kind.constants.simple_shape * regions and kind.can_be_coarsened(request.layout):
        cause = words.too_many_parts.format(count=f"{parts:,}")
        return cause, words.fewer_parts.format(count=_rounded_down(share * parts))
    if regions > 1:
        cause = f"The {regions:,} regions are too many."
        return cause, words.fewer_regions.format(count=_rounded_down(share * regions))
    return "The region is too intricate.", "use a plainer shape"


def _ways_to_fewer_unknowns(request: Request, capacity: Capacity) -> list[str]:
    """Where the given parts would fit, but not as finely as they are needed. Each of these helps."""
    ways = _without_overrides(request.scene)
    if request.tolerance < TOLERANCES[1]:
        ways.append("loosen the tolerance")
    ways += [f"lower {_frequency(request)}", "make the objects smaller"]
    if CAPACITY.costly_parts * capacity.share_at_lowest_degree() < 1:
        can_be_coarsened = request.kind.can_be_coarsened(request.layout)
        ways.append(request.kind.size_advice.coarser_parts if can_be_coarsened else "use fewer regions or vertices")
    return ways


def _frequency(request: Request) -> str:
    return "the frequency" if request.is_steady else "the signals' frequency"


def _without_overrides(scene: Scene) -> list[str]:
    keys = [f"'{key}'" for key in ("degree", "mesh_size", "grading", "method") if getattr(scene.solver, key)]
    return [f"remove the override of {' and '.join(keys)}"] if keys else []


def _sentence(clauses: Sequence[str], conjunction: str) -> str:
    text = clauses[0] if len(clauses) == 1 else f"{', '.join(clauses[:-1])}, {conjunction} {clauses[-1]}"
    return f"{text[0].upper()}{text[1:]}."


def _second_digit(value: float) -> float:
    """Its place value."""
    return 10.0 ** (math.floor(math.log10(max(value, 1))) - 1)


def _rounded_up(value: float) -> str:
    """To two digits."""
    unit = _second_digit(value)
    return f"{math.ceil(value / unit) * unit:,.10g}"


def _rounded_down(value: float) -> str:
    """To two digits, and to a whole number of at least 1."""
    unit = _second_digit(value)
    two_digits = math.floor(value / unit) * unit
    return f"{max(1, math.floor(two_digits)):,.10g}"
