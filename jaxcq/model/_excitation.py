"""From signals to their weights on the contour, as a differentiable function."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._support import Guard, PlanError, SceneError, is_traced, jax_array
from ..cq import bounded_map
from ..planning import Discretisation
from ..scene import Samples, Signal

_HEADROOM = 10.0  # how much stronger than planned a signal may be at one frequency


@jax.custom_jvp
def _not_differentiable(values: Array) -> Array:
    return values


@_not_differentiable.defjvp
def _refuse(primals: Any, tangents: Any) -> Any:
    raise PlanError(
        "One sample of a signal reaches every frequency, so derivatives by the samples need a band. "
        "Build the Model with max_frequency=..."
    )


class Excitation(eqx.Module):
    shifts: Array  # (source,) the delay that the plan has put into each signal
    times: Array  # (sample,)
    window: Array  # (sample,)
    exponents: Array  # (frequency,)
    scale: Array  # (frequency,) from Fourier sums to weights
    ceiling: Array  # (frequency,) the largest weight, over its signal's peak, that the mesh allows for
    tolerance: Array
    recorded: int = eqx.field(static=True)  # the samples that lie in the record
    filtered: bool = eqx.field(static=True)

    @classmethod
    def build(cls, discretisation: Discretisation) -> "Excitation":
        spectrum, time, tolerance = discretisation.spectrum, discretisation.time, discretisation.request.tolerance
        contour = time.contour
        ceiling = _HEADROOM * time.sizes / contour.amplification + tolerance
        return cls(
            jax_array(spectrum.shifts),
            jax_array(contour.times),
            jax_array(contour.window()),
            jax_array(contour.s[time.index]),
            jax_array(contour.scale()[time.index] * time.shares),
            jax_array(ceiling),
            jax_array(tolerance),
            recorded=int(np.sum(contour.times <= contour.end)),
            filtered=spectrum.low_pass is not None,
        )

    def weights(self, signals: Sequence[Signal], guard: Guard) -> Array:
        """(frequency, source), through the `guard` of the plan holding for these signals."""
        given = list(signals) if isinstance(signals, Sequence) else []
        if len(given) != len(self.shifts) or not all(isinstance(signal, Signal) for signal in given):
            raise SceneError(
                f"'signals' must hold one Signal for each of the {len(self.shifts)} sources, as scene.signals does."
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
def _weigh(excitation: Excitation, signals: list[Signal]) -> tuple[Array, Array]:
    values = jnp.stack([signal(excitation.times - excitation.shifts[k]) for k, signal in enumerate(signals)])
    elapsed, damped = excitation.times - excitation.times[0], values * excitation.window
    sums = bounded_map(lambda omega: damped @ jnp.exp(-1j * omega * elapsed), excitation.exponents.imag, len(elapsed))
    weights = excitation.scale[:, None] * sums

    # Only a boolean leaves this part, so it is never differentiated.
    values, found = jax.lax.stop_gradient((values[:, : excitation.recorded], weights))
    peak = jnp.abs(values).max(axis=1)
    covered = jnp.all(jnp.abs(values[:, 0]) <= excitation.tolerance * peak)
    covered &= jnp.all(jnp.array([signal._rate() for signal in signals]) * elapsed[1] <= 1.5)
    if not excitation.filtered:
        rebuilt = bounded_map(
            lambda t: (jnp.exp(excitation.exponents * t) @ found).real, elapsed[: excitation.recorded], len(found)
        )
        covered &= jnp.all(jnp.abs(rebuilt - values.T) <= 0.5 * excitation.tolerance * peak)
        covered &= jnp.all(jnp.abs(found) <= excitation.ceiling[:, None] * peak)
    return weights, covered
