"""The gradients of the potentials, as their derivatives by the points' positions."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..common import Moments, Probes, panel_terms
from ._integration import CurveIntegration
from ._kernel import CurveKernel, PanelIndex
from ._moving import Motion, MovingMoments, moving_moments
from ._panels import Resolution

_DIFFERENTIATION_LOSS = 100  # differentiating a panel costs digits
_BEST_ACCURACY = 1e-14
_PANEL_PHASE = 8.0  # radians, for which the panels' terms are chosen


def potential_gradients(
    integration: CurveIntegration, cauchy_data: Complex[np.ndarray, "frequency region unknown"], probes: Probes
) -> Complex[np.ndarray, "frequency point 2"]:
    """`grad sign (S phi - D psi)` at each of the integration's wavenumbers."""
    sigma = integration.wavenumbers
    interfaces = integration.dofs.elements.interfaces
    accuracy = max(integration.accuracy / _DIFFERENTIATION_LOSS, _BEST_ACCURACY)
    terms = panel_terms(accuracy, _PANEL_PHASE)
    panels = PanelIndex([Resolution(of_region, accuracy, terms) for of_region in sigma.T])
    moments, moving = moving_moments(integration.point_form(probes), panels)
    is_point = np.append(np.zeros(len(interfaces.vertices)), np.ones(len(probes.points))).astype(complex)
    rest = Motion(shift=np.zeros_like(is_point), stretch=np.zeros(len(interfaces.ends) + 1, complex))
    return np.asarray(_slopes(panels.kernel(), moments, moving, rest, is_point, sigma, cauchy_data, probes.regions))


@jax.jit
def _slopes(
    kernel: CurveKernel,
    moments: Moments,
    moving: MovingMoments,
    rest: Motion,
    is_point: Complex[Array, " place"],
    sigma: Complex[Array, "frequency region"],
    cauchy_data: Complex[Array, "frequency region unknown"],
    regions: Int[Array, " point"],
) -> Complex[Array, "frequency point 2"]:
    """Each potential depends on its own point alone, so one derivative serves all points, if they move together."""

    def weights(shift: Complex[Array, " place"]) -> Array:
        return moving.weights(rest._replace(shift=shift))

    def along(direction: Complex[Array, ""]) -> Complex[Array, "frequency point"]:
        _, weight_slopes = jax.jvp(weights, (rest.shift,), (direction * is_point,))
        slopes = dataclasses.replace(moments, weights=weight_slopes)

        def at_frequency(given: tuple[Array, Array]) -> Complex[Array, " point"]:
            wavenumbers, traces = given
            rows = slopes.contract(kernel(wavenumbers[None])).reshape(len(regions), -1)
            return jnp.sum(rows * traces[regions], axis=1)

        return jax.lax.map(at_frequency, (sigma, cauchy_data))

    return jnp.moveaxis(jax.lax.map(along, jnp.array([1, 1j])), 0, -1)
