"""A small system with room to spare on every axis, so that the systems of similar shapes share one compiled program."""

import dataclasses
from collections.abc import Callable

import jax
import numpy as np
from jaxtyping import Int

from .._support import Sizes, jax_array, padded
from ..bem import TILE, Moments, PanelKernel, Tiles
from ._elimination import Elimination
from ._matrices import Matrices
from ._probes import PlaneWaves
from ._system import System

_MOST_UNKNOWNS = 2500  # beyond them the padding costs more than a compilation
_BATCH_ENTRIES, _LARGEST_BATCH = 2**22, 8

Targets = Int[np.ndarray, "..."]


def with_room(system: System, sizes: Sizes) -> System:
    """The same solutions, followed by zeros. A system that is large, compressed or revolved is left as it is."""
    matrices, potentials, count = system.matrices, system.potentials, len(system.is_dirichlet)
    kernel, operators, tiles = matrices.kernel, matrices.moments, matrices.tiles
    if not (isinstance(kernel, PanelKernel) and isinstance(operators, Moments) and isinstance(potentials, Moments)):
        return system
    if system.iterates or system.readout is not None or count > _MOST_UNKNOWNS:
        return system
    planes = system.planes if system.planes.probe.size else None
    needed = {"unknown": count, "run": len(tiles.runs), "tile": len(tiles.row), "panel": kernel.panel_count}
    needed |= {"sparse": len(matrices.sparse.entry), "reading": len(system.interface_receivers.value)}
    needed |= _steps("operators", operators) | _steps("potentials", potentials)
    needed |= dict(zip(_PLANE_AXES, _plane_sizes(planes), strict=True))
    size = sizes.holding(needed)

    unknowns, stored, probes = size["unknown"], size["tile"] * TILE**2, len(system.probe_region)
    roomy_tiles = Tiles(
        runs=jax_array(padded(tiles.runs, size["run"])),
        region=jax_array(padded(tiles.region, size["run"])),
        row=jax_array(padded(tiles.row, size["tile"])),
        column=jax_array(padded(tiles.column, size["tile"])),
        unknown_count=unknowns,
    )
    roomy_matrices = Matrices(
        kernel=kernel.with_panels(size["panel"]),
        moments=_longer(operators, "operators", size, stored, lambda targets: targets),
        sparse=jax.tree.map(lambda values: jax_array(padded(values, size["sparse"])), matrices.sparse),
        tiles=roomy_tiles,
        is_dirichlet=jax_array(padded(system.is_dirichlet, unknowns)),
        distant=None,
    )
    return dataclasses.replace(
        system,
        matrices=roomy_matrices,
        solver=Elimination.at_once(roomy_tiles, count),
        potentials=_longer(
            potentials, "potentials", size, probes * unknowns, lambda own: own // count * unknowns + own % count
        ),
        planes=_roomy_planes(system.planes, [size[axis] if planes else 0 for axis in _PLANE_AXES], count, unknowns),
        interface_receivers=jax.tree.map(
            lambda values: jax_array(padded(values, size["reading"])), system.interface_receivers
        ),
        batch=int(np.clip(_BATCH_ENTRIES // stored, 1, _LARGEST_BATCH)),
    )


def _steps(name: str, moments: Moments) -> dict[str, int]:
    return {f"{name} {use}": len(rows) for use, (rows, _) in enumerate(moments.uses)}


def _longer(
    moments: Moments, name: str, size: dict[str, int], entries: int, renumber: Callable[[Targets], Targets]
) -> Moments:
    """Targets that were out of range stay so, and all of the further steps' are."""
    uses = []
    for use, (rows, old_targets) in enumerate(moments.uses):
        steps, targets = size[f"{name} {use}"], np.asarray(old_targets)
        targets = np.where(targets < moments.size, renumber(targets), entries)
        uses.append((jax_array(padded(rows, steps)), jax_array(padded(targets, steps, fill=entries), np.int32)))
    return Moments(jax_array(padded(moments.weights, size[f"{name} 0"])), tuple(uses), entries)


_PLANE_AXES = "element", "node", "function"


def _plane_sizes(planes: PlaneWaves | None) -> tuple[int, ...]:
    return (0, 0, 0) if planes is None else (len(planes.points), *planes.functions.shape[1:])


def _roomy_planes(planes: PlaneWaves, sizes: list[int], count: int, unknowns: int) -> PlaneWaves:
    """Without plane waves their rule is cut down to nothing."""
    elements, nodes, functions = sizes

    def resized(values: jax.Array | np.ndarray, *shape: int | None, fill: float | None = 0) -> jax.Array:
        return jax_array(padded(np.asarray(values)[tuple(slice(size) for size in shape)], *shape, fill=fill))

    numbers = np.asarray(planes.unknowns)
    return dataclasses.replace(
        planes,
        points=resized(planes.points, elements, nodes, fill=None),
        normals=resized(planes.normals, elements, nodes),
        neumann_weight=resized(planes.neumann_weight, elements, nodes),
        functions=resized(planes.functions, None, nodes, functions),
        signs=resized(planes.signs, None, elements, functions),
        unknowns=resized(np.where(numbers < count, numbers, unknowns), None, elements, functions, fill=unknowns),
    )
