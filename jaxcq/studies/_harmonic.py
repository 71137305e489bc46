"""The steady state at single frequencies, solved again more finely where a shadow or a resonance calls for it."""

import dataclasses
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int
from numpy.typing import ArrayLike

from .._support import AccuracyWarning, Devices, PlanError, reporting
from ..calibration import LAYERS, STEADY
from ..io import RESPONSE_FILE, StoredResponse, paraview_steady_maps, read_response, write_response
from ..model import Field, SteadyFields, admit_pixels, for_pixels, in_steady_state, mirror_echoes, steady_fields
from ..planning import FINEST_TOLERANCE, Group, Request, plan_groups, positive_frequencies
from ..scene import Grid, Pixels, Scene, layout_of
from ._checks import checked_grid, measured_error, shadow_depth, show_notes
from ._result import Writer, write_files, write_text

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
        maps: The total field on a grid of pixels, if it was asked for.
    """

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Write `response.csv`, `response.nc`, `response.png` and `scene.png` into a directory.

        Maps add `maps.png`, and in 3D files for ParaView. Files from an earlier run are replaced only when all the new
        ones are ready.
        """
        from ..plot import draw_response, draw_scene, draw_steady_maps, save_figure

        scene, frequencies = self.scene, self.frequencies
        files: dict[str, Writer] = {
            "response.csv": lambda path: write_response(path, self),
            RESPONSE_FILE: lambda path: self.to_xarray().to_netcdf(path, engine="h5netcdf"),
            "response.png": lambda path: save_figure(draw_response(scene, frequencies, self.total), path),
            "scene.png": lambda path: save_figure(draw_scene(scene), path),
        }
        if (maps := self.maps) is not None:
            files["maps.png"] = lambda path: save_figure(draw_steady_maps(scene, frequencies, maps), path)
            for name, text in paraview_steady_maps(scene, frequencies, maps).items() if maps.slice else ():
                files[f"paraview/{name}"] = partial(write_text, text)
        write_files(Path(directory), files)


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
    maps: Grid | bool = False,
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
        maps: A `Grid`, or True for the default one. It adds the total field there, from the same solves.
    """
    with reporting(progress):
        *_, result = growing_harmonics(scene, frequencies, tolerance, verify, maps, progress, devices)
    return result


def growing_harmonics(
    scene: Scene,
    frequencies: ArrayLike,
    tolerance: float | None,
    verify: bool,
    maps: Grid | bool,
    progress: bool,
    devices: Devices,
) -> Iterator[Harmonic]:
    """The steps of `harmonic`: a result, then the same with its error, then with maps, as asked."""
    request, grid = Request.steady(scene, tolerance, devices), checked_grid("maps", maps)
    pixels = grid and Pixels.of(grid, layout_of(scene))
    values = positive_frequencies(frequencies)
    distinct, places = np.unique(values, return_inverse=True)
    groups = plan_groups(for_pixels(request, pixels, has_frames=False) if pixels else request, distinct)
    show_notes([*groups[0].mesh.notes, *layout_of(scene).notes], progress)
    finer_groups = plan_groups(request.for_verifying(), distinct) if verify else None  # refused before any work
    if pixels:
        admit_pixels(request, groups[0].system.need, pixels, pictures=2 * len(values))

    found, fields = _beyond_the_sponge(groups, distinct, "", progress)
    as_run = scene.replace(solver=dataclasses.replace(scene.solver, tolerance=request.tolerance))
    result = Harmonic(as_run, values, found.total[places], found.incident[places], found.unknowns[places])
    yield result

    if finer_groups is not None:
        finer = _beyond_the_sponge(finer_groups, distinct, " to verify", progress)[0].total[places]
        error = measured_error(result.total, finer, request.tolerance, axis=2)
        result = dataclasses.replace(result, estimated_error=error)
        yield result

    if pixels:
        yield dataclasses.replace(result, maps=in_steady_state([fields[k] for k in places], pixels, progress))


def _beyond_the_sponge(
    groups: list[Group], frequencies: Float[np.ndarray, " frequency"], purpose: str, progress: bool
) -> tuple[Harmonic, dict[int, tuple[Field, int]]]:
    """As `_solve`. Layers are cut off ever farther out, until that no longer changes the response."""
    request = groups[0].request
    found, fields = _solve(groups, frequencies, purpose, progress)
    if request.layout.closure is None:
        return found, fields
    change, remedy = np.full(len(frequencies), np.inf), "A layer may guide a wave near its cut-off. Give it some loss."
    for scale in LAYERS.sponge_scales[1:]:
        pending = np.flatnonzero(change > request.tolerance)
        if not len(pending):
            break
        try:
            wider = plan_groups(dataclasses.replace(request, sponge_scale=scale), frequencies, pending)
        except PlanError as error:
            remedy = str(error)
            break
        new, new_fields = _solve(wider, frequencies, f" on wider layers{purpose}", progress)
        peaks = np.maximum(np.abs(new.total[pending]).max(axis=2), 1e-300)
        changes = np.max(np.abs(new.total - found.total)[pending].max(axis=2) / peaks, axis=1)
        change[pending] = request.devices.gather(changes.tolist()).max(axis=0)
        found.total[pending], found.unknowns[pending] = new.total[pending], new.unknowns[pending]
        fields |= new_fields
    if change.max() > request.tolerance:
        state = f"changed the response by {change.max():.1g}" if change.max() < np.inf else "could not be checked"
        message = f"At the frequency {frequencies[change.argmax()]:.8g}, where the layers are cut off {state}. {remedy}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return found, fields


def _solve(
    groups: list[Group], frequencies: Float[np.ndarray, " frequency"], purpose: str, progress: bool
) -> tuple[Harmonic, dict[int, tuple[Field, int]]]:
    """And for a window, each frequency's field and its place in that. One group's system is held at a time.

    The groups are used up.
    """
    request = groups[0].request
    fields: dict[int, tuple[Field, int]] = {}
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
        if found.field is not None:
            fields |= {member: (found.field, place) for place, member in enumerate(group.members.tolist())}
        if group.mesh.dofs.count and not group.mesh.is_out_of_reach:
            groups += _finer_groups(group, frequencies, request.tolerance / _magnification(group, found))
    return Harmonic(request.scene, frequencies, total, incident, unknowns), fields


def _magnification(group: Group, found: SteadyFields) -> Float[np.ndarray, " member"]:
    """By how much a shadow or a resonance may lift each frequency's error above the tolerance of its plan."""
    of_shadow = STEADY.shadow / shadow_depth(found.total, np.abs(found.incident) + mirror_echoes(group), axis=2).min(
        axis=1
    )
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
