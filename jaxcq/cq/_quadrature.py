"""Convolution quadrature of any transfer function."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .._support import JaxcqError, Tables, check, jax_array, raise_if, require_x64
from ._dft import dft, factors
from ._marching import convolve, deconvolve
from ._scheme import Scheme
from ._symbol import decompose

_NOISE = 1e-14  # rounding error of a transfer function's value

Transfer = Callable[[Array], ArrayLike]


class ConvolutionQuadrature(Tables):
    """The operational calculus `H(d/dt)` of a scheme, on `steps` steps of length `step` from t = 0.

    Data and results are real stage values (step, stage, ...) at `stage_times`, of functions that are zero
    before t = 0. A transfer function maps one complex `s` to a scalar or a matrix. It must be a JAX function,
    analytic for `Re s > 0` and real on the real axis. Every method is differentiable in the data and in
    whatever the transfer function closes over.

    `tolerance` is the relative distance from the scheme's exact result, not from the true convolution.
    A looser one needs fewer `nodes`.
    """

    nodes: Array  # every `s` at which transfer functions are evaluated
    _point: Array
    _right: Array
    _left: Array
    _decay: Array  # (step,) rho^n
    scheme: Scheme = eqx.field(static=True)
    step: float = eqx.field(static=True)
    steps: int = eqx.field(static=True)
    _shape: tuple[int, int] = eqx.field(static=True)

    def __init__(self, scheme: Scheme, step: float, steps: int, *, tolerance: float = 1e-10) -> None:
        require_x64()
        if not isinstance(scheme, Scheme):
            raise JaxcqError(f"'scheme' is {scheme!r}; give one such as jaxcq.cq.RadauIIA(3).")
        if not 1e-12 <= check.number("tolerance", tolerance) <= 1e-2:
            raise JaxcqError(f"'tolerance' is {tolerance:g}; give a value from 1e-12 to 1e-2.")
        self.scheme, self.step, self.steps = (
            scheme,
            check.positive("step", step),
            check.integer("steps", steps, 1, 10**6),
        )
        # Aliasing is rho^L; rounding errors grow by rho^-N. Both must stay below the tolerance.
        oversampling = max(1.25, np.log(tolerance) / np.log(_NOISE / tolerance))
        self._shape = factors(max(16, int(np.ceil(oversampling * self.steps))))
        length = self._shape[0] * self._shape[1]
        exponents = (-np.log(tolerance) + 2j * np.pi * np.arange(length // 2 + 1)) / length
        parts = decompose(scheme, self.step, exponents / self.step)
        twice = np.where(2 * parts.point % length == 0, 1, 2)  # conjugate symmetry gives the other half
        self.nodes, self._point, self._left = map(jax_array, (parts.nodes, parts.point, parts.left))
        self._right = jax_array(parts.right * twice[:, None] / length)
        self._decay = jax_array(np.exp(-exponents[0].real * np.arange(self.steps)))

    @property
    def times(self) -> np.ndarray:
        """The ends of the steps, from 0."""
        return self.step * np.arange(self.steps + 1)

    @property
    def stage_times(self) -> np.ndarray:
        """(step, stage)."""
        return self.times[:-1, None] + self.step * self.scheme.c

    def step_values(self, stages: ArrayLike) -> Array:
        """From stage values to the values at `times`, by the scheme's own recursion."""
        ends = jnp.tensordot(self._checked(stages), self.scheme._readout, (1, 0))
        if memory := self.scheme._memory:
            ends = jax.lax.scan(lambda last, new: (memory * last + new,) * 2, jnp.zeros_like(ends[0]), ends)[1]
        return jnp.concatenate([jnp.zeros_like(ends[:1]), ends])

    def apply(self, transfer: Transfer, data: ArrayLike, *, march: bool = False) -> Array:
        """`H(d/dt) g`. A matrix acts on the data's third axis.

        `march` sums over the weights step by step, instead of treating all steps at once.
        """
        return self._run(transfer, data, march, solve=False)

    def solve(self, transfer: Transfer, data: ArrayLike, *, march: bool = False) -> Array:
        """The `y` with `H(d/dt) y = g`. The arguments are those of `apply`."""
        return self._run(transfer, data, march, solve=True)

    def weights(self, transfer: Transfer) -> Array:
        """`W` (step, stage, stage, *shape of H), with which `apply` is `y_n = sum_j W_(n-j) g_j`."""
        values = jax.lax.map(lambda s: jnp.asarray(transfer(s), complex), self._real_on_the_axis(transfer)[1])
        return self._weights(values)

    def transform(self, function: Callable[[Array, Array], ArrayLike], data: ArrayLike) -> Array:
        """`apply` without a matrix: `function(s, x)` returns `H(s) x` for one stage's worth of complex data."""
        coefficients = self._analyse(self._checked(data))
        return self._synthesise(jax.lax.map(lambda pair: function(*pair), (self.nodes, coefficients)))

    def _run(self, transfer: Transfer, data: ArrayLike, march: bool, solve: bool) -> Array:
        data, (shape, nodes) = self._checked(data), self._real_on_the_axis(transfer)
        if shape and (len(shape) != 2 or data.shape[2:3] != shape[1:] or (solve and shape[0] != shape[1])):
            raise JaxcqError(
                f"The transfer function returns shape {shape}, and the data have shape {data.shape}. Return a "
                f"scalar, or a {'square ' * solve}matrix with as many columns as the data's third axis has entries."
            )
        rows, columns = shape or (1, 1)
        sets = data.reshape(*data.shape[:2], columns, -1)

        def matrix(s: Array) -> Array:
            return jnp.asarray(transfer(s), complex).reshape(rows, columns)

        if march:
            result = (deconvolve if solve else convolve)(self._weights(jax.lax.map(matrix, nodes)), sets)
        else:
            act: Any = jnp.matmul if not solve else jnp.linalg.solve if shape else lambda h, x: x / h
            result = self._synthesise(
                jax.lax.map(lambda pair: act(matrix(pair[0]), pair[1]), (nodes, self._analyse(sets)))
            )
        return result.reshape(*data.shape[:2], rows, *data.shape[3:]) if shape else result.reshape(data.shape)

    def _real_on_the_axis(self, transfer: Transfer) -> tuple[tuple[int, ...], Array]:
        """The shape of the transfer function's values, and the nodes if conjugate symmetry may be used."""
        value = jax.lax.stop_gradient(jnp.asarray(transfer(jnp.abs(self.nodes[0]) + 0j), complex))
        message = (
            "The transfer function is not real for real s, so its kernel is complex. Convolve its two parts apart."
        )
        return value.shape, raise_if(self.nodes, jnp.abs(value.imag).max() > 1e-8 * jnp.abs(value).max(), message)

    def _checked(self, data: ArrayLike) -> Array:
        data = jnp.asarray(data)
        if data.shape[:2] != (self.steps, self.scheme.stages) or jnp.iscomplexobj(data):
            raise JaxcqError(
                f"The data are {data.dtype} of shape {data.shape}; give real values at `stage_times`, "
                f"of shape ({self.steps}, {self.scheme.stages}, ...)."
            )
        return data.astype(float)

    @jax.jit
    def _analyse(self, data: Array) -> Array:
        """From stage values (step, stage, ...) to one coefficient (node, ...) for each node."""
        spectrum = dft((data.T * self._decay).T, self._shape, -1)
        return sum((self._left[:, k] * spectrum[self._point, k].T).T for k in range(self.scheme.stages))  # type: ignore[return-value]

    @jax.jit
    def _synthesise(self, values: Array) -> Array:
        def stage(right: Array) -> Array:
            spectrum = jax.ops.segment_sum((right * values.T).T, self._point, self._shape[0] * self._shape[1])
            return (dft(spectrum, self._shape, 1)[: self.steps].real.T / self._decay).T

        return jax.lax.map(stage, self._right.T).swapaxes(0, 1)

    def _weights(self, values: Array) -> Array:
        return jnp.stack([self._synthesise((left * values.T).T) for left in self._left.T], axis=2)
