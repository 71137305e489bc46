"""Moments as a differentiable function of geometry, with the mesh and the cells held fixed.

Every edge of the skeleton moves by a similarity, so a point `vertex + offset` on it goes to
`vertex + shift + offset (1 + stretch)` with a complex `stretch`. The cells' rules are cut into subcells of
one size, and all elements are padded to one degree, so that a single compiled loop does all integrals.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ..._support import Values, groups, jax_array, join
from ...geometry.curves import CurveElements, walk
from ..common import RADIAL_FUNCTIONS, WIDTH, Moments, Tensor, pack, take
from ._cells import parameters
from ._forms import Form, Job, PointForm
from ._integrals import Batch, Rule, gauss_rule
from ._kernel import PanelIndex
from ._pairs import Path, separation

_SUBCELL_SIDE = 10  # Gauss points along each side of a subcell
_SUBCELLS_AT_A_TIME = 32


class Motion(NamedTuple):
    shift: Complex[Values, " place"]  # of the skeleton's vertices, then of the points
    stretch: Complex[Values, " edge+1"]  # of the skeleton's edges, then a zero for the points


class _Attachment(NamedTuple, Generic[Tensor]):
    """How the start of a path follows a `Motion`."""

    vertex: Int[Tensor, "subcell 1 1"]
    edge: Int[Tensor, "subcell 1 1"]
    offset: Complex[Tensor, "subcell 1 1"]  # from the vertex to the start of the path


class _Subcells(NamedTuple, Generic[Tensor]):
    batch: Batch[Tensor]
    test: _Attachment[Tensor]
    trial: _Attachment[Tensor]
    rotation: Complex[Tensor, "subcell 1 1"]  # from the scene's axes to the pair's
    sign: Int[Tensor, "subcell 1 1"]
    leeway: Float[Tensor, "subcell 2 2"]  # of x - y at the corners


def _moved(subcells: _Subcells[Array], motion: Motion) -> Batch[Array]:
    """A tangent takes the whole factor `1 + stretch`, which scales lengths and normals as they must."""
    pairs, test, trial = subcells.batch.pairs, subcells.test, subcells.trial
    test_stretch, trial_stretch = motion.stretch[test.edge], motion.stretch[trial.edge]
    by_stretches = test.offset * test_stretch - trial.offset * trial_stretch
    # The vertices' shifts are subtracted first, so that elements near one vertex keep their digits.
    gap_change = (motion.shift[test.vertex] - motion.shift[trial.vertex]) + by_stretches
    moved_pairs = pairs._replace(
        test=pairs.test._replace(tangent=pairs.test.tangent * (1 + test_stretch)),
        trial=pairs.trial._replace(tangent=pairs.trial.tangent * (1 + trial_stretch)),
        gap=pairs.gap + subcells.rotation * gap_change,
    )
    return subcells.batch._replace(pairs=moved_pairs)


class MovingMoments(eqx.Module):
    subcells: _Subcells[Array]  # each array has a further first axis, of the steps of the loop
    slots: Int[Array, "step subcell entry"]  # out of range for padding
    integrals: Callable[[Batch[Array], tuple[int, int], int], list[Array]] = eqx.field(static=True)
    degree: int = eqx.field(static=True)
    shape: tuple[int, int, int] = eqx.field(static=True)  # of the weights

    def weights(self, motion: Motion) -> Float[Array, "chunk WIDTH term"]:
        """The weights of the `Moments` after a motion."""
        chunks, _, terms = self.shape

        @jax.checkpoint
        def values(subcells: _Subcells[Array], motion: Motion) -> Float[Array, "subcell entry term"]:
            blocks = self.integrals(_moved(subcells, motion), (self.degree, self.degree), terms)
            return subcells.sign * jnp.concatenate([block.reshape(len(block), -1, terms) for block in blocks], axis=1)

        def add(total: Array, step: tuple[_Subcells[Array], Array]) -> tuple[Array, None]:
            subcells, slots = step
            return total.at[slots].add(values(subcells, motion), mode="drop"), None

        total, _ = jax.lax.scan(add, jnp.zeros((chunks * WIDTH, terms)), (self.subcells, self.slots))
        return total.reshape(self.shape)

    def allows(self, motion: Motion) -> Bool[Array, ""]:
        """Whether the vectors between interacting points all change by less than their leeway."""

        def without_steps(values: Array) -> Array:
            return values.reshape(len(values) * values.shape[1], *values.shape[2:])

        subcells = jax.tree.map(without_steps, self.subcells)
        change = _corners(_moved(subcells, motion)) - _corners(subcells.batch)
        return jnp.all(jnp.abs(change) <= subcells.leeway)


def _corners(batch: Batch[Tensor]) -> Complex[Tensor, "subcell 2 2"]:
    """`x - y` at the outermost nodes of each subcell."""
    u, v = batch.u.x[:, [0, -1]], batch.v.x[:, [0, -1]]
    s, t, _ = parameters(batch.cells, u[:, :, None], v[:, None, :])
    return separation(batch.pairs, s, t)[0]


def moving_moments(form: Form, panels: PanelIndex) -> tuple[Moments, MovingMoments | None]:
    """The layout of the moments, with no weights yet, and what computes those."""
    degree = int(form.dofs.degree.max())
    by_job = [_subcells(form, job, panels, degree) for job in form.jobs()]
    if not by_job:
        return Moments.empty(form.size), None
    subcells, keys = join(by_job)
    count, entries = keys.shape
    distinct, which = np.unique(keys[keys >= 0], return_inverse=True)
    packing = pack(*np.divmod(distinct, form.size))

    # The last step is filled up with copies of the last subcell, whose slots are out of range.
    padded_count = count + -count % _SUBCELLS_AT_A_TIME
    slots = np.full((padded_count, entries), packing.targets.size, np.int32)
    slots[:count][keys >= 0] = packing.slots[which]
    steps = np.minimum(np.arange(padded_count), count - 1).reshape(-1, _SUBCELLS_AT_A_TIME)
    moving = MovingMoments(
        subcells=jax.tree.map(lambda values: jax_array(values[steps]), subcells),
        slots=jax_array(slots.reshape(*steps.shape, -1)),
        integrals=form.integrals,
        degree=degree,
        shape=(len(packing.rows), WIDTH, panels.terms),
    )
    use = jax_array(packing.rows), jax_array(packing.targets)
    return Moments(weights=jax_array(np.zeros(0)), uses=(use,), size=form.size), moving


def _subcells(
    form: Form, job: Job, panels: PanelIndex, degree: int
) -> tuple[_Subcells[np.ndarray], Int[np.ndarray, "subcell entry"]]:
    """A job's subcells, and the key `row * size + target` of each moment, or -1."""
    elements = form.dofs.elements
    resolution = panels.resolutions[job.region]
    of_points = isinstance(form, PointForm)
    cells = job.refined_cells(resolution)
    cell, u, v = _cut_rules(cells.orders, side_u=1 if of_points else _SUBCELL_SIDE, side_v=_SUBCELL_SIDE)
    cells = take(cells, cell)
    pairs = take(job.pairs, (cells.pair, None, None))

    sign, blocks = form.entries(job.region, pairs, (degree, degree))
    first_rows = RADIAL_FUNCTIONS * panels.number(job.region, cells.lower)[:, None]
    keys = []
    for radial, targets in blocks:
        targets = targets.reshape(len(cell), -1)
        keys.append(np.where(targets < 0, -1, (first_rows + radial) * form.size + targets))

    batch = Batch(pairs, cells, resolution.upper(cells.lower), u, v)
    trial, rotation = _attach(elements, pairs.trial)
    subcells = _Subcells(
        batch=batch,
        test=_attach_points(elements, pairs.test) if of_points else _attach(elements, pairs.test)[0],
        trial=trial,
        rotation=rotation,
        sign=sign[:, None, None],
        leeway=resolution.leeway(np.abs(_corners(batch))),
    )
    return subcells, np.hstack(keys)


def _cut_rules(
    orders: Int[np.ndarray, "cell 2"], side_u: int, side_v: int
) -> tuple[Int[np.ndarray, " subcell"], Rule[np.ndarray], Rule[np.ndarray]]:
    """Round each cell's orders up to whole subcells. Returns each subcell's cell, and its nodes in `u` and in `v`."""

    def cut(count: int, side: int, which: np.ndarray) -> Rule[np.ndarray]:
        return Rule(*(values.reshape(count, side)[which] for values in gauss_rule(count * side)))

    counts = np.ceil(orders / [side_u, side_v]).astype(int)
    found = []
    for group in groups(*counts.T):
        count_u, count_v = counts[group[0]]
        grids = np.meshgrid(group, np.arange(count_u), np.arange(count_v), indexing="ij")
        cell, which_u, which_v = (grid.ravel() for grid in grids)
        found.append((cell, cut(count_u, side_u, which_u), cut(count_v, side_v, which_v)))
    return join(found)


def _attach(
    elements: CurveElements, path: Path[np.ndarray]
) -> tuple[_Attachment[np.ndarray], Complex[np.ndarray, "subcell 1 1"]]:
    """Where a path starts, and the rotation from the scene's axes to its own."""
    element = path.number
    end = np.round(path.base).astype(int)
    tangent = elements.tangent[element, end]
    position, velocity = walk(path.base - end, path.length, path.curvature, elements.polynomial[element, end])
    offset = elements.offset[element, end] + tangent * position
    rotation = path.tangent / (tangent * velocity)
    return _Attachment(elements.vertex[element, end], elements.edge[element], offset), rotation


def _attach_points(elements: CurveElements, path: Path[np.ndarray]) -> _Attachment[np.ndarray]:
    """A point has a shift of its own, and the last stretch, which is zero."""
    return _Attachment(
        vertex=len(elements.interfaces.vertices) + path.number,
        edge=np.full_like(path.number, -1),
        offset=np.zeros_like(path.tangent),
    )
