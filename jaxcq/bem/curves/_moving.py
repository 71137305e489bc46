"""Moments as a differentiable function of geometry, with the mesh and the cells held fixed.

Every edge of the skeleton moves by a similarity, so a point `vertex + offset` on it goes to
`vertex + shift + offset (1 + stretch)` with a complex `stretch`. The cells' rules are cut into patches of
one size, and all elements are padded to one degree, so that a single compiled loop does all integrals.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._support import groups, jax_array, join
from ...geometry.curves import CurveElements, walk
from ..common import RADIAL_FUNCTIONS, WIDTH, Moments, pack
from . import _cells
from ._assembly import Form, Job, PointForm
from ._integrals import Batch, Nodes
from ._kernel import PanelIndex
from ._pairs import Path

_PATCH = 10  # Gauss points along each side of a patch
_PATCHES_AT_A_TIME = 32


class Motion(NamedTuple):
    shift: Any  # complex: of the skeleton's vertices, then of the points
    stretch: Any  # complex: of the skeleton's edges, then a zero for the points


class _Attachment(NamedTuple):
    vertex: Any
    edge: Any
    offset: Any  # from the vertex to the start of the path


class _Patches(NamedTuple):
    batch: Batch
    test: _Attachment
    trial: _Attachment
    rotation: Any  # from the scene's axes to the pair's
    sign: Any
    leeway: Any

    def moved(self, motion: Motion) -> Batch:
        """A tangent takes the whole factor `1 + stretch`, which scales lengths and normals as they must."""
        test, trial, gap = self.batch.pairs
        pairs = self.batch.pairs._replace(
            test=test._replace(tangent=test.tangent * (1 + motion.stretch[self.test.edge])),
            trial=trial._replace(tangent=trial.tangent * (1 + motion.stretch[self.trial.edge])),
            gap=gap + self.rotation * self._parting(motion),
        )
        return self.batch._replace(pairs=pairs)

    def _parting(self, motion: Motion) -> Any:
        """The vertices' shifts are subtracted first, so that elements near one vertex keep their digits."""
        test, trial = self.test, self.trial
        stretches = test.offset * motion.stretch[test.edge] - trial.offset * motion.stretch[trial.edge]
        return (motion.shift[test.vertex] - motion.shift[trial.vertex]) + stretches


class MovingMoments(eqx.Module):
    patches: _Patches  # each array (step, patch, ...)
    slots: Array  # (step, patch, entry); out of range for padding
    integrals: Callable[..., list[Any]] = eqx.field(static=True)
    degree: int = eqx.field(static=True)
    shape: tuple[int, int, int] = eqx.field(static=True)  # of the weights

    def weights(self, motion: Motion) -> Array:
        terms = self.shape[-1]

        @jax.checkpoint
        def values(patches: _Patches, motion: Motion) -> Array:
            blocks = self.integrals(patches.moved(motion), (self.degree, self.degree), terms)
            return patches.sign * jnp.concatenate([b.reshape(len(b), -1, terms) for b in blocks], axis=1)

        def add(total: Array, step: tuple[_Patches, Array]) -> tuple[Array, None]:
            return total.at[step[1]].add(values(step[0], motion), mode="drop"), None

        total = jnp.zeros((self.shape[0] * WIDTH, terms))
        return jax.lax.scan(add, total, (self.patches, self.slots))[0].reshape(self.shape)

    def allows(self, motion: Motion) -> Array:
        """Whether the vectors between interacting points all change by less than their leeway."""
        patches = jax.tree.map(
            lambda values: values.reshape(len(values) * values.shape[1], *values.shape[2:]), self.patches
        )
        return jnp.all(jnp.abs(_corners(patches.moved(motion)) - _corners(patches.batch)) <= patches.leeway)


def _corners(batch: Batch) -> Any:
    """`x - y` at the outermost nodes of each patch."""
    u, v = (nodes.x[:, [0, -1]] for nodes in (batch.u, batch.v))
    return batch.pairs.separation(*batch.cells.at(u[:, :, None], v[:, None, :])[:2])[0]


def prepare(form: Form, panels: PanelIndex) -> tuple[Moments, MovingMoments | None]:
    """The layout of the moments, with no weights yet, and what computes those."""
    degree = int(form.dofs.degree.max())
    parts = [_patches(form, job, panels, degree) for job in form.jobs()]
    if not parts:
        return Moments.empty(form.size), None
    patches, keys = join(parts)
    distinct, which = np.unique(keys[keys >= 0], return_inverse=True)
    places, rows, targets = pack(*np.divmod(distinct, form.size))
    slots = np.full((len(keys) + -len(keys) % _PATCHES_AT_A_TIME, keys.shape[1]), targets.size, np.int32)
    slots[: len(keys)][keys >= 0] = places[which]
    steps = np.minimum(np.arange(len(slots)), len(keys) - 1).reshape(-1, _PATCHES_AT_A_TIME)
    moving = MovingMoments(
        jax.tree.map(lambda values: jax_array(values[steps]), patches),
        jax_array(slots.reshape(*steps.shape, -1)),
        form.integrals,
        degree,
        (len(rows), WIDTH, panels.terms),
    )
    return Moments(jax_array(np.zeros(0)), ((jax_array(rows), jax_array(targets)),), form.size), moving


def _patches(form: Form, job: Job, panels: PanelIndex, degree: int) -> tuple[_Patches, np.ndarray]:
    """A job's patches, and the key `row * size + target` (patch, entry) of each moment, or -1."""
    elements, resolution = form.dofs.elements, panels.resolutions[job.region]
    cells = _cells.refine(job.pairs, job.cells, resolution, job.degrees + 1)
    sides = np.array([1 if isinstance(form, PointForm) else _PATCH, _PATCH])
    counts, pieces = -(-cells.orders // sides), []
    for group in groups(*counts.T):
        cell, *index = (k.ravel() for k in np.meshgrid(group, *map(np.arange, counts[group[0]]), indexing="ij"))
        rules = [Nodes.gauss(count * side) for count, side in zip(counts[group[0]], sides, strict=True)]
        u, v = (
            Nodes(*(x.reshape(-1, side)[k] for x in rule)) for rule, side, k in zip(rules, sides, index, strict=True)
        )
        pieces.append((cell, u, v))
    cell, u, v = join(pieces)
    cells = cells.take(cell)
    pairs = job.pairs.take((cells.pair, None, None))

    trial, rotation = _attach(elements, pairs.trial)
    if isinstance(form, PointForm):
        point = pairs.test.index
        test = _Attachment(len(elements.interfaces.vertices) + point, np.full_like(point, -1), np.zeros_like(pairs.gap))
    else:
        test = _attach(elements, pairs.test)[0]
    sign, blocks = form.entries(job.region, pairs.test.index.ravel(), pairs.trial.index.ravel(), (degree, degree))
    rows, keys = RADIAL_FUNCTIONS * panels.number(job.region, cells.lower)[:, None], []
    for kind, targets in blocks:
        targets = targets.reshape(len(cell), -1)
        keys.append(np.where(targets < 0, -1, (rows + kind) * form.size + targets))
    batch = Batch(pairs, cells, resolution.upper(cells.lower), u, v)
    leeway = resolution.leeway(np.abs(_corners(batch)))
    return _Patches(batch, test, trial, rotation, sign[:, None, None], leeway), np.hstack(keys)


def _attach(elements: CurveElements, path: Path) -> tuple[_Attachment, np.ndarray]:
    """Where a path starts, and the rotation from the scene's axes to its own."""
    e, end = path.index, np.round(path.base).astype(int)
    position, velocity = walk(path.base - end, path.length, path.curvature, elements.polynomial[e, end])
    offset = elements.offset[e, end] + elements.tangent[e, end] * position
    rotation = path.tangent / (elements.tangent[e, end] * velocity)
    return _Attachment(elements.vertex[e, end], elements.edge[e], offset), rotation
