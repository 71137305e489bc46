"""Far-field patterns from ever finer meshes, until two of them agree."""

import dataclasses
import math
import warnings
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import AccuracyWarning, PlanError, modulus
from ..model import steady_patterns
from ..planning import Request, plan_groups
from ..scene import TOLERANCES, Receivers, material_values
from ..solve import Budget
from ._checks import show_notes

Patterns = Complex[np.ndarray, "frequency source kept"]

_STEP = 10.0  # between the tolerances of two plans that are compared
_DEEPEST_NULL = 0.01  # an echo below this share of the pattern's peak is judged against that share
_DISTANCE = 3.0  # of the receiver that stands for those at infinity, in sizes of the scene
_BYTES_PER_VALUE = 5 * 16.0  # of a pattern, with the copies that a comparison takes


class Observers(NamedTuple):
    """Where the patterns are computed, and what is kept of them. The rest only shows how high their peaks are."""

    directions: Float[np.ndarray, "direction dimension"]
    kept: Int[np.ndarray, "#source kept"]  # places among the directions
    waves: list[int]  # the sources that are plane waves
    echoes: list[int]  # the place of each one's backward direction, among those that are kept of it


def settled_patterns(
    request: Request, frequencies: Float[np.ndarray, " frequency"], observers: Observers, progress: bool
) -> Patterns:
    """The first mesh is that of the tolerance, and a coarser one checks it, since that is cheapest. Frequencies whose
    patterns differ by more than the tolerance go on to finer meshes."""
    wanted, solver = request.tolerance, request.scene.solver
    finest, loosest = TOLERANCES
    found = _Comparison(_listening_far(request, frequencies.max()), frequencies, observers, progress)
    everything = np.arange(len(frequencies))
    found.solve(wanted, everything, is_finer=True)
    if not found.unknowns.any() or (solver.degree is not None and solver.mesh_size is not None):
        return found.patterns
    if _STEP * wanted <= loosest:
        found.solve(_STEP * wanted, everything, is_finer=False)

    tolerance = wanted
    while np.any(found.change > wanted):
        pending = np.flatnonzero(found.change > wanted)
        tolerance = _next_tolerance(tolerance, float(found.change[pending].min()) / wanted)
        try:
            if tolerance < finest:
                raise PlanError("No finer plan is possible. Loosen the tolerance.")
            found.solve(tolerance, pending, is_finer=True)
        except PlanError as error:
            change = found.change.max()
            state = f"last changed by {change:.1g}" if np.isfinite(change) else "could not be checked"
            message = f"The far field {state}, against a tolerance of {wanted:g}. {error}"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
            break
    return found.patterns


def _next_tolerance(tolerance: float, excess: float) -> float:
    """The last change was `excess` times too large, and is the error of the plan before the last. If that shows the
    next plan to be too coarse to settle anything, the one after it is taken at once."""
    is_hopeless = _STEP**3 < excess < np.inf and tolerance / _STEP**3 >= TOLERANCES[0]
    return tolerance / _STEP ** (2 if is_hopeless else 1)


class _Comparison:
    """The finest pattern so far at each frequency, and by how much the last other one differed from it."""

    def __init__(
        self, request: Request, frequencies: Float[np.ndarray, " frequency"], observers: Observers, progress: bool
    ) -> None:
        self._request, self._frequencies, self._observers, self._progress = request, frequencies, observers, progress
        shape = len(frequencies), len(request.scene.sources), observers.kept.shape[1]
        Budget.find(request.scene.solver.memory_limit, request.devices).admit(
            _BYTES_PER_VALUE * math.prod(shape), "the patterns", "Use fewer frequencies, sources or directions."
        )
        self.patterns = np.full(shape, np.nan, complex)
        self._peaks = np.full(shape[:2], np.nan)
        self.change = np.full(len(frequencies), np.inf)
        self.unknowns = np.full(len(frequencies), -1)

    def solve(self, tolerance: float, chosen: Int[np.ndarray, " chosen"], is_finer: bool) -> None:
        """A mesh that a frequency has had already would prove nothing, so it is not solved on again."""
        is_first = bool(np.all(self.unknowns < 0))
        request, observers = dataclasses.replace(self._request, tolerance=tolerance), self._observers
        groups = plan_groups(request, self._frequencies, chosen)
        show_notes(groups[0].mesh.notes if is_first else (), self._progress)
        for group in groups:
            unknowns = group.mesh.dofs.count
            if is_first:
                group.mesh.warn_if_out_of_reach(tolerance)
            is_new = self.unknowns[group.members] != unknowns
            if not is_new.any():
                if is_finer and group.mesh.is_out_of_reach:
                    raise PlanError("The mesh cannot be made finer. Remove any override, or loosen the tolerance.")
                continue
            members = group.members[is_new]
            solved = steady_patterns(group, observers.directions, observers.kept, self._progress)
            new, peaks = (values[is_new] for values in solved)
            if is_finer:
                self.change[members] = _relative_change(self.patterns[members], new, peaks, observers)
                self.patterns[members], self._peaks[members], self.unknowns[members] = new, peaks, unknowns
            else:
                self.change[members] = _relative_change(new, self.patterns[members], self._peaks[members], observers)


def _relative_change(
    coarser: Patterns, finer: Patterns, peaks: Float[np.ndarray, "frequency source"], observers: Observers
) -> Float[np.ndarray, " frequency"]:
    """The largest `|finer - coarser| / scale`, where the scale is the pattern's peak, or for an echo its own size.

    It is infinite where there is no coarser pattern.
    """
    scale = np.broadcast_to(peaks[..., None], finer.shape) + 1e-300
    at_echoes = np.s_[:, observers.waves, observers.echoes]
    scale[at_echoes] = np.maximum(np.abs(finer[at_echoes]), _DEEPEST_NULL * scale[at_echoes])
    return np.nan_to_num(np.abs(finer - coarser) / scale, nan=np.inf).max(axis=(1, 2))


def _listening_far(request: Request, frequency: float) -> Request:
    """With one receiver well outside everything, in place of the scene's, so that no receiver refines the mesh."""
    scene, layout = request.scene, request.layout
    points = np.concatenate([layout.interfaces.outline(), layout.source_sites.points, layout.receivers[:1]])
    size = modulus(points - points[0]).max() + material_values(scene, "speed")[0] / frequency
    receiver = points[0] + _DISTANCE * size * np.eye(scene.dimension)[0]
    return dataclasses.replace(request, scene=scene.replace(receivers=Receivers([receiver])), has_far_field=True)
