"""From signals to their weights on the contour, as a differentiable function."""

from collections.abc import Sequence
from typing import NoReturn

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import Guard, PlanError, SceneError, is_traced, jax_array
from ..cq import bounded_map
from ..planning import Discretisation
from ..scene import Samples, Signal

_HEADROOM = 10.0  # how much stronger than planned a signal may be at one frequency
_COARSEST_SAMPLING = 1.5  # the contour's interval, over the one that a signal asks for


@jax.custom_jvp
def _not_differentiable(values: Array) -> Array:
    return values


@_not_differentiable.defjvp
def _refuse(primals: object, tangents: object) -> NoReturn:
    raise PlanError(
        "One sample of a signal reaches every frequency, so derivatives by the samples need a band. "
        "Build the Model with max_frequency=..."
    )


class Excitation(eqx.Module):
    """What turns any signals into the weights of the frequencies that are solved."""

    shifts: Float[Array, " channel"]  # the delay that the plan has put into each signal
    owner: Int[Array, " channel"]  # the source that it belongs to
    times: Float[Array, " sample"]
    window: Float[Array, " sample"]
    exponents: Complex[Array, " frequency"]
    scale: Complex[Array, " frequency"]  # from Fourier sums to weights
    ceiling: Float[Array, " frequency"]  # the largest weight, over its signal's peak, that the mesh allows for
    tolerance: Float[Array, ""]
    recorded: int = eqx.field(static=True)  # the samples that lie in the record
    filtered: bool = eqx.field(static=True)

    @classmethod
    def build(cls, discretisation: Discretisation) -> "Excitation":
        spectrum, time, tolerance = discretisation.spectrum, discretisation.time, discretisation.request.tolerance
        contour = time.contour
        ceiling = _HEADROOM * time.sizes / contour.amplification + tolerance
        return cls(
            shifts=jax_array(spectrum.shifts),
            owner=jax_array(discretisation.layout.channel_owner),
            times=jax_array(contour.times),
            window=jax_array(contour.window()),
            exponents=jax_array(contour.s[time.index]),
            scale=jax_array(contour.scale()[time.index] * time.shares),
            ceiling=jax_array(ceiling),
            tolerance=jax_array(tolerance),
            recorded=int(np.sum(contour.times <= contour.end)),
            filtered=spectrum.low_pass is not None,
        )

    def weights(self, signals: Sequence[Signal], guard: Guard) -> Complex[Array, "frequency channel"]:
        """Through the `guard` of the plan holding for these signals."""
        given = list(signals) if isinstance(signals, Sequence) else []
        if len(given) != len(self.shifts) or not all(isinstance(signal, Signal) for signal in given):
            raise SceneError(
                f"'signals' must hold one Signal for each of the {len(self.shifts)} sources or their elements, "
                "as scene.signals does."
            )
        for k, signal in enumerate(given):
            if isinstance(signal, Samples) and is_traced(signal.values) and not self.filtered:
                given[k] = eqx.tree_at(lambda g: g.values, signal, _not_differentiable(signal.values))
        weights, covered = _weigh(self, given)
        message = (
            "A signal begins earlier, or holds other frequencies, than the model's plan allows for. Build the "
            "Model from a scene with that signal, or with max_frequency=... to accept any."
        )
        return guard(weights, ~covered, message)


@jax.jit
def _weigh(
    excitation: Excitation, signals: list[Signal]
) -> tuple[Complex[Array, "frequency channel"], Bool[Array, ""]]:
    """`weight_l = scale_l sum_n window_n g(t_n - shift) exp(-i omega_l (t_n - start))`, and whether the plan holds."""
    values = jnp.stack([signal(excitation.times - excitation.shifts[k]) for k, signal in enumerate(signals)])
    elapsed, damped = excitation.times - excitation.times[0], values * excitation.window
    sums = bounded_map(lambda omega: damped @ jnp.exp(-1j * omega * elapsed), excitation.exponents.imag, len(elapsed))
    weights = excitation.scale[:, None] * sums

    is_sampled_finely = jnp.all(jnp.array([signal._rate() for signal in signals]) * elapsed[1] <= _COARSEST_SAMPLING)
    # Only a boolean leaves the check, so it is never differentiated.
    is_covered = _is_covered(excitation, *jax.lax.stop_gradient((values[:, : excitation.recorded], weights)))
    return weights, is_sampled_finely & is_covered


def _is_covered(
    excitation: Excitation, values: Float[Array, "channel sample"], weights: Complex[Array, "frequency channel"]
) -> Bool[Array, ""]:
    """Whether signals with these values in the record start late enough, and lie in the planned band."""
    peak = jax.ops.segment_max(jnp.abs(values).max(axis=1), excitation.owner, len(values))[excitation.owner]
    starts_silent = jnp.all(jnp.abs(values[:, 0]) <= excitation.tolerance * peak)
    if excitation.filtered:
        return starts_silent
    elapsed = excitation.times[: excitation.recorded] - excitation.times[0]
    rebuilt = bounded_map(lambda t: (jnp.exp(excitation.exponents * t) @ weights).real, elapsed, len(weights))
    is_rebuilt = jnp.all(jnp.abs(rebuilt - values.T) <= 0.5 * excitation.tolerance * peak)
    is_weak_enough = jnp.all(jnp.abs(weights) <= excitation.ceiling[:, None] * peak)
    return starts_silent & is_rebuilt & is_weak_enough
