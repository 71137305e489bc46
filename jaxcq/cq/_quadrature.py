"""Convolution quadrature of any transfer function, as in section 4.1 of the paper.

With the step `k` and the scheme's symbol `delta`, the weights `W_j` are the coefficients of

    H(delta(z) / k) = sum_j W_j z^j,

and `H(d/dt) g` is approximated by `y_n = sum_j W_(n-j) g_j`. All steps are computed at once on the circle
`z_l = rho exp(-2 pi i l / L)`: transform `rho^n g_n`, multiply by `H(delta(z_l) / k)`, and transform back.
"""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float, Inexact, Int

from .._support import JaxcqError, Tables, check, jax_array, raise_if, require_x64
from ._dft import dft, factors
from ._marching import convolve, deconvolve
from ._scheme import Scheme
from ._symbol import decompose

_NOISE = 1e-14  # rounding error of a transfer function's value
_NEARLY_REAL = 1e-8  # a value counts as real if its imaginary part is relatively this small
_LEAST_OVERSAMPLING = 1.25  # points on the circle for each step
_FEWEST_POINTS = 16
_MOST_STEPS = 10**6

Transfer = Callable[[Array], ArrayLike]


class ConvolutionQuadrature(Tables):
    """Applies a function `H(d/dt)` of the time derivative to sampled data, or solves an equation with it.

    `H(s)` is the transfer function: the Laplace transform of the kernel with which the data are convolved. For
    example, `H(s) = 1 / s` integrates and `H(s) = exp(-s)` delays by 1. A transfer function maps one complex `s` to a
    scalar or a matrix. It must be a JAX function, analytic for `Re s > 0` and real on the real axis.

    Data and results are real arrays of the shape (step, stage, ...). They hold values at `stage_times` of functions
    that are zero before t = 0. Every method is differentiable in the data, and in whatever the transfer function
    closes over.

    Args:
        scheme: The time scheme, such as `RadauIIA(3)`.
        step: The length of a step.
        steps: The number of steps, from t = 0.
        tolerance: The relative distance from the scheme's exact result, not from the true convolution. It may lie
            between 1e-12 and 1e-2, and a looser one needs fewer `nodes`.

    Attributes:
        nodes: Every `s` at which transfer functions are evaluated.
    """

    nodes: Complex[Array, " node"]
    _point: Int[Array, " node"]  # the `l` of the circle's point that each node belongs to
    _right: Complex[Array, "node stage"]  # with the factor of the inverse transform
    _left: Complex[Array, "node stage"]
    _decay: Float[Array, " step"]  # rho^n
    scheme: Scheme = eqx.field(static=True)
    step: float = eqx.field(static=True)
    steps: int = eqx.field(static=True)
    _shape: tuple[int, int] = eqx.field(static=True)  # the two factors of L

    def __init__(self, scheme: Scheme, step: float, steps: int, *, tolerance: float = 1e-10) -> None:
        require_x64()
        if not isinstance(scheme, Scheme):
            raise JaxcqError(f"'scheme' is {scheme!r}; give one such as jaxcq.cq.RadauIIA(3).")
        if not 1e-12 <= check.number("tolerance", tolerance) <= 1e-2:
            raise JaxcqError(f"'tolerance' is {tolerance:g}; give a value from 1e-12 to 1e-2.")
        self.scheme = scheme
        self.step = check.positive("step", step)
        self.steps = check.integer("steps", steps, 1, _MOST_STEPS)

        self._shape = factors(_points_needed(self.steps, tolerance))
        length = self._shape[0] * self._shape[1]
        # z_l = exp(-exponents[l]) with rho^L = tolerance. Conjugate symmetry gives the other half of the circle.
        exponents = (-np.log(tolerance) + 2j * np.pi * np.arange(length // 2 + 1)) / length
        terms = decompose(scheme, self.step, exponents / self.step)
        is_own_conjugate = 2 * terms.point % length == 0
        multiplicity = np.where(is_own_conjugate, 1, 2)
        self.nodes = jax_array(terms.nodes)
        self._point = jax_array(terms.point)
        self._left = jax_array(terms.left)
        self._right = jax_array(terms.right * multiplicity[:, None] / length)
        self._decay = jax_array(np.exp(-exponents[0].real * np.arange(self.steps)))

    @property
    def times(self) -> Float[np.ndarray, " time"]:
        """The time 0, followed by the end of each step."""
        return self.step * np.arange(self.steps + 1)

    @property
    def stage_times(self) -> Float[np.ndarray, "step stage"]:
        """The times at which to sample the data: `t_n + c k`, for the scheme's `c` and the step `k`."""
        return self.times[:-1, None] + self.step * self.scheme.c

    def step_values(self, stages: ArrayLike) -> Float[Array, "time ..."]:
        """Turn stage values `Y` into the values `y` at `times`.

        This is the scheme's own recursion, (4.1) in the paper: `y_0 = 0` and
        `y_n = r(infinity) y_(n-1) + b^T a^-1 Y_(n-1)`. For a stiffly accurate scheme it picks each step's last stage.
        """
        ends = jnp.tensordot(self._checked(stages), self.scheme._readout, (1, 0))

        def remember(previous: Array, own: Array) -> tuple[Array, Array]:
            value = self.scheme._memory * previous + own
            return value, value

        if self.scheme._memory:
            _, ends = jax.lax.scan(remember, jnp.zeros_like(ends[0]), ends)
        return jnp.concatenate([jnp.zeros_like(ends[:1]), ends])

    def apply(self, transfer: Transfer, data: ArrayLike, *, march: bool = False) -> Float[Array, "step stage ..."]:
        """Compute the stage values of `H(d/dt) g`.

        Args:
            transfer: The function `H`. If it returns a matrix, that acts on the data's third axis.
            data: The values of `g` at `stage_times`.
            march: Sum over the `weights` step by step, instead of treating all steps at once.
        """
        return self._run(transfer, data, march, solve=False)

    def solve(self, transfer: Transfer, data: ArrayLike, *, march: bool = False) -> Float[Array, "step stage ..."]:
        """Find the stage values of the `y` with `H(d/dt) y = g`. The arguments are those of `apply`."""
        return self._run(transfer, data, march, solve=True)

    def weights(self, transfer: Transfer) -> Float[Array, "step stage stage ..."]:
        """Compute the weights `W` with which `apply` is `y_n = sum_j W_(n-j) g_j`.

        If the transfer function returns a matrix, its two axes come last.
        """
        _, nodes = self._shape_and_nodes(transfer)
        values = jax.lax.map(lambda s: jnp.asarray(transfer(s), complex), nodes)
        return self._weights(values)

    def transform(
        self, function: Callable[[Array, Array], ArrayLike], data: ArrayLike
    ) -> Float[Array, "step stage ..."]:
        """Do what `apply` does, without forming a matrix.

        Args:
            function: `function(s, x)` returns `H(s) x`, where `x` is complex and has the shape of one stage's data.
            data: The values of `g` at `stage_times`.
        """
        coefficients = self._analyse(self._checked(data))
        images = jax.lax.map(lambda pair: function(*pair), (self.nodes, coefficients))
        return self._synthesise(images)

    def _run(self, transfer: Transfer, data: ArrayLike, march: bool, solve: bool) -> Float[Array, "step stage ..."]:
        """Apply or solve, with a scalar treated as a matrix of one entry."""
        data = self._checked(data)
        shape, nodes = self._shape_and_nodes(transfer)
        is_scalar = shape == ()
        if not is_scalar:
            _require_matching_matrix(shape, data.shape, square=solve)
        rows, columns = shape or (1, 1)
        sets = data.reshape(*data.shape[:2], columns, -1)

        def matrix(s: Complex[Array, ""]) -> Complex[Array, "row column"]:
            return jnp.asarray(transfer(s), complex).reshape(rows, columns)

        def at_node(pair: tuple[Array, Array]) -> Complex[Array, "row set"]:
            s, coefficients = pair
            if not solve:
                return matrix(s) @ coefficients
            return coefficients / matrix(s) if is_scalar else jnp.linalg.solve(matrix(s), coefficients)

        if march:
            weights = self._weights(jax.lax.map(matrix, nodes))
            result = deconvolve(weights, sets) if solve else convolve(weights, sets)
        else:
            result = self._synthesise(jax.lax.map(at_node, (nodes, self._analyse(sets))))
        return result.reshape(data.shape if is_scalar else (*data.shape[:2], rows, *data.shape[3:]))

    def _shape_and_nodes(self, transfer: Transfer) -> tuple[tuple[int, ...], Complex[Array, " node"]]:
        """The shape of the transfer function's values, and the nodes.

        The nodes carry the check that the function is real on the real axis, on which conjugate symmetry rests. So
        the check runs wherever they are used, under `jit` too.
        """
        real_s = jnp.abs(self.nodes[0]) + 0j
        value = jax.lax.stop_gradient(jnp.asarray(transfer(real_s), complex))
        is_complex = jnp.abs(value.imag).max() > _NEARLY_REAL * jnp.abs(value).max()
        message = (
            "The transfer function is not real for real s, so its kernel is complex. Convolve its two parts apart."
        )
        return value.shape, raise_if(self.nodes, is_complex, message)

    def _checked(self, data: ArrayLike) -> Float[Array, "step stage ..."]:
        data = jnp.asarray(data)
        if data.shape[:2] != (self.steps, self.scheme.stages) or jnp.iscomplexobj(data):
            raise JaxcqError(
                f"The data are {data.dtype} of shape {data.shape}; give real values at `stage_times`, "
                f"of shape ({self.steps}, {self.scheme.stages}, ...)."
            )
        return data.astype(float)

    @jax.jit
    def _analyse(self, data: Float[Array, "step stage *rest"]) -> Complex[Array, " node *rest"]:
        """`x_j = left_j . sum_n g_n z^n`, at the point `z` of each node `j`."""
        spectrum = dft(_scale_rows(self._decay, data), self._shape, -1)
        by_stage = [_scale_rows(self._left[:, k], spectrum[self._point, k]) for k in range(self.scheme.stages)]
        return sum(by_stage[1:], by_stage[0])

    @jax.jit
    def _synthesise(self, values: Complex[Array, " node *rest"]) -> Float[Array, "step stage *rest"]:
        """`g_n = Re sum_j right_j x_j z^-n`, which undoes `_analyse`."""
        length = self._shape[0] * self._shape[1]

        def one_stage(right: Complex[Array, " node"]) -> Float[Array, " step *rest"]:
            spectrum = jax.ops.segment_sum(_scale_rows(right, values), self._point, length)
            damped = dft(spectrum, self._shape, 1)[: self.steps].real
            return (damped.T / self._decay).T

        return jax.lax.map(one_stage, self._right.T).swapaxes(0, 1)

    def _weights(self, values: Complex[Array, " node *rest"]) -> Float[Array, "step stage stage *rest"]:
        """From `H` at the nodes. A column of the weights is the response to a unit value at one stage of step 0."""
        responses = [self._synthesise(_scale_rows(left, values)) for left in self._left.T]
        return jnp.stack(responses, axis=2)


def _points_needed(steps: int, tolerance: float) -> int:
    """The least `L` at which the aliasing `rho^L` and the amplified rounding `noise rho^-steps` meet the tolerance."""
    oversampling = max(_LEAST_OVERSAMPLING, np.log(tolerance) / np.log(_NOISE / tolerance))
    return max(_FEWEST_POINTS, int(np.ceil(oversampling * steps)))


def _scale_rows(scales: Inexact[Array, " row"], values: Inexact[Array, " row *rest"]) -> Inexact[Array, " row *rest"]:
    return (scales * values.T).T


def _require_matching_matrix(shape: tuple[int, ...], data_shape: tuple[int, ...], square: bool) -> None:
    fits_the_data = len(shape) == 2 and data_shape[2:3] == shape[1:]
    if not fits_the_data or (square and shape[0] != shape[1]):
        wanted = "square matrix" if square else "matrix"
        raise JaxcqError(
            f"The transfer function returns shape {shape}, and the data have shape {data_shape}. Return a "
            f"scalar, or a {wanted} with as many columns as the data's third axis has entries."
        )
