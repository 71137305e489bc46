"""The treecode as compiled code uses it.

The poles are stored in blocks of `BLOCK`. A task is the field of one block at `RUN` points.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import even_batches
from ..common import Green, Kernel, Moments
from ..compression import Poles, real_times

BLOCK = 32
RUN = 64
MOST_COLUMNS = 8  # sets of Cauchy data that share one evaluation of the kernel

Strengths = Complex[Array, "block BLOCK column"]
Fields = Complex[Array, "point column"]


class Stage(NamedTuple):
    """A real sparse matrix in dense tiles. It gives the strengths of the next blocks from the values so far: the
    Cauchy data, and then the strengths of all earlier stages."""

    tiles: Float[Array, "tile BLOCK input"]
    inputs: Int[Array, "tile input"]
    block: Int[Array, " tile"]  # counted within the stage
    blocks: Int[Array, " own"]  # all of those


class Tasks(NamedTuple):
    """A round gathers its strengths at once, and a step does several tasks. Padding has a `length` of 0."""

    block: Int[Array, "*task"]
    shell: Int[Array, "*task"]
    points: Int[Array, "*task RUN"]
    length: Int[Array, "*task"]  # how many of the points are no padding


class Near(NamedTuple):
    """The sparse matrix of the near pairs."""

    kernel: Kernel
    moments: Moments
    point: Int[Array, " entry"]
    datum: Int[Array, " entry"]


class Treecode(eqx.Module):
    """A datum is one region's Cauchy datum for one unknown. A shell is a range of distances in one region, which one
    expansion of the kernel serves."""

    near: Near
    stages: list[Stage]
    poles: Poles[Array]  # (block, BLOCK)
    tasks: Tasks  # (round, step, task)
    shell_region: Int[Array, " shell"]
    shell_middle: Float[Array, " shell"]
    datum_region: Int[Array, " datum"]
    datum_unknown: Int[Array, " datum"]
    points: Float[Array, "point dimension"]
    green: Green = eqx.field(static=True)

    def __call__(self, sigma: Complex[Array, " region"], data: Complex[Array, "datum column"]) -> Fields:
        """`sign (S phi - D psi)`. It is linear in the `data`, and JAX can transpose it."""
        entries = self.near.moments.contract(self.near.kernel(sigma[None]))[0]
        expansions = self.green.expand(sigma[self.shell_region], self.shell_middle)

        def of_some(some: Complex[Array, "datum some"]) -> Fields:
            products = entries[:, None] * some[self.near.datum]
            near = jax.ops.segment_sum(products, self.near.point, len(self.points), indices_are_sorted=True)
            return self._with_distant(near, expansions, self._strengths(some))

        batches = even_batches(data.shape[1], MOST_COLUMNS)
        fields = jax.lax.map(of_some, data[:, batches].swapaxes(0, 1))
        return fields.swapaxes(0, 1).reshape(len(self.points), -1)[:, : data.shape[1]]

    def _strengths(self, data: Complex[Array, "datum column"]) -> Strengths:
        values, columns = data, data.shape[1]
        for stage in self.stages:
            shares = real_times(stage.tiles, values[stage.inputs])
            strengths = jax.ops.segment_sum(shares, stage.block, len(stage.blocks), indices_are_sorted=True)
            values = jnp.concatenate([values, strengths.reshape(-1, columns)])
        return values[len(data) :].reshape(-1, BLOCK, columns)

    def _with_distant(self, fields: Fields, expansions: Complex[Array, "shell term"], strengths: Strengths) -> Fields:
        """The kernels are computed again for a derivative, and never kept."""

        @jax.checkpoint
        def of_step(tasks: Tasks, own: Complex[Array, "task BLOCK column"]) -> Complex[Array, "task RUN column"]:
            poles, points = self.poles.take(tasks.block), self.points[tasks.points]
            kernels = jax.vmap(self._fields_of_poles)(expansions[tasks.shell], poles, points)
            is_wanted = jnp.arange(RUN) < tasks.length[:, None]
            return jnp.where(is_wanted[..., None], jnp.einsum("tpq,tpc->tqc", kernels, own), 0)

        def add_step(total: Fields, step: tuple[Tasks, Array]) -> tuple[Fields, None]:
            return total.at[step[0].points].add(of_step(*step), mode="promise_in_bounds"), None

        def add_round(total: Fields, tasks: Tasks) -> tuple[Fields, None]:
            return jax.lax.scan(add_step, total, (tasks, strengths[tasks.block]))

        return jax.lax.scan(add_round, fields, self.tasks)[0] if self.tasks.block.size else fields

    def _fields_of_poles(
        self, expansion: Complex[Array, " term"], poles: Poles[Array], points: Float[Array, "RUN dimension"]
    ) -> Complex[Array, "BLOCK RUN"]:
        """`m G(r) - r G'(r) d . (x - y) / r^2`, for a pole at `y` with the strengths `m` and `d`."""
        axes = range(points.shape[1])
        offset = [points[:, k] - poles.position[:, k, None] for k in axes]
        square = sum(offset[k] * offset[k] for k in axes)
        along_dipole = sum(poles.dipole[:, k, None] * offset[k] for k in axes)
        single, double = self.green(expansion, jnp.sqrt(square))
        return single * poles.monopole[:, None] + double * (along_dipole / square)
