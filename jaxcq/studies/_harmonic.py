"""The steady state at single frequencies, solved again more finely where a shadow or a resonance calls for it."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, Devices, PlanError, replacing, reporting
from ..calibration import STEADY
from ..io import RESPONSE_FILE, StoredResponse, read_response, write_response
from ..model import SteadyFields, steady_fields
from ..planning import FINEST_TOLERANCE, Group, Request, plan_groups, positive_frequencies
from ..scene import Scene
from ._checks import measured_error, shadow_depth, show_notes

_FILES = "response.csv", RESPONSE_FILE, "response.png", "scene.png"
_UNPROBED = "A system this large is not checked for sharp resonances. If the scene may have one, use 'verify'."
_MARGIN = 2.0  # by which a finer plan goes beyond what was found to be needed
_MOST_NAMED = 3  # frequencies in a warning


@dataclass(frozen=True, eq=False)
class Harmonic(StoredResponse):
    """The steady state that `harmonic` computed, for unit signals with the time factor `exp(2 pi i frequency t)`.

    Attributes:
        scene: The scene that it belongs to.
        frequencies: The frequencies, in cycles per unit of time.
        total: The complex amplitude at the receivers, with the shape (frequency, source, receiver).
        incident: The amplitude that each source would make in its own medium alone, with the same shape.
        scattered: The total field minus the incident one.
        unknowns: The size of the system that was solved at each frequency.
        estimated_error: For a verified run, the error at each frequency of each source, as a share of its largest
            amplitude. Otherwise it is None.
    """

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `response.csv`, `response.nc`, `response.png` and `scene.png` into a directory.

        Files from an earlier run are replaced only when all the new ones are ready.
        """
        from ..plot import draw_response, draw_scene, save_figure

        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(*(folder / name for name in _FILES)) as (table, dataset, picture, of_scene):
            write_response(table, self)
            self.to_xarray().to_netcdf(dataset, engine="h5netcdf")
            save_figure(draw_response(self.scene, self.frequencies, self.total), picture)
            save_figure(draw_scene(self.scene), of_scene)


def load_harmonic(path: str | os.PathLike[str]) -> Harmonic:
    """Read back a saved steady state, given its `response.nc` or the directory that holds that file."""
    return Harmonic(**vars(read_response(path)))


def harmonic(
    scene: Scene,
    frequencies: ArrayLike,
    tolerance: float | None = None,
    *,
    verify: bool = False,
    progress: bool = False,
    devices: Devices = None,
) -> Harmonic:
    """Compute the steady state at the receivers, for unit signals at the given frequencies.

    Only these frequencies are paid for. The scene's signals and times play no part, and may be left out. Where a
    source's receivers turn out to lie in deep shadow, or the scene resonates, a finer mesh is solved too.

    Args:
        scene: The regions, the sources and the receivers.
        frequencies: One frequency or several, in cycles per unit of time.
        tolerance: Bounds `max |u - exact| / max |exact|` over the receivers, for each source and frequency. The default
            is the scene's own.
        verify: Whether to solve again without any override and with a hundredth of the tolerance (in 3D, a tenth), and
            to store the difference as `Harmonic.estimated_error`.
        progress: Whether to report on standard error.
        devices: "all", or a list of JAX devices, among which the frequencies are shared.
    """
    with reporting(progress):
        *_, result = growing_harmonics(scene, frequencies, tolerance, verify, progress, devices)
    return result


def growing_harmonics(
    scene: Scene, frequencies: ArrayLike, tolerance: float | None, verify: bool, progress: bool, devices: Devices
) -> Iterator[Harmonic]:
    """The steps of `harmonic`: a result, and then, if asked, the same with its error."""
    request = Request.steady(scene, tolerance, devices)
    values = positive_frequencies(frequencies)
    distinct, places = np.unique(values, return_inverse=True)
    groups = plan_groups(request, distinct)
    show_notes(groups[0].mesh.notes, progress)
    finer_groups = plan_groups(request.for_verifying(), distinct) if verify else None  # refused before any work

    found = _solve(groups, distinct, "", progress)
    as_run = scene.replace(solver=dataclasses.replace(scene.solver, tolerance=request.tolerance))
    result = Harmonic(as_run, values, found.total[places], found.incident[places], found.unknowns[places])
    yield result

    if finer_groups is not None:
        finer = _solve(finer_groups, distinct, " to verify", progress).total[places]
        error = measured_error(result.total, finer, request.tolerance, axis=2)
        yield dataclasses.replace(result, estimated_error=error)


def _solve(groups: list[Group], frequencies: Float[np.ndarray, " frequency"], purpose: str, progress: bool) -> Harmonic:
    """One group's system is held at a time. The groups are used up."""
    request = groups[0].request
    shape = len(frequencies), len(request.scene.sources), len(request.layout.receivers)
    total, incident, unknowns = np.zeros(shape, complex), np.zeros(shape, complex), np.zeros(len(frequencies), int)
    while groups:
        group = groups.pop(0)
        is_first_try = group.request.tolerance == request.tolerance
        group.mesh.warn_if_out_of_reach(request.tolerance)
        probes = group.can_be_probed and not group.mesh.is_out_of_reach
        show_notes([_UNPROBED] if not (probes or group.mesh.is_out_of_reach) else [], progress)
        found = steady_fields(group, purpose if is_first_try else f" more finely{purpose}", progress, probes)
        total[group.members], incident[group.members] = found.total, found.incident
        unknowns[group.members] = group.mesh.dofs.count
        if group.mesh.dofs.count and not group.mesh.is_out_of_reach:
            groups += _finer_groups(group, frequencies, request.tolerance / _magnification(group, found))
    return Harmonic(request.scene, frequencies, total, incident, unknowns)


def _magnification(group: Group, found: SteadyFields) -> Float[np.ndarray, " member"]:
    """By how much a shadow or a resonance may lift each frequency's error above the tolerance of its plan."""
    of_shadow = STEADY.shadow / shadow_depth(found.total, found.incident, axis=2).min(axis=1)
    of_resonance = found.phase / (STEADY.spare_ringing * group.phase)
    largest = np.maximum(1, np.maximum(of_shadow, of_resonance))
    return group.request.devices.gather(largest.tolist()).max(axis=0)  # processes may differ in the last digits


def _finer_groups(
    group: Group, frequencies: Float[np.ndarray, " frequency"], needed: Float[np.ndarray, " member"]
) -> list[Group]:
    """Plans for the members that need a tighter tolerance than they had. Those that cannot get it are warned of."""
    is_short = needed < group.request.tolerance
    is_served = is_short & (needed >= FINEST_TOLERANCE)
    finer: list[Group] = []
    while is_served.any() and not finer:
        tightest = needed[is_served].min()
        finer = _refined(group, frequencies, group.members[is_served], max(tightest / _MARGIN, FINEST_TOLERANCE))
        if not finer:
            is_served &= needed > STEADY.retreat * tightest
    if np.any(is_short & ~is_served):
        _warn_of(frequencies[group.members[is_short & ~is_served]])
    return finer


def _refined(
    group: Group, frequencies: Float[np.ndarray, " frequency"], members: Int[np.ndarray, " member"], tolerance: float
) -> list[Group]:
    """Nothing if the plans are too large, or if an override keeps the mesh as it was."""
    try:
        finer = plan_groups(dataclasses.replace(group.request, tolerance=tolerance), frequencies, members)
    except PlanError:
        return []
    is_stuck = finer[0].mesh.shortfall > 1 and finer[0].mesh.dofs.count <= group.mesh.dofs.count
    affordable = max(STEADY.cheap_retry, STEADY.dearest_retry * sum(group.system.effort))
    return [] if is_stuck or sum(sum(one.system.effort) for one in finer) > affordable else finer


def _warn_of(frequencies: Float[np.ndarray, " frequency"]) -> None:
    named = ", ".join(f"{frequency:.8g}" for frequency in frequencies[:_MOST_NAMED])
    others = f" and {len(frequencies) - _MOST_NAMED} more" if len(frequencies) > _MOST_NAMED else ""
    message = (
        f"At the frequency {named}{others}, a source's receivers lie in deep shadow or the scene resonates sharply. A "
        "plan that is fine enough is out of reach, so the error may exceed the tolerance. Remove any override, add a "
        "receiver where the wave arrives, or give the materials some loss."
    )
    warnings.warn(message, AccuracyWarning, stacklevel=6)
